//! What an E2B timeout and an E2B pause mean for a sandbox, so that the api, the controller and the proxy agree.

use chrono::TimeDelta;
use porthole::resources::{E2b, OnDeadline};

use super::clock::Time;

/// The port in the host name at which the SDKs call their sandbox's daemon. Nothing in the pod listens on it.
pub const ENTRANCE_PORT: u16 = 49983;
/// How long a sandbox that was resumed without a new deadline idles before it pauses again.
pub const PAUSE_AGAIN_AFTER: TimeDelta = TimeDelta::minutes(5);

/// Returns when it is deleted, if that is what its deadline does.
pub fn killed_at(e2b: &E2b) -> Option<Time> {
    (e2b.on_deadline == OnDeadline::Kill && !e2b.paused).then_some(e2b.deadline)
}

/// Returns from when it should be paused or hibernated, if at all.
pub fn rests_from(e2b: &E2b) -> Option<Time> {
    match e2b.on_deadline {
        _ if e2b.paused => Some(Time::MIN_UTC),
        OnDeadline::Kill => None,
        _ => Some(e2b.deadline),
    }
}

/// Returns from when it takes no request until the SDK connects again.
pub fn closed_from(e2b: &E2b) -> Option<Time> {
    rests_from(e2b).filter(|_| !e2b.auto_resume)
}
