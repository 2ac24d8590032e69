//! Has a sandbox awake for a call that goes straight to its pod, and so passes no proxy that would see to that.

use std::{convert::Infallible, time::Duration};

use kube::ResourceExt;
use porthole::resources::{Sandbox, SandboxPhase};

use super::{
    Action, Ops, Origin, Result, START_WAIT, lifecycle, pool,
    wait::{self, Outcome},
};
use crate::rules::{clock, lease::Lease, reason::Reason};

/// However long its lease is, since an edit may shorten it.
const LONGEST_WAIT: Duration = Duration::from_secs(4);
const SHORTEST_WAIT: Duration = Duration::from_secs(1);
/// E2B's SDKs give up on a call after a minute.
pub(super) const E2B_WAIT: Duration = Duration::from_secs(55);

impl Ops {
    /// Wakes a sandbox, and waits until its containers have started. Returns whether it had to wait.
    pub async fn ensure_awake(&self, name: &str) -> Result<bool> {
        self.check_permission::<Sandbox>(&["get"], Some(name)).await?;
        let mut sandbox = self.fetch_sandbox(name).await?;
        pool::check_is_not_pooled(&sandbox)?;
        if is_paused(&sandbox) {
            sandbox = self.apply(name, &Action::Wake).await?;
        }
        let had_a_pod = has_started(&sandbox);
        self.awake(sandbox).await.map(|_| !had_a_pod)
    }

    /// Renews the sandbox's lease whenever that is half spent, and ends any pause, under which a connection would hang.
    /// It does not wake one that somebody has hibernated.
    pub async fn stay_awake(&self, name: &str) -> Result<Infallible> {
        loop {
            let sandbox = self.fetch_sandbox(name).await?;
            let lease = Lease::of_sandbox(&sandbox, &self.settings).filter(|_| has_started(&sandbox));
            match lease.map(|lease| (lease.renew_at() - clock::now()).to_std()) {
                _ if is_paused(&sandbox) => drop(self.apply(name, &Action::Wake).await?),
                Some(Err(_overdue)) => drop(self.apply(name, &Action::Wake).await?),
                Some(Ok(left)) => tokio::time::sleep(left.min(LONGEST_WAIT)).await,
                None => tokio::time::sleep(SHORTEST_WAIT).await,
            }
        }
    }

    /// Returns the sandbox once it has a pod with an address. The pod need not be ready: a command may be the cure.
    pub(super) async fn awake(&self, mut sandbox: Sandbox) -> Result<Sandbox> {
        use SandboxPhase::*;
        let name = sandbox.name_any();
        // As in the proxy, a lease that is about to end is renewed first, so that no call races a hibernation.
        let is_safe = Lease::of_sandbox(&sandbox, &self.settings).is_some_and(|lease| lease.is_safe(clock::now()));
        if !is_safe || sandbox.status.as_ref().is_some_and(|status| status.hibernated_at.is_some()) {
            sandbox = self.apply(&name, &Action::Wake).await?;
        }
        let limit = match self.caller.origin {
            Origin::Cli => Duration::from_secs(300),
            Origin::E2b => E2B_WAIT,
            _ => START_WAIT,
        };
        let has_settled = |sandbox: &Sandbox| {
            has_started(sandbox) || !matches!(lifecycle::phase(sandbox), None | Some(Starting | Waking))
        };
        match wait::until(self.api(), sandbox, limit, has_settled).await? {
            Outcome::Reached(sandbox) if has_started(&sandbox) => Ok(sandbox),
            Outcome::Reached(sandbox) => Err(lifecycle::not_running(&sandbox)),
            Outcome::TimedOut(sandbox) => {
                let state = lifecycle::not_running(&sandbox);
                Err(Reason::Unavailable.because(format!("{state}. Nothing was done, so call again")).into())
            }
            Outcome::Deleted => Err(self.sandbox_not_found(&name)),
        }
    }
}

/// Whether it is paused, and nothing has asked for a resume since.
fn is_paused(sandbox: &Sandbox) -> bool {
    let Some(status) = &sandbox.status else { return false };
    status.pod.as_ref().and_then(|record| record.idle_since).is_some_and(|since| status.last_activity_at <= Some(since))
}

fn has_started(sandbox: &Sandbox) -> bool {
    let record = sandbox.status.as_ref().and_then(|status| status.pod.as_ref());
    // A release from before the runner records no address.
    lifecycle::phase(sandbox).is_some() && record.is_some_and(|record| record.ip.is_some() || record.ready_at.is_some())
}
