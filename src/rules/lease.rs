//! Recorded activity as a lease on staying awake.
//!
//! The controller acts only once the lease has ended, by compare-and-swap on the object that holds it. A proxy
//! forwards only while the lease is safely unexpired, and renews it first otherwise. Both work from the times here,
//! so no request races a hibernation, however many proxies there are.

use chrono::TimeDelta;
use porthole::resources::{PortExposure, Sandbox, SandboxSpec, SandboxStatus};

use super::{e2b, limits};
use crate::rules::{clock::Time, settings::Settings};

/// How long without activity counts as a quiet moment for a pod past its `maxPodAge`.
pub const QUIET: TimeDelta = TimeDelta::seconds(4);
/// The most that is allowed for clocks that disagree, and for a request's way to the app.
const LARGEST_MARGIN: TimeDelta = TimeDelta::seconds(30);
/// How stale the record may get where nothing depends on it.
const ENDLESS_RENEWAL: TimeDelta = TimeDelta::minutes(10);

/// The times that decide how long a sandbox stays awake, or an exposure stays live, without more activity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lease {
    pub last_activity: Time,
    pub idle_timeout: Option<TimeDelta>,
    /// A pause does not end the lease, since a request needs no write to resume. It only calls for a fresher record.
    pub pause_after: Option<TimeDelta>,
    /// When the pod reaches its `maxPodAge`. From then on the lease lasts only until a quiet moment.
    pub retire_at: Option<Time>,
}

impl Lease {
    /// Returns a sandbox's lease, once its status records some activity.
    pub fn of_sandbox(sandbox: &Sandbox, settings: &Settings) -> Option<Self> {
        Self::of(&sandbox.spec, sandbox.status.as_ref()?, settings)
    }

    /// Returns the lease for a spec and a status that may not have been written yet.
    pub fn of(spec: &SandboxSpec, status: &SandboxStatus, settings: &Settings) -> Option<Self> {
        let max_age = spec.max_pod_age.and_then(|age| age.finite());
        Some(Self {
            last_activity: status.last_activity_at?,
            idle_timeout: limits::idle_timeout(spec, settings),
            pause_after: limits::pause_after(spec).or(spec.e2b.as_ref().map(|_| e2b::PAUSE_AGAIN_AFTER)),
            retire_at: status.pod.as_ref().zip(max_age).map(|(pod, age)| pod.created_at + age),
        })
    }

    /// Returns an exposure's lease. Only an exposure with an idle timeout has one.
    pub fn of_exposure(exposure: &PortExposure) -> Option<Self> {
        Some(Self {
            last_activity: exposure.status.as_ref()?.last_activity_at?,
            idle_timeout: Some(exposure.spec.idle_timeout?.finite()?),
            pause_after: None,
            retire_at: None,
        })
    }

    /// Returns when the idle timeout passes, if there is one.
    pub fn idle_at(&self) -> Option<Time> {
        self.idle_timeout.map(|timeout| self.last_activity + timeout)
    }

    /// Returns when `pauseAfter` passes, if there is one.
    pub fn pause_at(&self) -> Option<Time> {
        self.pause_after.map(|delay| self.last_activity + delay)
    }

    /// Returns the first quiet moment of a pod past its age.
    pub fn quiet_at(&self) -> Option<Time> {
        self.retire_at.map(|at| at.max(self.last_activity + QUIET))
    }

    /// Returns when the lease ends, which is the earlier of [`Self::idle_at`] and [`Self::quiet_at`].
    pub fn end(&self) -> Option<Time> {
        [self.idle_at(), self.quiet_at()].into_iter().flatten().min()
    }

    /// Returns when newer activity should be written: halfway, so that steady traffic costs two writes a period.
    pub fn renew_at(&self) -> Time {
        let deadline = [self.end(), self.pause_at()].into_iter().flatten().min();
        self.last_activity + deadline.map_or(ENDLESS_RENEWAL, |deadline| (deadline - self.last_activity) / 2)
    }

    /// Whether a request may be forwarded without renewing first.
    pub fn is_safe(&self, now: Time) -> bool {
        let Some(end) = self.end() else { return true };
        let margin = ((end - self.last_activity) / 4).min(LARGEST_MARGIN);
        now < end - margin
    }
}

/// Returns the activity time that wakes a sandbox, even if this clock is behind the controller's.
pub fn waking_time(now: Time, hibernated_at: Option<Time>) -> Time {
    hibernated_at.map_or(now, |at| now.max(at + TimeDelta::milliseconds(1)))
}
