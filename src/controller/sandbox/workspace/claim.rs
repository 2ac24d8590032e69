//! A workspace's volume claim. Once it has a volume, only the garbage collector deletes it, along with the Sandbox.

use std::sync::Arc;

use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::{
    Api, Client, Resource, ResourceExt,
    api::{Patch, PatchParams, PostParams, Preconditions},
    core::ObjectMeta,
};
use porthole::resources::{Sandbox, SandboxTemplate, Workspace};
use serde_json::{from_value, json};

use super::{
    restore,
    source::{self, Source},
};
use crate::{
    cluster::{
        cache::{Cache, NamespacedName, ObjectVersion},
        snapshot::VolumeSnapshot,
    },
    controller::{
        engine::{
            Error, Timer,
            events::{Events, Notice},
            locks::NamespaceLocks,
            owner, write,
        },
        sandbox::recipe::Recipe,
        state::{
            claim::{ClaimView, ID_ANNOTATION, SIZE_ANNOTATION, SOURCE_ANNOTATION},
            pod::PodView,
        },
    },
    rules::{hosts, names, quantity},
};

/// Lets a restored sandbox, which has its old id but a new UID, know its restored claim.
const SANDBOX_ID_ANNOTATION: &str = "porthole.dev/sandbox-id";

/// Reads and writes sandboxes' volume claims.
pub struct Workspaces {
    pub client: Client,
    pub events: Events,
    pub claims: Arc<Cache<ClaimView>>,
    /// Read for the name of the present prebuild.
    pub templates: Arc<Cache<SandboxTemplate>>,
    pub prebuild_locks: Arc<NamespaceLocks>,
}

impl Workspaces {
    /// Returns the sandbox's own claim, from the cache.
    pub fn find(&self, sandbox: &Sandbox) -> Option<Arc<ClaimView>> {
        self.claims.get(&claim_name(sandbox)).filter(|claim| claim.belongs_to(sandbox) && !claim.is_abandoned())
    }

    /// Refuses while a snapshot that the workspace needs is missing, and gives up a prebuild that does not bind.
    pub async fn check_source(&self, sandbox: &Sandbox, pod: Option<&PodView>, timer: &mut Timer) -> Result<(), Error> {
        let has_had_a_claim = sandbox.status.as_ref().is_some_and(|status| status.workspace.is_some());
        match self.find(sandbox) {
            Some(claim) if claim.is_restoring() => {
                if let Some(warning) = restore::check(&self.client, sandbox, &claim, pod, timer).await? {
                    self.abandon(sandbox, &claim).await?;
                    self.events.publish(sandbox, warning);
                }
            }
            None if !has_had_a_claim => drop(source::own_snapshot(&self.client, sandbox).await?),
            _ => {}
        }
        Ok(())
    }

    /// Deletes a claim that has no volume, unless it has changed since it was read, as it does when it gets one.
    async fn abandon(&self, sandbox: &Sandbox, claim: &ClaimView) -> Result<(), Error> {
        let unchanged = Preconditions { uid: Some(claim.uid.clone()), resource_version: claim.version.clone() };
        write::delete_if(&self.api(sandbox), &claim_name(sandbox).name, unchanged).await
    }

    /// Makes, adopts or grows the claim, if the recipe has a workspace.
    pub async fn ensure(&self, sandbox: &Sandbox, recipe: &Recipe) -> Result<Option<Arc<ClaimView>>, Error> {
        let Some(workspace) = &recipe.workspace else { return Ok(None) };
        if let Some(claim) = self.find(sandbox).filter(|claim| !must_grow(claim, workspace)) {
            return Ok(Some(claim));
        }
        let claim = match self.api(sandbox).get_opt(&claim_name(sandbox).name).await? {
            None => self.create(sandbox, recipe, workspace).await?,
            Some(live) => self.update(sandbox, workspace, live).await?,
        };
        Ok(Some(claim))
    }

    async fn create(&self, sandbox: &Sandbox, recipe: &Recipe, workspace: &Workspace) -> Result<Arc<ClaimView>, Error> {
        let name = claim_name(sandbox);
        let mut metadata = owner::child_of(sandbox, names::SANDBOX_LABEL, &name.name);
        metadata.annotations = Some([(SANDBOX_ID_ANNOTATION.into(), sandbox_id(sandbox))].into());
        // Held until the new claim is in the cache, where it keeps its prebuild from being deleted.
        let _lock =
            if recipe.can_use_prebuild() { Some(self.prebuild_locks.lock(&name.namespace).await) } else { None };
        let source = source::choose(&self.client, &self.templates, sandbox, recipe).await?;
        let created = self.api(sandbox).create(&PostParams::default(), &build(metadata, workspace, &source)?).await?;
        Ok(self.remember(&created))
    }

    /// Grows a claim, or makes the sandbox the owner of one that came from a backup or lost its labels.
    async fn update(
        &self,
        sandbox: &Sandbox,
        workspace: &Workspace,
        mut live: PersistentVolumeClaim,
    ) -> Result<Arc<ClaimView>, Error> {
        let api = self.api(sandbox);
        let name = live.name_any();
        let view = ClaimView::of(&live);
        if !view.belongs_to(sandbox) && live.annotations().get(SANDBOX_ID_ANNOTATION) != Some(&sandbox_id(sandbox)) {
            if view.owner.is_some() || live.metadata.deletion_timestamp.is_some() {
                return Err(Error::Waiting("the workspace of an earlier sandbox to go"));
            }
            return Err(Error::NameTaken { kind: "PersistentVolumeClaim".into(), name });
        }
        if view.is_abandoned() {
            return Err(Error::Waiting("a claim that never bound to go"));
        }
        let mut metadata = owner::child_of(sandbox, names::SANDBOX_LABEL, &name);
        if must_grow(&view, workspace) {
            metadata.annotations = Some([(SIZE_ANNOTATION.into(), workspace.size.0.clone())].into());
            let patch = Patch::Merge(json!({"spec": {"resources": {"requests": {"storage": workspace.size}}}}));
            match api.patch(&name, &PatchParams::default(), &patch).await.map_err(Error::from) {
                Ok(grown) => live = grown,
                Err(error) => {
                    let Some(refusal) = error.api_refusal() else { return Err(error) };
                    self.events.publish(sandbox, Notice::warning("WorkspaceNotResized", refusal));
                }
            }
        }
        owner::restore(&mut live.metadata, &metadata);
        let patch = json!({"metadata": {
            "resourceVersion": live.metadata.resource_version,
            "labels": metadata.labels,
            "annotations": live.metadata.annotations,
            "ownerReferences": live.metadata.owner_references,
        }});
        Ok(self.remember(&api.patch(&name, &PatchParams::default(), &Patch::Merge(patch)).await?))
    }

    fn remember(&self, written: &PersistentVolumeClaim) -> Arc<ClaimView> {
        let view = Arc::new(ClaimView::of(written));
        self.claims.record(ObjectVersion::of(&written.metadata), view.clone());
        view
    }

    fn api(&self, sandbox: &Sandbox) -> Api<PersistentVolumeClaim> {
        Api::namespaced(self.client.clone(), &sandbox.namespace().unwrap_or_default())
    }
}

fn claim_name(sandbox: &Sandbox) -> NamespacedName {
    NamespacedName::of(&sandbox.metadata).sibling(&names::workspace(&sandbox.name_any()))
}

fn sandbox_id(sandbox: &Sandbox) -> String {
    sandbox.status.as_ref().and_then(|status| status.id.clone()).unwrap_or_default()
}

fn must_grow(claim: &ClaimView, workspace: &Workspace) -> bool {
    claim.bound && claim.size.as_ref() != Some(&workspace.size.0)
}

fn build(
    mut metadata: ObjectMeta,
    workspace: &Workspace,
    source: &Source,
) -> serde_json::Result<PersistentVolumeClaim> {
    let snapshot = source.snapshot.as_ref();
    let inherited = |key| snapshot?.annotations().get(key);
    let annotations = metadata.annotations.get_or_insert_default();
    annotations.insert(SIZE_ANNOTATION.into(), workspace.size.0.clone());
    annotations.insert(ID_ANNOTATION.into(), hosts::new_id());
    annotations.insert(SOURCE_ANNOTATION.into(), format!("{:?}", source.kind));
    for key in [names::PREBUILD_OF, names::KEPT_ANNOTATION] {
        annotations.extend(inherited(key).map(|value| (key.into(), value.clone())));
    }
    let restored = snapshot.and_then(VolumeSnapshot::restore_size).unwrap_or(&workspace.size);
    let data_source = snapshot.map(|snapshot| {
        json!({"apiGroup": VolumeSnapshot::group(&()), "kind": VolumeSnapshot::kind(&()), "name": snapshot.name_any()})
    });
    let spec = json!({
        "accessModes": ["ReadWriteOnce"],
        "storageClassName": workspace.storage_class_name.as_ref().or(inherited(names::STORAGE_CLASS_ANNOTATION)),
        "resources": {"requests": {"storage": quantity::larger(&workspace.size, restored)}},
        "dataSource": data_source,
    });
    Ok(PersistentVolumeClaim { metadata, spec: from_value(spec)?, status: None })
}
