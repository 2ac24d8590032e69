//! Tells a namespace's sandboxes and pools that it was suspended, or that this was lifted. Their own plans act on it.

use std::sync::Arc;

use porthole::resources::{Sandbox, SandboxTemplate};

use crate::{
    cluster::cache::{Cache, NamespacedName},
    controller::engine::{Error, Queue, Reconciler, Timer},
};

pub struct SuspensionReconciler {
    pub sandboxes: Arc<Cache<Sandbox>>,
    pub templates: Arc<Cache<SandboxTemplate>>,
    pub sandbox_queue: Queue,
    pub pool_queue: Queue,
}

impl Reconciler for SuspensionReconciler {
    const KIND: &'static str = "suspension";
    const WORKERS: usize = 1;

    async fn reconcile(&self, namespace: &NamespacedName, _: &mut Timer) -> Result<(), Error> {
        for sandbox in self.sandboxes.names_in(&namespace.name) {
            self.sandbox_queue.push(sandbox);
        }
        for template in self.templates.names_in(&namespace.name) {
            self.pool_queue.push(template);
        }
        Ok(())
    }
}
