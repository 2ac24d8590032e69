//! Usage by namespace, as counters. They follow the changes in sandboxes' status, and so count what is settled.

use std::{collections::HashMap, sync::atomic::AtomicU64};

use chrono::TimeDelta;
use parking_lot::Mutex;
use porthole::resources::{Sandbox, Usage};
use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};

use crate::rules::{clock::Time, usage};

/// A deleted namespace's series stay this long, so that their last values are scraped.
const LINGER: TimeDelta = TimeDelta::minutes(15);

type Labels = [(&'static str, String); 1];

#[derive(Default)]
pub struct Counters {
    /// Running time, paused time, CPU and memory, in the order of [`amounts`].
    families: [Family<Labels, Counter<f64, AtomicU64>>; 4],
    departed: Mutex<HashMap<String, Time>>,
    /// Events that the webhook has yet to accept.
    pub waiting: Gauge,
}

impl Counters {
    pub fn new(registry: &mut Registry) -> Self {
        let counters = Self::default();
        let [running, paused, cpu, memory] = counters.families.clone();
        registry.register("usage_running_seconds", "How long sandboxes' ended pods ran", running);
        registry.register("usage_paused_seconds", "How long they were paused", paused);
        registry.register("usage_cpu_core_seconds", "The CPU that they requested, times how long they ran", cpu);
        registry.register(
            "usage_memory_byte_seconds",
            "The memory that they requested, times how long they ran",
            memory,
        );
        registry.register(
            "usage_events_waiting",
            "Usage events that the webhook has yet to accept",
            counters.waiting.clone(),
        );
        counters
    }

    /// Adds what a change in one sandbox has settled.
    pub fn observe(&self, namespace: &str, old: Option<&Sandbox>, new: Option<&Sandbox>, now: Time) {
        let Some(before) = old.and_then(|old| old.status.as_ref()) else {
            // The series must exist beforehand, for a rate to see its first rise.
            self.departed.lock().remove(namespace);
            return self.add(namespace, [0.0; 4]);
        };
        let after = match new.filter(|new| Some(&new.metadata.uid) == old.map(|old| &old.metadata.uid)) {
            Some(new) => new.status.as_ref().and_then(|status| status.usage.clone()).unwrap_or_default(),
            // Its pod ends with it.
            None => usage::so_far(before, now),
        };
        let before = amounts(&before.usage.clone().unwrap_or_default());
        let after = amounts(&after);
        self.add(namespace, std::array::from_fn(|at| (after[at] - before[at]).max(0.0)));
    }

    /// Marks a namespace's series for removal, and removes those that have lingered.
    pub fn namespace_deleted(&self, namespace: &str, now: Time) {
        let mut departed = self.departed.lock();
        departed.insert(namespace.into(), now);
        for (namespace, _) in departed.extract_if(|_, at| now - *at > LINGER) {
            for family in &self.families {
                family.remove(&labels(&namespace));
            }
        }
    }

    fn add(&self, namespace: &str, amounts: [f64; 4]) {
        for (family, amount) in self.families.iter().zip(amounts) {
            family.get_or_create(&labels(namespace)).inc_by(amount);
        }
    }
}

/// Prometheus gives `namespace` to the scraped pod's own.
fn labels(namespace: &str) -> Labels {
    [("sandbox_namespace", namespace.into())]
}

fn amounts(usage: &Usage) -> [f64; 4] {
    let used = usage::all(usage);
    [used.running_seconds as f64, used.paused_seconds as f64, usage::core_seconds(&used), usage::byte_seconds(&used)]
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::fixtures::{at, sandbox};

    fn with(status: Value) -> Sandbox {
        Sandbox { status: serde_json::from_value(status).unwrap(), ..sandbox(json!({})) }
    }

    #[test]
    fn only_what_is_settled_while_leading_counts_and_deleting_settles() {
        let counters = Counters::default();
        let seconds = || counters.families[0].get(&labels("team")).map(|counter| counter.get());
        let pod = json!({"uid": "1", "keyId": "", "specDigest": "", "imagesDigest": "", "createdAt": at(0), "startedAt": at(0)});
        let found = with(json!({"usage": {"runningSeconds": 100}}));
        let later = with(json!({"usage": {"runningSeconds": 130}, "pod": pod}));
        counters.observe("team", None, Some(&found), at(0));
        assert_eq!(seconds(), Some(0.0));
        counters.observe("team", Some(&found), Some(&later), at(0));
        counters.observe("team", Some(&later), Some(&later), at(5));
        counters.observe("team", Some(&later), None, at(7));
        counters.namespace_deleted("team", at(8));
        assert_eq!(seconds(), Some(37.0));
        counters.namespace_deleted("other", at(1000));
        assert_eq!(seconds(), None);
    }
}
