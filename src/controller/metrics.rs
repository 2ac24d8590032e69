//! The controller's metrics. No label holds an object's name or an error's text.

use std::fmt::Debug;

use prometheus_client::{
    metrics::{
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use super::{engine::runner::ReconcileMetrics, pool::PoolMetrics, usage::Counters};

const SANDBOX_PHASES: [&str; 8] =
    ["Starting", "Running", "Hibernated", "Waking", "Stopped", "Expired", "Failed", "Rejected"];
const EXPOSURE_PHASES: [&str; 8] =
    ["Pending", "Active", "Unhealthy", "Hibernated", "Stopped", "Expired", "Revoked", "Rejected"];

pub struct Metrics {
    pub sandboxes: CountByPhase,
    pub exposures: CountByPhase,
    pub time_to_expose: Histogram,
    pub usage: Counters,
    pub pools: PoolMetrics,
    pub reconciles: ReconcileMetrics,
    leader: Gauge,
}

impl Metrics {
    pub fn new(registry: &mut Registry) -> Self {
        let metrics = Self {
            sandboxes: CountByPhase::default(),
            exposures: CountByPhase::default(),
            time_to_expose: Histogram::new(exponential_buckets(0.005, 2.0, 15)),
            usage: Counters::new(registry),
            pools: PoolMetrics::new(registry),
            reconciles: ReconcileMetrics::new(registry),
            leader: Gauge::default(),
        };
        registry.register("sandboxes", "Sandboxes, by phase", metrics.sandboxes.gauges.clone());
        registry.register("exposures", "Exposures, by phase", metrics.exposures.gauges.clone());
        let help = "From first seeing a new exposure until it is Ready";
        registry.register("time_to_expose_seconds", help, metrics.time_to_expose.clone());
        registry.register("leader", "1 on the replica that holds the lease", metrics.leader.clone());
        metrics
    }

    /// Counts by phase are reported only while the guard is held, so that a sum over replicas counts nothing twice.
    pub fn report_as_leader(&self) -> LeaderGuard<'_> {
        self.leader.set(1);
        self.sandboxes.reset(&SANDBOX_PHASES);
        self.exposures.reset(&EXPOSURE_PHASES);
        LeaderGuard { metrics: self }
    }
}

pub struct LeaderGuard<'a> {
    metrics: &'a Metrics,
}

impl Drop for LeaderGuard<'_> {
    fn drop(&mut self) {
        self.metrics.leader.set(0);
        self.metrics.usage.waiting.set(0);
        self.metrics.pools.reset_gauges();
        self.metrics.sandboxes.reset(&[]);
        self.metrics.exposures.reset(&[]);
    }
}

#[derive(Default)]
pub struct CountByPhase {
    gauges: Family<[(&'static str, String); 1], Gauge>,
}

impl CountByPhase {
    /// Moves one object from one phase to another. `None` is no phase, or no object.
    pub fn transition<P: Debug + PartialEq>(&self, from: Option<P>, to: Option<P>) {
        if from == to {
            return;
        }
        if let Some(phase) = from {
            self.add(format!("{phase:?}"), -1);
        }
        if let Some(phase) = to {
            self.add(format!("{phase:?}"), 1);
        }
    }

    fn add(&self, phase: String, change: i64) {
        self.gauges.get_or_create(&[("phase", phase)]).inc_by(change);
    }

    fn reset(&self, phases: &[&str]) {
        self.gauges.clear();
        for phase in phases {
            self.add((*phase).into(), 0);
        }
    }
}
