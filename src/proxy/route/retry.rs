//! Repeats a failed lookup for a moment, since this replica's watch may be behind the API server.

use std::time::Duration;

use tokio::{
    sync::{Notify, Semaphore},
    time::{Instant, sleep, timeout_at},
};

use crate::proxy::protocol::reply::LocalReply;

/// Every 404 waits this long, so its timing does not tell an unknown host from a wrong token.
const NOT_FOUND_WAIT: Duration = Duration::from_millis(500);
/// A host that has expired or stopped may have been brought back a moment ago.
const ENDED_WAIT: Duration = Duration::from_millis(200);
/// Time for the agent to see a port that has just begun to listen, and for the controller to expose it.
const AUTO_EXPOSE_WAIT: Duration = Duration::from_secs(5);
const MAX_WAITING: usize = 2048;
/// Under churn every change would wake every waiting request, so after this many attempts a request polls.
const EAGER_ATTEMPTS: u32 = 16;
const POLL_INTERVAL: Duration = Duration::from_millis(25);

/// Retries lookups, and bounds how many requests wait to do so.
pub struct LookupRetry {
    waiting: Semaphore,
}

impl LookupRetry {
    pub fn new() -> Self {
        Self { waiting: Semaphore::new(MAX_WAITING) }
    }

    /// Calls `attempt`, and again after each change for a moment if it gives a refusal that a newer view could lift.
    pub async fn run<T>(
        &self,
        changes: &Notify,
        mut attempt: impl FnMut() -> Result<T, LocalReply>,
    ) -> Result<T, LocalReply> {
        let started = Instant::now();
        let mut attempts = 0;
        let mut permit = None;
        loop {
            let changed = changes.notified();
            let result = attempt();
            let deadline = match result {
                Err(LocalReply::NotFound) => started + NOT_FOUND_WAIT,
                Err(LocalReply::Expired | LocalReply::Stopped) => started + ENDED_WAIT,
                Err(LocalReply::NotExposedYet) => started + AUTO_EXPOSE_WAIT,
                _ => return result,
            };
            if permit.is_none() {
                permit = self.waiting.try_acquire().ok();
            }
            if permit.is_none() || Instant::now() >= deadline {
                return result;
            }
            attempts += 1;
            if attempts < EAGER_ATTEMPTS {
                let _ = timeout_at(deadline, changed).await;
            } else {
                let _ = timeout_at(deadline, sleep(POLL_INTERVAL)).await;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_miss_ends_with_the_change_that_lifts_it_or_at_its_deadline() {
        let retry = LookupRetry::new();
        let changes = Notify::new();
        let found_at = Instant::now() + Duration::from_millis(7);
        let attempt = || if Instant::now() < found_at { Err(LocalReply::NotFound) } else { Ok(Instant::now()) };
        let change = async {
            tokio::time::sleep_until(found_at).await;
            changes.notify_waiters();
        };
        let (found, ()) = tokio::join!(retry.run(&changes, attempt), change);
        assert_eq!(found, Ok(found_at));
        assert_eq!(retry.run(&changes, || Err::<(), _>(LocalReply::NotFound)).await, Err(LocalReply::NotFound));
        assert_eq!(Instant::now(), found_at + NOT_FOUND_WAIT);
    }
}
