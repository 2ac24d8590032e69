//! A paused pod's requests: down to what it holds, and back once it has resumed. Its limits never change.

use k8s_openapi::apimachinery::pkg::api::resource::Quantity;

use super::draft::Draft;
use crate::{
    controller::state::{pod::PodView, size::ContainerRequests},
    rules::{
        conditions::{self, PAUSED, RESIZE_DEFERRED, RESIZE_REFUSED, Verdict},
        quantity,
    },
    tunnel::pause::State,
};

const MEBIBYTE: f64 = (1 << 20) as f64;

/// Returns the requests that the pod should be given now. Those that it had are recorded first.
pub fn next_requests(draft: &mut Draft) -> Option<ContainerRequests> {
    let pod = draft.pod()?;
    let may_shrink = draft.is_wholly_paused() && obstacle(draft, pod).is_none();
    let is_resumed = draft.status.paused_at.is_none();
    let full = &mut draft.status.pod.as_mut()?.full_requests;
    let has_shrunk = !full.is_empty() && *full != pod.size.containers;
    match &draft.observed.pause_report {
        Some(State::Paused { resident_bytes, .. }) if may_shrink && !has_shrunk => {
            full.clone_from(&pod.size.containers);
            Some(shrunk(full, *resident_bytes)).filter(|shrunk| shrunk != full)
        }
        _ if is_resumed && has_shrunk => Some(full.clone()),
        _ if is_resumed => {
            full.clear();
            None
        }
        _ => None,
    }
}

/// Returns why a pod that is wholly paused keeps its requests. A refusal stands for as long as that pause.
pub fn obstacle(draft: &Draft, pod: &PodView) -> Option<Verdict> {
    let kept = |reason, why: &str| Verdict::new(true, reason, format!("paused, but the pod keeps its requests: {why}"));
    let refusal = draft.observed.resize_error.as_ref().map(|why| kept(RESIZE_REFUSED, why));
    pod.size.fixed_because.map(|why| kept("NotResizable", why)).or(refusal).or_else(|| stored_refusal(draft))
}

/// Returns why a pod that has resumed runs on with less than its requests.
pub fn growth_obstacle(draft: &Draft, pod: &PodView) -> Option<Verdict> {
    let short = |reason, why| Verdict::new(false, reason, format!("running, but its requests are not back yet: {why}"));
    let record = draft.status.pod.as_ref().filter(|record| record.resumed_at.is_some())?;
    if record.full_requests.is_empty() || record.full_requests == pod.size.containers {
        return pod.size.pending.as_ref().map(|why| short(RESIZE_DEFERRED, why));
    }
    draft.observed.resize_error.as_ref().map(|why| short(RESIZE_REFUSED, why)).or_else(|| stored_refusal(draft))
}

fn stored_refusal(draft: &Draft) -> Option<Verdict> {
    conditions::find(&draft.status.conditions, PAUSED).filter(|stored| stored.reason == RESIZE_REFUSED).map(Into::into)
}

/// Each container gets its share of the resident memory, and the least CPU that is still a request.
fn shrunk(full: &ContainerRequests, resident_bytes: u64) -> ContainerRequests {
    let full_bytes: f64 = full.values().filter_map(|requests| requests.get("memory")).map(quantity::value).sum();
    let mut shrunk = full.clone();
    for (resource, amount) in shrunk.values_mut().flatten() {
        let least = if resource == "memory" {
            let share = resident_bytes as f64 * quantity::value(amount) / full_bytes;
            Quantity(format!("{}Mi", (share / MEBIBYTE).ceil().max(1.0)))
        } else {
            Quantity("1m".into())
        };
        if quantity::value(&least) < quantity::value(amount) {
            *amount = least;
        }
    }
    shrunk
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn containers_share_the_resident_memory_and_none_grows() {
        let full = json!({"app": {"cpu": "250m", "memory": "3Gi"}, "db": {"memory": "1Gi"}, "tiny": {"cpu": "1m"}});
        let shrunk = |bytes| json!(shrunk(&from_value(full.clone()).unwrap(), bytes));
        let expected = json!({"app": {"cpu": "1m", "memory": "75Mi"}, "db": {"memory": "25Mi"}, "tiny": {"cpu": "1m"}});
        assert_eq!(shrunk(100 << 20), expected);
        assert_eq!(shrunk(5 << 30)["app"], json!({"cpu": "1m", "memory": "3Gi"}));
        assert_eq!(shrunk(0)["db"]["memory"], "1Mi");
    }
}
