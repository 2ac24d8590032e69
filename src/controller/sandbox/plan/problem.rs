//! Whether a sandbox is `Failed`, and why.

use chrono::TimeDelta;
use porthole::resources::SandboxPhase as Phase;

use super::draft::Draft;
use crate::{
    controller::state::{
        pod::PodView,
        problem::{Problem, WORKSPACE_UNAVAILABLE},
    },
    rules::conditions::{self, NODE_UNREACHABLE, READY, UNSCHEDULABLE},
};

/// Past its grace period, a pod should be gone in seconds.
const STUCK_AFTER: TimeDelta = TimeDelta::minutes(1);

pub fn find(draft: &mut Draft) -> Option<Problem> {
    if let Some(problem) = of_lost_node(draft) {
        return Some(problem);
    }
    let stored = stored(draft).filter(|stored| stored.reason != NODE_UNREACHABLE);
    let was_asleep = draft.observed.sandbox.status.as_ref().is_some_and(|status| status.hibernated_at.is_some());
    if draft.is_asleep() {
        // A start that was given up stays on show until something tries again.
        return stored.filter(|_| was_asleep);
    }
    let found = match (draft.pod(), draft.observed.pod) {
        (Some(pod), _) => of_own_pod(draft, pod),
        (None, Some(other)) if other.owner.is_none() && !other.terminating => {
            Some(Problem::new("NameTaken", "a Pod of this name exists and is not Porthole's: delete or rename it"))
        }
        (None, Some(old)) if draft.timer.passed(old.due_to_go_at.map(|at| at + STUCK_AFTER)) => {
            let message = "its last pod does not go: check that pod's node and finalizers, or delete it with --force";
            Some(Problem::new("PodStuckTerminating", message))
        }
        // The reason for having no pod stands until one is made.
        (None, _) => draft.observed.create_error.clone().or(stored.clone().filter(|_| !was_asleep)),
    };
    let found = found.or(start_timed_out(draft))?;
    // The kubelet words one fault differently from one attempt to the next.
    let is_the_same = |stored: &Problem| stored.reason == found.reason && draft.observed.create_error.is_none();
    Some(stored.filter(is_the_same).unwrap_or(found))
}

fn of_lost_node(draft: &Draft) -> Option<Problem> {
    let pod = draft.observed.pod.filter(|pod| draft.observed.node_unreachable && pod.owner.is_some())?;
    let outlook = if pod.has_claims {
        "its pod may still be writing to a volume, so it waits until the node is back, is deleted, or has the taint \
         node.kubernetes.io/out-of-service"
    } else if draft.is_asleep() {
        // Nothing stands in the way of its next wake.
        return None;
    } else {
        "it moves to another node once Kubernetes evicts its pod"
    };
    Some(Problem::new(NODE_UNREACHABLE, format!("node {} does not answer: {outlook}", pod.node.as_ref()?)))
}

/// The problem that the stored status shows, unless the spec was edited since.
fn stored(draft: &Draft) -> Option<Problem> {
    let ready = conditions::find(&draft.status.conditions, READY)?;
    (draft.last_phase == Some(Phase::Failed) && !draft.edited).then(|| Problem::new(&ready.reason, &ready.message))
}

fn of_own_pod(draft: &mut Draft, pod: &PodView) -> Option<Problem> {
    if let Some(why) = &pod.ended {
        // Under restartPolicy Never, a failed clone or a last exit ends the whole pod.
        let cause = pod.problem.clone().filter(|_| pod.restarts_nothing);
        return cause.or(Some(Problem::new("PodEnded", why)));
    }
    let problem = pod.problem.as_ref()?;
    // A cloud may take minutes over a volume, and the start timeout covers that.
    if problem.reason == WORKSPACE_UNAVAILABLE && draft.observed.claim.is_some_and(|claim| claim.provisioning) {
        return None;
    }
    draft.timer.passed(problem.counts_from).then(|| problem.clone())
}

fn start_timed_out(draft: &mut Draft) -> Option<Problem> {
    let began = draft.status.woken_at.or(draft.status.pod.as_ref().map(|record| record.created_at))?;
    let limit = draft.start_timeout();
    if draft.has_been_ready() || !draft.timer.passed(began + limit) {
        return None;
    }
    if let Some(scheduler_message) = draft.pod().and_then(|pod| pod.unschedulable.as_ref()) {
        return Some(Problem::new(UNSCHEDULABLE, scheduler_message));
    }
    let message = format!("the pod was not ready within {} minutes: see its Events", limit.num_minutes());
    Some(Problem::new("StartTimedOut", message))
}
