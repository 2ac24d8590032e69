//! Where a wake and a hibernation are decided.
//!
//! A sandbox wakes when its `status.lastActivityAt` is later than its `status.hibernatedAt`. A proxy writes that field
//! for a request (`proxy::wake::lease`), and this plan writes it for the `wake` annotation.

use chrono::TimeDelta;
use kube::ResourceExt;
use porthole::resources::{HandledRequests, OnDeadline, Sandbox, SandboxPhase as Phase, SandboxStatus, Start};

use super::{Observed, deadline, draft::Draft};
use crate::rules::{
    clock::Time,
    lease::{self, Lease},
    names,
};

/// How long a pod past its `maxPodAge` may wait for a quiet moment.
const RETIREMENT_GRACE: TimeDelta = TimeDelta::minutes(5);

/// Applies creation, edits, annotations and activity: all that can hibernate or wake a sandbox from outside.
pub fn wake_or_hibernate_on_request(draft: &mut Draft) {
    let sandbox = draft.observed.sandbox;
    let now = draft.timer.now;
    let mut asked = HandledRequests::default();
    asked.hibernate = sandbox.annotations().get(names::HIBERNATE_ANNOTATION).cloned();
    asked.wake = sandbox.annotations().get(names::WAKE_ANNOTATION).cloned();
    let handled = draft.status.handled.take().unwrap_or_default();
    asked.pause.clone_from(&handled.pause);
    let is_new = |asked: &Option<String>, handled| asked.is_some() && asked != handled;

    if draft.status.id.is_none() {
        draft.status.id = Some((draft.observed.new_id)());
        draft.status.last_activity_at = Some(now);
        draft.status.hibernated_at = (sandbox.spec.start == Start::OnFirstRequest).then_some(now);
    } else if is_new(&asked.wake, &handled.wake) && draft.observed.suspension.is_none() {
        // It wins over a pause that has yet to begin.
        asked.pause = sandbox.annotations().get(names::PAUSE_ANNOTATION).cloned();
        draft.record_activity();
    } else if is_new(&asked.hibernate, &handled.hibernate) {
        draft.hibernate();
    } else if draft.edited && (!draft.is_asleep() || draft.last_phase == Some(Phase::Failed)) {
        draft.record_activity();
    }
    draft.status.handled = (asked != HandledRequests::default()).then_some(asked);

    if has_activity_since_hibernating(&draft.status) {
        draft.status.hibernated_at = None;
        draft.status.woken_at = Some(now);
    }
}

/// Hibernates an idle sandbox, gives up a wake that cannot succeed, and retires an old pod.
pub fn hibernate_if_due(draft: &mut Draft, has_problem: bool) {
    let Observed { sandbox, settings, settled_at, has_direct_traffic, .. } = *draft.observed;
    if deadline::strikes(draft, OnDeadline::Hibernate) {
        return draft.hibernate();
    }
    let Some(lease) = Lease::of(&sandbox.spec, &draft.status, settings) else { return };
    let ready_at = draft.status.pod.as_ref().and_then(|record| record.ready_at);
    let has_started = draft.pod().is_some_and(|pod| pod.started);
    let wake_deadline = draft.status.woken_at.map(|at| at + draft.start_timeout());
    // After an outage of the API, proxies get time to report the activity that they could not write.
    let mut is_due = |moment: Option<Time>| draft.timer.passed(moment.map(|moment| moment.max(settled_at)));

    if (ready_at.is_some() || has_problem) && is_due(lease.idle_at()) {
        return draft.hibernate();
    }
    if !has_started && is_due(wake_deadline) {
        return draft.hibernate();
    }
    let (Some(ready_at), Some(retire_at)) = (ready_at, lease.retire_at) else { return };
    if is_due(lease.quiet_at()) || is_due(Some(retire_at + RETIREMENT_GRACE)) {
        let is_busy = lease.last_activity > ready_at.max(retire_at - lease::QUIET);
        if is_busy || has_direct_traffic != Some(false) {
            draft.replace_pod("the pod reached maxPodAge".into());
        } else {
            draft.hibernate();
        }
    }
}

/// Whether it has been asked to wake, and has no pod yet. Such a sandbox goes to the front of the queue.
pub fn is_wanted_awake(sandbox: &Sandbox) -> bool {
    let Some(status) = sandbox.status.as_ref().filter(|status| status.pod.is_none()) else { return false };
    let handled = status.handled.as_ref().and_then(|handled| handled.wake.as_ref());
    status.woken_at.is_some()
        || has_activity_since_hibernating(status)
        || sandbox.annotations().get(names::WAKE_ANNOTATION).is_some_and(|asked| Some(asked) != handled)
}

fn has_activity_since_hibernating(status: &SandboxStatus) -> bool {
    status.hibernated_at.is_some() && status.last_activity_at > status.hibernated_at
}
