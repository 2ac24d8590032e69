//! The status while it is being planned, with the questions and changes that several rules share.

use chrono::TimeDelta;
use porthole::resources::{SandboxPhase as Phase, SandboxStatus};

use super::Observed;
use crate::{
    controller::{
        engine::{Timer, events::Notice},
        state::{pod::PodView, preparation::Preparation},
    },
    rules::{
        conditions::{self, PARTLY_PAUSED, PAUSED},
        lease,
    },
};

pub const POD_REPLACED: &str = "PodReplaced";
/// Time enough to add a node and pull a large image.
const START_TIMEOUT: TimeDelta = TimeDelta::minutes(10);
/// The same, for a pod that clones and sets up.
const FIRST_BOOT_TIMEOUT: TimeDelta = TimeDelta::minutes(60);

pub struct Draft<'a> {
    pub observed: &'a Observed<'a>,
    /// The phase in the stored status.
    pub last_phase: Option<Phase>,
    /// Whether the spec is newer than the stored status.
    pub edited: bool,
    pub status: SandboxStatus,
    pub notices: Vec<Notice>,
    pub timer: &'a mut Timer,
}

impl<'a> Draft<'a> {
    pub fn new(observed: &'a Observed<'a>, timer: &'a mut Timer) -> Self {
        let status = observed.sandbox.status.clone().unwrap_or_default();
        let edited = status.observed_generation != observed.sandbox.metadata.generation;
        Self { observed, last_phase: status.phase, edited, status, notices: Vec::new(), timer }
    }

    /// The pod, if it is the one on record.
    pub fn pod(&self) -> Option<&'a PodView> {
        self.observed.pod.filter(|pod| self.status.pod.as_ref().is_some_and(|record| record.uid == pod.uid))
    }

    pub fn is_asleep(&self) -> bool {
        self.status.hibernated_at.is_some()
    }

    /// Whether all of its processes are stopped.
    pub fn is_wholly_paused(&self) -> bool {
        conditions::holds(&self.status.conditions, PAUSED)
            && conditions::find(&self.status.conditions, PAUSED).is_some_and(|paused| paused.reason != PARTLY_PAUSED)
    }

    /// Whether the pod on record has been ready at any time.
    pub fn has_been_ready(&self) -> bool {
        self.status.pod.as_ref().is_some_and(|record| record.ready_at.is_some())
    }

    /// A rejected edit keeps the pod that there is, and gets no new one.
    pub fn wants_pod(&self, phase: Phase) -> bool {
        let is_awake = !self.is_asleep() && !matches!(phase, Phase::Expired | Phase::Stopped);
        is_awake && (phase != Phase::Rejected || self.status.pod.is_some())
    }

    /// Whether the workspace's files are, or may turn out to be, still only in a snapshot.
    pub fn awaits_restore(&self) -> bool {
        let Ok(recipe) = self.observed.recipe else { return false };
        match (self.observed.claim, &recipe.workspace) {
            (_, None) => false,
            (Some(claim), _) => claim.is_restoring(),
            // A workspace on record with no claim has come from a backup, and its claim has yet to be adopted.
            (None, Some(wanted)) => {
                wanted.from_snapshot.is_some() || recipe.can_use_prebuild() || self.status.workspace.is_some()
            }
        }
    }

    pub fn start_timeout(&self) -> TimeDelta {
        let prepares = self.pod().is_some_and(|pod| pod.preparation != Preparation::NotBegun);
        if prepares { FIRST_BOOT_TIMEOUT } else { START_TIMEOUT }
    }

    /// Counts this moment as activity, as a proxy does for a request.
    pub fn record_activity(&mut self) {
        let now = lease::waking_time(self.timer.now, self.status.hibernated_at.or(self.status.paused_at));
        self.status.last_activity_at = self.status.last_activity_at.max(Some(now));
    }

    /// Gives up the pod until there is newer activity.
    pub fn hibernate(&mut self) {
        self.stop();
        self.status.hibernated_at = self.status.last_activity_at.max(Some(self.timer.now));
    }

    /// Gives up the pod, and leaves the sandbox neither asleep nor waking.
    pub fn stop(&mut self) {
        self.status.pod = None;
        self.status.woken_at = None;
        self.status.hibernated_at = None;
    }

    /// Drops the pod's record, so that the pod is deleted and another is made.
    pub fn replace_pod(&mut self, why: String) {
        self.status.pod = None;
        self.notices.push(Notice::normal(POD_REPLACED, why));
    }
}
