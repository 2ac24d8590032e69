//! Carries out a pool's plan.

use std::sync::Arc;

use kube::{Api, Client, api::PostParams};
use porthole::resources::{Sandbox, SandboxTemplate};

use super::plan::{self, Observed, Plan};
use crate::{
    cluster::cache::{Cache, NamespacedName},
    controller::{
        engine::{Error, Reconciler, Timer, write},
        state::{self, namespace::NamespaceView},
    },
    rules::pool::Stock,
};

pub struct PoolReconciler {
    pub client: Client,
    // Reads these.
    pub namespaces: Arc<Cache<NamespaceView>>,
    // Writes these: a template's `status.pool`, and the sandboxes in that pool.
    pub templates: Arc<Cache<SandboxTemplate>>,
    pub sandboxes: Arc<Cache<Sandbox>>,
}

impl Reconciler for PoolReconciler {
    const KIND: &'static str = "pool";
    const WORKERS: usize = 2;

    async fn reconcile(&self, name: &NamespacedName, _: &mut Timer) -> Result<(), Error> {
        let template = self.templates.get(name).filter(|template| template.metadata.deletion_timestamp.is_none());
        let namespace = self.namespaces.get(&NamespacedName::new("", &name.namespace));
        let labelled = self.sandboxes.group(name);
        let is_suspended = namespace.is_some_and(|namespace| namespace.suspension.is_some());
        let Plan { mut status, unwanted, to_make } =
            plan::plan(&Observed { template: template.as_deref(), labelled: &labelled, is_suspended });

        let sandboxes = Api::<Sandbox>::namespaced(self.client.clone(), &name.namespace);
        for member in unwanted {
            // Somebody may be taking it just now.
            write::delete_unchanged(&sandboxes, member).await?;
        }
        let Some(template) = template else { return Ok(()) };
        let made = self.make(&sandboxes, &template, to_make).await;
        if let Some((status, refusal)) = status.as_mut().zip(made.as_ref().err().and_then(Error::api_refusal)) {
            // Without the new name, which differs at each attempt.
            let why = refusal.split_once("\" is forbidden: ").map_or(refusal, |(_, why)| why);
            status.message = Some(format!("a sandbox cannot be made: {why}"));
        }
        if let Some(old) = template.status.as_ref().filter(|old| old.pool != status) {
            let mut new = old.clone();
            new.pool = status;
            let api = Api::namespaced(self.client.clone(), &name.namespace);
            state::remember(&self.templates, write::status(&api, &*template, Some(old), &new).await?);
        }
        made
    }
}

impl PoolReconciler {
    async fn make(&self, api: &Api<Sandbox>, template: &SandboxTemplate, count: usize) -> Result<(), Error> {
        for _ in 0..count {
            let member = Stock::of(template).new_member(template);
            state::remember(&self.sandboxes, api.create(&PostParams::default(), &member).await?);
        }
        Ok(())
    }
}
