//! What an E2B deadline does to a sandbox that it does not kill. One that kills is an expiry like any other.

use chrono::TimeDelta;
use porthole::resources::OnDeadline;

use super::draft::Draft;
use crate::rules::e2b;

/// Whether a deadline with this effect has passed under the pod's run. It acts once, however busy the sandbox is.
pub fn strikes(draft: &mut Draft, effect: OnDeadline) -> bool {
    let Some(e2b) = draft.observed.sandbox.spec.e2b.as_ref().filter(|e2b| e2b.on_deadline == effect && !e2b.paused)
    else {
        return false;
    };
    let running_since = draft.status.pod.as_ref().map(|record| record.resumed_at.unwrap_or(record.created_at));
    running_since.is_some_and(|since| since < e2b.deadline) && draft.timer.passed(e2b.deadline)
}

/// Returns how long a sandbox idles before it pauses, if it has been resumed with no new deadline.
pub fn pause_again_after(draft: &mut Draft) -> Option<TimeDelta> {
    let rests_from = draft.observed.sandbox.spec.e2b.as_ref().and_then(e2b::rests_from);
    draft.timer.passed(rests_from).then_some(e2b::PAUSE_AGAIN_AFTER)
}
