//! What a new workspace starts from: the sandbox's own snapshot, else its template's prebuild, else nothing.

use kube::{Api, Client, ResourceExt};
use porthole::resources::{Sandbox, SandboxTemplate, WorkspaceSource};

use crate::{
    cluster::{
        cache::{Cache, NamespacedName},
        snapshot::{self, VolumeSnapshot},
    },
    controller::{
        engine::Error,
        sandbox::recipe::Recipe,
        state::{claim, prebuild},
    },
    rules::{reason::Reason, templates},
};

pub struct Source {
    pub kind: WorkspaceSource,
    pub snapshot: Option<VolumeSnapshot>,
}

pub async fn choose(
    client: &Client,
    templates: &Cache<SandboxTemplate>,
    sandbox: &Sandbox,
    recipe: &Recipe,
) -> Result<Source, Error> {
    if let Some(snapshot) = own_snapshot(client, sandbox).await? {
        // Until its size is known, a claim might be too small for it, and would then never bind.
        if snapshot.is_ready() || snapshot.restore_size().is_some() {
            return Ok(Source { kind: WorkspaceSource::Snapshot, snapshot: Some(snapshot) });
        }
        return Err(match snapshot.fault().filter(|_| !snapshot.has_reached_storage()) {
            Some(fault) => Reason::SnapshotFailed.because(&fault.message).into(),
            None => Error::Waiting("its snapshot to be cut"),
        });
    }
    if let Some(snapshot) = usable_prebuild(client, templates, sandbox, recipe).await? {
        return Ok(Source { kind: WorkspaceSource::Prebuild, snapshot: Some(snapshot) });
    }
    let kind =
        if templates::needs_preparing(&recipe.template) { WorkspaceSource::Clone } else { WorkspaceSource::Empty };
    Ok(Source { kind, snapshot: None })
}

/// Reads the snapshot that `workspace.fromSnapshot` names, if it names one.
pub async fn own_snapshot(client: &Client, sandbox: &Sandbox) -> Result<Option<VolumeSnapshot>, Error> {
    let name = sandbox.spec.workspace.as_ref().and_then(|workspace| workspace.from_snapshot.as_ref());
    let Some(name) = name else { return Ok(None) };
    required_snapshot(client, sandbox, name).await.map(Some)
}

/// A snapshot that is named and missing is an error: starting without its files would look like losing them.
pub async fn required_snapshot(client: &Client, sandbox: &Sandbox, name: &str) -> Result<VolumeSnapshot, Error> {
    match snapshots(client, sandbox).get(name).await {
        Ok(snapshot) if snapshot.metadata.deletion_timestamp.is_none() => return Ok(snapshot),
        Err(kube::Error::Api(status)) if status.code == 404 => {
            // The API server names the object only if it knows the kind.
            if status.details.is_none_or(|details| details.name.is_empty()) {
                return Err(snapshot::unavailable().into());
            }
        }
        other => drop(other?),
    }
    let message = format!("there is no VolumeSnapshot {name}: `kubectl get volumesnapshots` lists them");
    Err(Reason::SnapshotNotFound.because(message).into())
}

async fn usable_prebuild(
    client: &Client,
    templates: &Cache<SandboxTemplate>,
    sandbox: &Sandbox,
    recipe: &Recipe,
) -> Result<Option<VolumeSnapshot>, Error> {
    let recorded = sandbox.status.as_ref().and_then(|status| status.workspace.as_ref());
    let has_failed = recorded.is_some_and(claim::is_unrestored_prebuild);
    if !recipe.can_use_prebuild() || prebuild::is_builder(sandbox) || has_failed {
        return Ok(None);
    }
    let (Some(reference), Some(copy)) = (&sandbox.spec.template_ref, &recipe.copy) else { return Ok(None) };
    let template = templates.get(&NamespacedName::of(&sandbox.metadata).sibling(&reference.name));
    let Some(name) = template.and_then(|template| template.status.as_ref()?.snapshot_name.clone()) else {
        return Ok(None);
    };
    let found = snapshot::if_served(snapshots(client, sandbox).get(&name).await)?;
    Ok(found.filter(|snapshot| prebuild::is_prebuild_of(snapshot, &copy.digest)))
}

fn snapshots(client: &Client, sandbox: &Sandbox) -> Api<VolumeSnapshot> {
    Api::namespaced(client.clone(), &sandbox.namespace().unwrap_or_default())
}
