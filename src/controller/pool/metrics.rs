//! How full the pools are, and how often they had a sandbox to give. These follow the changes in the caches.

use kube::ResourceExt;
use porthole::resources::{Sandbox, SandboxTemplate};
use prometheus_client::{
    metrics::{counter::Counter, gauge::Gauge},
    registry::Registry,
};

use crate::rules::names;

#[derive(Default)]
pub struct PoolMetrics {
    wanted: Gauge,
    ready: Gauge,
    takes: Counter,
    misses: Counter,
}

impl PoolMetrics {
    pub fn new(registry: &mut Registry) -> Self {
        let metrics = Self::default();
        registry.register("pool_sandboxes_wanted", "The sizes of all pools", metrics.wanted.clone());
        registry.register("pool_sandboxes_ready", "Pooled sandboxes that can be taken", metrics.ready.clone());
        registry.register("pool_takes", "Creates that took a sandbox from a pool", metrics.takes.clone());
        registry.register("pool_misses", "Creates that a pool could not serve", metrics.misses.clone());
        metrics
    }

    pub fn observe_template(&self, old: Option<&SandboxTemplate>, new: Option<&SandboxTemplate>) {
        let change = |count: fn(&SandboxTemplate) -> Option<u16>| {
            let of = |template: Option<_>| i64::from(template.and_then(count).unwrap_or(0));
            of(new) - of(old)
        };
        self.wanted.inc_by(change(|template| Some(template.spec.pool?.size)));
        self.ready.inc_by(change(|template| Some(template.status.as_ref()?.pool.as_ref()?.ready)));
    }

    /// Both are counted at a write of the status, which happens once whichever replica leads.
    pub fn observe_sandbox(&self, old: Option<&Sandbox>, new: Option<&Sandbox>) {
        let Some((old, new)) = old.zip(new) else { return };
        match (&old.status, &new.status) {
            (Some(before), Some(after)) if before.pooled && after.taken_at.is_some() => self.takes.inc(),
            (None, Some(_)) if new.annotations().contains_key(names::POOL_MISS_ANNOTATION) => self.misses.inc(),
            _ => return,
        };
    }

    pub fn reset_gauges(&self) {
        self.wanted.set(0);
        self.ready.set(0);
    }
}
