//! Holds the sandbox paused, and resumes it at the first use of a tunnel.
//!
//! The runner keeps processes stopped only while the agent's call to it is open. So resuming needs neither the
//! controller nor Kubernetes, and an agent that is killed resumes the sandbox.

use std::{io, path::Path, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::{
    io::AsyncBufReadExt,
    sync::watch,
    time::{Instant, sleep},
};
use tokio_util::task::AbortOnDropHandle;

use super::app::{self, POLL_INTERVAL};
use crate::{
    rules::clock::Time,
    serve::procfs::{self, Process},
    tunnel::{
        Tunnel, lines,
        pause::{Order, RECORD_PATH, State, Verb},
        runner::{
            OUTPUT_WINDOW,
            client::Client,
            failure::{Code, Failure},
            messages::Paused,
        },
    },
};

/// How long a runner that was killed takes to come back.
const RUNNER_WAIT: Duration = Duration::from_secs(2);
/// The same, if its whole container was, and the kubelet backs off.
const STRANDED_AFTER: Duration = Duration::from_secs(20);
/// A paused pod that uses this much CPU in this long is running, whatever its runner says.
const CPU_ALLOWANCE: Duration = Duration::from_millis(500);
const CPU_WINDOW: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Pauser {
    /// The task whose call to the runner holds the pause.
    holder: Mutex<Option<AbortOnDropHandle<()>>>,
    latest: watch::Sender<Option<Latest>>,
}

struct Latest {
    id: Time,
    /// `None` while processes are being stopped.
    state: Option<State>,
}

fn holds(latest: &Option<Latest>) -> bool {
    matches!(latest, Some(Latest { state: None | Some(State::Paused { .. }), .. }))
}

impl Pauser {
    /// This is on the path of every request, and costs one lock unless the sandbox is paused.
    pub fn resume(&self) {
        let Some(holder) = self.holder.lock().take() else { return };
        drop(holder);
        if holds(&self.latest.borrow()) {
            self.set_state(State::Running);
        }
    }

    /// Runs `work` once the sandbox is not paused, and gives it up if a pause begins.
    pub async fn while_running<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut changes = self.latest.subscribe();
        let _ = changes.wait_for(|latest| !holds(latest)).await;
        tokio::select! {
            done = work => Some(done),
            _ = changes.wait_for(holds) => None,
        }
    }

    /// Serves a pause channel, until the caller closes it.
    pub async fn serve(self: &Arc<Self>, mut tunnel: Tunnel) -> io::Result<()> {
        let order: Order = lines::receive(&mut tunnel).await?;
        self.obey(order);
        let mut changes = self.latest.subscribe();
        loop {
            let state = match &*changes.borrow_and_update() {
                Some(latest) if latest.id == order.id => latest.state.clone(),
                _ => Some(State::Running),
            };
            match state {
                None => {}
                Some(State::Running) if !self.all_continued().await => {
                    lines::send(&mut tunnel, &State::Stranded).await?
                }
                Some(state) => lines::send(&mut tunnel, &state).await?,
            }
            tokio::select! {
                _ = changes.changed() => {}
                _ = tunnel.fill_buf() => return Ok(()),
            }
        }
    }

    fn obey(self: &Arc<Self>, Order { id, verb }: Order) {
        let known = self.latest.borrow().as_ref().map(|latest| latest.id);
        match verb {
            Verb::Pause | Verb::PauseIfIdle if known != Some(id) => {
                self.latest.send_replace(Some(Latest { id, state: None }));
                let holding = tokio::spawn(self.clone().hold(verb == Verb::PauseIfIdle));
                *self.holder.lock() = Some(AbortOnDropHandle::new(holding));
            }
            // One that is late must not end the next pause.
            Verb::Resume if known <= Some(id) => {
                self.resume();
                self.latest.send_replace(Some(Latest { id, state: Some(State::Running) }));
            }
            _ => {}
        }
    }

    async fn hold(self: Arc<Self>, only_if_idle: bool) {
        self.set_state(match self.try_hold(only_if_idle).await {
            Err(failure) if failure.code != Code::FailedPrecondition => State::Failed { why: failure.message },
            _ => State::Running,
        });
    }

    async fn try_hold(&self, only_if_idle: bool) -> Result<(), Failure> {
        let stream = app::connect_to_runner(RUNNER_WAIT).await;
        let stream = stream.ok_or_else(|| Code::Unavailable.because("its runner does not answer"))?;
        let (Paused { left_running }, mut call) =
            Client::over(stream, OUTPUT_WINDOW).await?.pause(only_if_idle).await?;
        let is_whole = left_running.is_empty();
        // Requests and bills follow from this, so it is not left to the runner, which is the guest's.
        let resident_bytes = others().map(|process| process.resident_bytes).sum();
        self.set_state(State::Paused { resident_bytes, left_running });
        tokio::select! {
            _ = call.next::<Paused>() => {}
            () = uses_cpu(), if is_whole => {}
        }
        Ok(())
    }

    fn set_state(&self, state: State) {
        self.latest.send_modify(|latest| {
            if let Some(latest) = latest {
                latest.state = Some(state);
            }
        });
    }

    /// Waits until the runner, or its successor, has continued what it stopped.
    async fn all_continued(&self) -> bool {
        let deadline = Instant::now() + STRANDED_AFTER;
        while Path::new(RECORD_PATH).exists() && !holds(&self.latest.borrow()) {
            if Instant::now() > deadline {
                return false;
            }
            sleep(POLL_INTERVAL).await;
        }
        true
    }
}

fn others() -> impl Iterator<Item = Process> {
    procfs::list().into_iter().filter(|process| process.pid != std::process::id())
}

async fn uses_cpu() {
    let total = || others().map(|process| process.cpu + process.reaped_cpu).sum::<Duration>();
    let mut before = total();
    loop {
        sleep(CPU_WINDOW).await;
        let now = total();
        if now.saturating_sub(before) > CPU_ALLOWANCE {
            return;
        }
        before = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[tokio::test]
    async fn a_pause_begins_once_and_not_at_all_if_its_end_comes_first() {
        let pauser = Arc::new(Pauser::default());
        let holds_after = |second, verb| {
            pauser.obey(Order { id: at(second), verb });
            holds(&pauser.latest.borrow())
        };
        assert!(!holds_after(1, Verb::Resume) && !holds_after(1, Verb::Pause));
        assert!(!holds_after(2, Verb::Watch) && holds_after(2, Verb::Pause));
        assert!(holds_after(1, Verb::Resume));
        pauser.resume();
        assert!(!holds_after(2, Verb::Pause));
        assert!(holds_after(3, Verb::PauseIfIdle) && !holds_after(3, Verb::Resume));
    }
}
