//! What sandboxes have used.

use kube::{Api, api::ListParams};
use porthole::resources::Sandbox;
use serde::Serialize;

use super::{Ops, Result, SandboxView};
use crate::rules::{clock, usage};

/// One sandbox's totals, with the pod that is still running.
#[derive(Debug, Serialize)]
pub struct UsageView {
    pub namespace: String,
    pub sandbox: String,
    pub status: String,
    pub running_seconds: u64,
    pub paused_seconds: u64,
    /// How long it waited in a pool. The other totals leave that time out.
    pub pooled_seconds: u64,
    pub cpu_core_seconds: f64,
    pub memory_byte_seconds: f64,
}

impl Ops {
    /// Returns each sandbox's usage. With `all_namespaces`, they are listed with the caller's own rights.
    pub async fn usage(&self, all_namespaces: bool) -> Result<Vec<UsageView>> {
        self.check_permission::<Sandbox>(&["list"], None).await?;
        let api: Api<Sandbox> = if all_namespaces { Api::all(self.caller.client.clone()) } else { self.api() };
        let sandboxes = api.list(&ListParams::default()).await?;
        let now = clock::now();
        let view = |sandbox: &Sandbox| {
            let used = sandbox.status.as_ref().map(|status| usage::so_far(status, now)).unwrap_or_default();
            let pooled = used.pooled.unwrap_or_default();
            let used = usage::owned(&used);
            let SandboxView { namespace, name, status, .. } = sandbox.into();
            UsageView {
                namespace,
                sandbox: name,
                status,
                running_seconds: used.running_seconds,
                paused_seconds: used.paused_seconds,
                pooled_seconds: pooled.running_seconds + pooled.paused_seconds,
                cpu_core_seconds: usage::core_seconds(&used),
                memory_byte_seconds: usage::byte_seconds(&used),
            }
        };
        Ok(sandboxes.iter().map(view).collect())
    }
}
