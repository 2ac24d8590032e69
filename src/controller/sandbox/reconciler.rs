//! Gathers what is known of a sandbox, asks for its plan, and carries that out.
//!
//! The status is written first, by compare-and-swap, and the pod follows from it: a pod that the status does not
//! record gets no traffic and is deleted. So a crash between the two loses nothing.

use std::sync::Arc;

use kube::{
    Api, Client, ResourceExt,
    api::{Patch, PatchParams},
};
use porthole::resources::{PodRecord, PortExposure, Routing, Sandbox, SandboxPhase};
use serde_json::json;

use super::{
    plan::{self, Action, Observed},
    pod::{self, PodWriter},
    recipe::Recipe,
    revision::Revisions,
    workspace::Workspaces,
};
use crate::{
    auth::keys::Keys,
    cluster::cache::{Cache, NamespacedName},
    controller::{
        engine::{Error, Queue, Reconciler, Timer, contact::Contact, events::Events, write},
        state::{
            self, exposure::is_served, feeds::Feeds, namespace::NamespaceView, namespace_setup::NamespaceSetup,
            node::NodeView, pod::PodView, prebuild, problem::Problem, runs::RunTracker,
        },
    },
    rules::{clock, hosts, reason::Refusal, settings::Settings},
    tunnel::pause::Order,
};

pub struct SandboxReconciler {
    /// For the Sandbox itself, and the Secrets of its env files.
    pub client: Client,
    pub settings: Arc<Settings>,
    pub keys: Keys,
    pub contact: Contact,
    pub events: Events,
    // Reads these.
    pub exposures: Arc<Cache<PortExposure>>,
    pub namespaces: Arc<Cache<NamespaceView>>,
    pub nodes: Arc<Cache<NodeView>>,
    pub runs: Arc<RunTracker>,
    // Writes these: a sandbox's status, and what the sandbox owns or needs.
    pub sandboxes: Arc<Cache<Sandbox>>,
    pub revisions: Revisions,
    pub workspaces: Workspaces,
    pub pods: PodWriter,
    pub pauses: Feeds<Order>,
    pub namespace_setup: Arc<NamespaceSetup>,
    /// To tell a template that its builder's pod has gone.
    pub template_queue: Queue,
}

/// What the API server has just refused, for the status to show.
#[derive(Default)]
struct Refused {
    creation: Option<Problem>,
    resize: Option<String>,
}

impl Reconciler for SandboxReconciler {
    const KIND: &'static str = "sandbox";
    const WORKERS: usize = 16;

    async fn reconcile(&self, name: &NamespacedName, timer: &mut Timer) -> Result<(), Error> {
        let Some(sandbox) = self.sandboxes.get(name).filter(|sandbox| sandbox.metadata.deletion_timestamp.is_none())
        else {
            self.pauses.follow(name, None);
            return self.pods.delete_if_orphaned(name).await;
        };
        let pod = self.pods.find(&sandbox).await?;
        // Not in the pods' watch: only the Sandbox names its template in full.
        if pod.is_none()
            && let Some(template) = prebuild::template_waiting_on(&sandbox)
        {
            self.template_queue.push(template);
        }
        let recipe = match self.find_recipe(&sandbox, pod.as_deref(), timer).await {
            Err(Error::Refused(refusal)) => Err(refusal),
            found => Ok(found?),
        };
        let (sandbox, action) = self.write_status(sandbox, &recipe, pod.as_deref(), Refused::default(), timer).await?;
        let Err(error) = self.act(&sandbox, &recipe, pod.as_deref(), &action).await else { return Ok(()) };
        let mut refused = Refused::default();
        match action {
            Action::CreatePod | Action::CreateRestorePod => refused.creation = Problem::of_error(&error),
            Action::ResizePod(_) => refused.resize = pod::resize_refusal(&error),
            _ => {}
        }
        if refused.creation.is_some() || refused.resize.is_some() {
            self.write_status(sandbox, &recipe, pod.as_deref(), refused, timer).await?;
        }
        Err(error)
    }
}

impl SandboxReconciler {
    /// Refused while the template or the snapshot that the sandbox names is missing.
    async fn find_recipe(&self, sandbox: &Sandbox, pod: Option<&PodView>, timer: &mut Timer) -> Result<Recipe, Error> {
        self.workspaces.check_source(sandbox, pod, timer).await?;
        self.revisions.recipe(sandbox).await
    }

    /// Plans, and writes the status if it changed. Returns the sandbox as it now is, and what the plan asks for.
    async fn write_status(
        &self,
        sandbox: Arc<Sandbox>,
        recipe: &Result<Recipe, Refusal>,
        pod: Option<&PodView>,
        refused: Refused,
        timer: &mut Timer,
    ) -> Result<(Arc<Sandbox>, Action), Error> {
        let name = NamespacedName::of(&sandbox.metadata);
        let run = match sandbox.status.as_ref().and_then(|status| status.pod.as_ref()) {
            Some(record) => self.runs.run_of(&name.namespace, record, pod, timer.now).await?,
            None => None,
        };
        let claim = self.workspaces.find(&sandbox);
        let namespace = self.namespaces.get(&NamespacedName::new("", &name.namespace));
        let node = pod.and_then(|pod| self.nodes.get(&NamespacedName::new("", pod.node.as_ref()?)));
        let keyring = self.keys.borrow().clone();
        let order = sandbox.status.as_ref().and_then(plan::pause_order);
        let observed = Observed {
            sandbox: &sandbox,
            settings: &self.settings,
            keyring: &keyring,
            recipe: recipe.as_ref(),
            claim: claim.as_deref(),
            pod,
            node_unreachable: node.is_some_and(|node| node.unreachable),
            run,
            suspension: namespace.and_then(|namespace| namespace.suspension.clone()),
            create_error: refused.creation,
            resize_error: refused.resize,
            pause_report: self.pauses.follow(&name, pod.and_then(|pod| pod.agent(&sandbox)).zip(order)),
            has_direct_traffic: self.has_direct_traffic(&name),
            settled_at: self.contact.settled_at(timer.now),
            new_id: hosts::new_id,
        };
        let plan = plan::plan(&observed, timer);
        if sandbox.status.as_ref() == Some(&plan.status) {
            return Ok((sandbox, plan.action));
        }

        let api = self.api(&sandbox);
        if pod.is_some() && plan.status.hibernated_at.is_some() {
            self.contact.confirm(api.get_metadata(&name.name)).await?;
        }
        let written = write::status(&api, &sandbox, sandbox.status.as_ref(), &plan.status).await?;
        let sandbox = state::remember(&self.sandboxes, written);
        for notice in plan.notices {
            self.events.publish(&*sandbox, notice);
        }
        Ok((sandbox, plan.action))
    }

    fn has_direct_traffic(&self, sandbox: &NamespacedName) -> Option<bool> {
        let is_direct = |exposure: &Arc<PortExposure>| exposure.spec.routing == Routing::Direct && is_served(exposure);
        self.exposures.is_synced().then(|| self.exposures.group(sandbox).iter().any(is_direct))
    }

    /// Carries out the plan's action, and keeps the workspace's claim as it should be.
    async fn act(
        &self,
        sandbox: &Sandbox,
        recipe: &Result<Recipe, Refusal>,
        pod: Option<&PodView>,
        action: &Action,
    ) -> Result<(), Error> {
        // As an error, a missing template or snapshot is looked for again.
        let recipe = recipe.as_ref().map_err(Refusal::clone);
        let name = NamespacedName::of(&sandbox.metadata);
        match (action, pod) {
            (Action::DeleteSandbox, _) => return write::delete_unchanged(&self.api(sandbox), sandbox).await,
            (Action::CreatePod, _) => return self.create_pod(sandbox, recipe?).await,
            (Action::CreateRestorePod, _) => return self.create_restore_pod(sandbox, recipe?).await,
            (Action::DeletePod, Some(pod)) => self.pods.delete(&name, pod).await?,
            (Action::ForceDeletePod, Some(pod)) => self.pods.force_delete(&name, pod).await?,
            (Action::RelabelPod, _) => self.pods.relabel(sandbox, recipe.as_ref().ok().copied()).await?,
            (Action::NudgePod, Some(pod)) => self.pods.nudge(&name, pod).await?,
            (Action::ResizePod(requests), Some(pod)) => self.pods.resize(&name, pod, requests).await?,
            _ => {}
        }
        let recipe = recipe?;
        if sandbox.status.as_ref().and_then(|status| status.phase) != Some(SandboxPhase::Rejected) {
            self.workspaces.ensure(sandbox, recipe).await?;
        }
        Ok(())
    }

    /// Makes the pod and all that it needs first, and puts it on record.
    async fn create_pod(&self, sandbox: &Sandbox, recipe: &Recipe) -> Result<(), Error> {
        let name = NamespacedName::of(&sandbox.metadata);
        let (claim, (), warnings) = tokio::try_join!(
            self.workspaces.ensure(sandbox, recipe),
            self.namespace_setup.ensure_isolation(&name.namespace),
            pod::refresh_env_files(&self.client, sandbox, &recipe.template.env_files),
        )?;
        let workspace = claim.map(|claim| claim.status(sandbox));
        let keyring = self.keys.borrow().clone();
        let key = keyring.current().ok_or(Error::Waiting("a key"))?;
        let mut wanted = pod::build(sandbox, recipe, workspace.as_ref(), key, &self.settings)?;
        let nodes_mount_images = self.nodes.names_where(|node| !node.mounts_images).is_empty();
        let runner_container = pod::add_runner(&mut wanted, sandbox, recipe, &self.settings, nodes_mount_images)?;
        let pod = self.pods.create(wanted, &recipe.template.services).await?;
        for warning in warnings {
            self.events.publish(sandbox, warning);
        }

        let mut record = PodRecord::default();
        record.uid.clone_from(&pod.uid);
        record.key_id.clone_from(&key.id);
        record.created_at = clock::now();
        record.spec_digest = pod::spec_digest(sandbox, recipe);
        record.images_digest.clone_from(&pod.images_digest);
        record.requests = pod.size.requests;
        record.shares_processes = pod.shares_processes;
        record.pooled = sandbox.status.as_ref().is_some_and(|status| status.pooled);
        record.runner_container = runner_container;
        // Not a compare-and-swap: proxies are busy writing activity just now, and the next plan sees any other change.
        let patch = json!([
            {"op": "test", "path": "/metadata/uid", "value": sandbox.uid()},
            {"op": "add", "path": "/status/pod", "value": record},
        ]);
        let patch = Patch::Json::<()>(serde_json::from_value(patch)?);
        let written = self.api(sandbox).patch_status(&name.name, &PatchParams::default(), &patch).await?;
        state::remember(&self.sandboxes, written);
        Ok(())
    }

    /// It is not put on record, so it gets no traffic and is not metered.
    async fn create_restore_pod(&self, sandbox: &Sandbox, recipe: &Recipe) -> Result<(), Error> {
        let Some(claim) = self.workspaces.ensure(sandbox, recipe).await?.filter(|claim| claim.is_restoring()) else {
            return Ok(());
        };
        self.namespace_setup.ensure_isolation(&sandbox.namespace().unwrap_or_default()).await?;
        let keyring = self.keys.borrow().clone();
        let key = keyring.current().ok_or(Error::Waiting("a key"))?;
        let mut wanted = pod::build(sandbox, recipe, Some(&claim.status(sandbox)), key, &self.settings)?;
        pod::make_restore_only(wanted.spec.get_or_insert_default());
        self.pods.create(wanted, &recipe.template.services).await.map(drop)
    }

    fn api(&self, sandbox: &Sandbox) -> Api<Sandbox> {
        Api::namespaced(self.client.clone(), &sandbox.namespace().unwrap_or_default())
    }
}
