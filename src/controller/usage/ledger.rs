//! The runs that the webhook is owed, as one ConfigMap each in the release's namespace.
//!
//! An entry is opened when a pod starts, closed when its run is settled, and deleted once it is delivered. It outlives
//! its sandbox and that namespace, so neither needs a finalizer.

use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::{
    Api, Client, ResourceExt,
    api::{Patch, PatchParams},
};
use porthole::resources::{Run, Sandbox};
use serde_json::json;

use crate::{
    cluster::cache::{Cache, NamespacedName, ObjectVersion},
    controller::{
        engine::{Error, Reconciler, Timer},
        state::{
            self,
            ledger::{Entry, State},
            pod::PodView,
            runs::RunTracker,
        },
    },
    rules::{names, settings::Settings, usage},
};

pub struct LedgerReconciler {
    pub client: Client,
    pub settings: Arc<Settings>,
    // Reads these.
    pub pods: Arc<Cache<PodView>>,
    pub runs: Arc<RunTracker>,
    // Writes these. Of a sandbox, it writes only `status.usage.unreported`.
    pub ledger: Arc<Cache<Option<Entry>>>,
    pub sandboxes: Arc<Cache<Sandbox>>,
}

impl Reconciler for LedgerReconciler {
    const KIND: &'static str = "ledger";
    const WORKERS: usize = 2;

    /// Brings the entries of one sandbox, which may be gone, up to date.
    async fn reconcile(&self, name: &NamespacedName, timer: &mut Timer) -> Result<(), Error> {
        let sandbox = self.sandboxes.get(name);
        let mut running = None;
        if let Some(sandbox) = sandbox.as_deref()
            && let Some(status) = &sandbox.status
        {
            if let Some(run) = status.usage.as_ref().and_then(|usage| usage.unreported.first()) {
                self.put(Entry::new(sandbox, State::Closed(run.clone()))).await?;
                // This change brings us back for the rest.
                return self.remove_unreported(sandbox, run).await;
            }
            running = status.pod.as_ref().map(|pod| usage::run_id(&pod.uid, pod.pooled));
            if let Some(pod) = status.pod.as_ref().filter(|pod| pod.started_at.is_some()) {
                self.put(Entry::new(sandbox, State::Open(pod.clone().into()))).await?;
            }
        }
        // What is still open and not running belonged to a sandbox that was deleted.
        let pod = self.pods.get(name);
        for entry in self.ledger.group(&NamespacedName::new(&self.settings.namespace, &name.to_string())) {
            if let Some(entry @ Entry { state: State::Open(record), .. }) = &*entry
                && running != Some(entry.state.run_id())
                && let Some(run) = self.runs.run_of(&name.namespace, record, pod.as_deref(), timer.now).await?
            {
                self.put(Entry { state: State::Closed(run), ..entry.clone() }).await?;
            }
        }
        Ok(())
    }
}

impl LedgerReconciler {
    async fn put(&self, entry: Entry) -> Result<(), Error> {
        let name = NamespacedName::new(&self.settings.namespace, &entry.config_map_name());
        if let Some(Some(stored)) = self.ledger.get(&name).as_deref()
            && !entry.supersedes(stored)
        {
            return Ok(());
        }
        let api = Api::<ConfigMap>::namespaced(self.client.clone(), &name.namespace);
        let patch = Patch::Apply(entry.to_config_map(&name.namespace));
        let written = api.patch(&name.name, &PatchParams::apply(names::MANAGER).force(), &patch).await?;
        self.ledger.record(ObjectVersion::of(&written.metadata), Some(entry));
        Ok(())
    }

    /// Not a compare-and-swap, which a wake would often defeat.
    async fn remove_unreported(&self, sandbox: &Sandbox, run: &Run) -> Result<(), Error> {
        let patch = json!([
            {"op": "test", "path": "/status/usage/unreported/0/podUid", "value": run.pod_uid},
            {"op": "test", "path": "/status/usage/unreported/0/pooled", "value": run.pooled.then_some(true)},
            {"op": "remove", "path": "/status/usage/unreported/0"},
        ]);
        let api = Api::<Sandbox>::namespaced(self.client.clone(), &sandbox.namespace().unwrap_or_default());
        let patch = Patch::Json::<()>(serde_json::from_value(patch)?);
        state::remember(&self.sandboxes, api.patch_status(&sandbox.name_any(), &PatchParams::default(), &patch).await?);
        Ok(())
    }
}
