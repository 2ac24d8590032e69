//! Reads and sets status conditions.

use chrono::SubsecRound;
use porthole::resources::{Condition, ConditionStatus};

use crate::rules::clock::Time;

pub const READY: &str = "Ready";
pub const PAUSED: &str = "Paused";
pub const HEALTHY: &str = "Healthy";
pub const ROUTE_ACCEPTED: &str = "RouteAccepted";

/// `Healthy`'s reason until the agent's first report.
pub const NOT_CHECKED: &str = "NotChecked";
/// `Healthy`'s reason while the app is asleep or booting on a new pod. The proxy holds requests meanwhile.
pub const AWAITING_APP: &str = "AwaitingApp";

/// `Ready`'s reason in a namespace that is suspended.
pub const SUSPENDED: &str = "Suspended";

/// `Ready`'s reason while no node has room for a sandbox's pod.
pub const UNSCHEDULABLE: &str = "Unschedulable";
/// `Ready`'s reason while the node of a sandbox's pod does not answer.
pub const NODE_UNREACHABLE: &str = "NodeUnreachable";
/// `Ready`'s reason while a sleeping sandbox's workspace is being filled from a snapshot.
pub const RESTORING: &str = "Restoring";

/// `Paused`'s reason while some of a sandbox's processes run on.
pub const PARTLY_PAUSED: &str = "PartlyPaused";
/// `Paused`'s reason while a resumed sandbox's node has no room to give its requests back.
pub const RESIZE_DEFERRED: &str = "ResizeDeferred";
/// `Paused`'s reason when the cluster has refused to shrink the pod, or to give its requests back.
pub const RESIZE_REFUSED: &str = "ResizeRefused";

/// An Event's note may be 1 KiB, and messages become notes.
const MESSAGE_LIMIT: usize = 1000;

/// What a condition says, without when.
#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub status: ConditionStatus,
    pub reason: String,
    pub message: String,
}

impl Verdict {
    /// Makes a verdict, and cuts its message to fit in an Event.
    pub fn new(status: impl Into<ConditionStatus>, reason: &str, message: impl Into<String>) -> Self {
        let mut message = message.into();
        message.truncate(message.floor_char_boundary(MESSAGE_LIMIT));
        Self { status: status.into(), reason: reason.into(), message }
    }

    /// Whether the status is `True`.
    pub fn holds(&self) -> bool {
        self.status == ConditionStatus::True
    }
}

impl From<&Condition> for Verdict {
    fn from(condition: &Condition) -> Self {
        Self::new(condition.status, &condition.reason, &condition.message)
    }
}

/// Returns the condition of this type.
pub fn find<'a>(conditions: &'a [Condition], type_: &str) -> Option<&'a Condition> {
    conditions.iter().find(|condition| condition.type_ == type_)
}

/// Whether there is a condition of this type, and it is true.
pub fn holds(conditions: &[Condition], type_: &str) -> bool {
    find(conditions, type_).is_some_and(|condition| condition.status == ConditionStatus::True)
}

/// Adds or updates a condition. It keeps the transition time while the status is unchanged, so that the same verdict
/// causes no write.
pub fn set(conditions: &mut Vec<Condition>, type_: &str, verdict: Verdict, generation: Option<i64>, now: Time) {
    let Verdict { status, reason, message } = verdict;
    let unchanged = find(conditions, type_).filter(|old| old.status == status);
    let last_transition_time = unchanged.map_or(now.trunc_subsecs(0), |old| old.last_transition_time);
    let new = Condition {
        type_: type_.into(),
        status,
        reason,
        message,
        last_transition_time,
        observed_generation: generation,
    };
    match conditions.iter_mut().find(|condition| condition.type_ == type_) {
        Some(old) => *old = new,
        None => conditions.push(new),
    }
}
