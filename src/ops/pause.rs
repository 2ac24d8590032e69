//! Pauses a sandbox.

use std::time::Duration;

use kube::ResourceExt;
use porthole::resources::{ConditionStatus, Sandbox, SandboxPhase};

use super::{
    Ops, Result, SandboxView, lifecycle,
    wait::{self, Outcome},
};
use crate::rules::{
    conditions::{self, PAUSED, RESIZE_DEFERRED, RESIZE_REFUSED},
    names::PAUSE_ANNOTATION,
    reason::Reason,
};

impl Ops {
    /// Waits until a sandbox that was asked to pause has done so, or cannot. One that is in use resumes at once.
    pub(super) async fn wait_for_pause(&self, sandbox: Sandbox, timeout: Duration) -> Result<SandboxView> {
        let name = sandbox.name_any();
        let sandbox = match wait::until(self.api(), sandbox, timeout, has_settled).await? {
            Outcome::Reached(sandbox) => sandbox,
            Outcome::TimedOut(_) => {
                let message =
                    format!("sandbox {name} has not paused yet: it will once its pod runs and its agent answers");
                return Err(Reason::Unavailable.because(message).into());
            }
            Outcome::Deleted => return Err(self.sandbox_not_found(&name)),
        };
        let paused = sandbox.status.as_ref().and_then(|status| conditions::find(&status.conditions, PAUSED));
        let obstacle = paused.filter(|paused| {
            paused.status == ConditionStatus::False && ![RESIZE_DEFERRED, RESIZE_REFUSED].contains(&&*paused.reason)
        });
        match (lifecycle::phase(&sandbox), obstacle) {
            (Some(SandboxPhase::Running), Some(obstacle)) => {
                let reason = Reason::named(&obstacle.reason).unwrap_or(Reason::CannotPause);
                Err(reason.because(format!("sandbox {name}: {}", obstacle.message)).into())
            }
            (Some(SandboxPhase::Running | SandboxPhase::Hibernated), _) => Ok((&sandbox).into()),
            _ => Err(lifecycle::not_running(&sandbox)),
        }
    }
}

fn has_settled(sandbox: &Sandbox) -> bool {
    let Some(status) = sandbox.status.as_ref().filter(|_| lifecycle::phase(sandbox).is_some()) else { return false };
    status.handled.as_ref().and_then(|handled| handled.pause.as_ref()) == sandbox.annotations().get(PAUSE_ANNOTATION)
        && (status.paused_at.is_none() || conditions::holds(&status.conditions, PAUSED))
}
