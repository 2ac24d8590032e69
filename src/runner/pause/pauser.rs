//! The one pause that there can be at a time.

use std::{collections::HashSet, io, sync::Arc, time::Duration};

use parking_lot::Mutex;
use rustix::io::Errno;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::{
    order,
    record::{self, Record},
};
use crate::{serve::procfs, tunnel::pause::RECORD_PATH};

/// A process stops only once it gets a CPU, and not at all while it waits for a disk.
const STOP_WAIT: Duration = Duration::from_secs(2);
const STOP_POLL: Duration = Duration::from_millis(1);
/// Far more generations of processes than any real tree has.
const MAX_ROUNDS: usize = 1000;

pub struct Pauser {
    current: Mutex<Option<Current>>,
}

struct Current {
    record: Record,
    ended: CancellationToken,
}

/// Dropping it resumes the processes.
pub struct Pause {
    pauser: Arc<Pauser>,
    ended: CancellationToken,
}

impl Pauser {
    pub fn new() -> Arc<Self> {
        record::recover();
        Arc::new(Self { current: Mutex::default() })
    }

    pub fn is_paused(&self) -> bool {
        self.current.lock().is_some()
    }

    pub fn resume(&self) {
        if let Some(current) = self.current.lock().take() {
            current.ended.cancel();
        }
    }

    /// Begins a pause, in place of any other. Nothing is stopped yet.
    pub fn begin(self: &Arc<Self>) -> io::Result<Pause> {
        self.resume();
        let ended = CancellationToken::new();
        *self.current.lock() =
            Some(Current { record: Record::create().map_err(naming_the_record)?, ended: ended.clone() });
        Ok(Pause { pauser: self.clone(), ended })
    }
}

impl Pause {
    /// Stops all that it can, and returns the names of the processes that are another user's.
    pub async fn stop_all(&self) -> io::Result<Vec<String>> {
        let mut signalled = HashSet::new();
        let mut spared = HashSet::new();
        let mut refused = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let all = procfs::list();
            // Input by `kubectl exec` passes no part of Porthole, so nothing would resume a shell that was stopped.
            spared.extend(procfs::execs(&all).iter().map(|exec| exec.pid));
            let round = order::next_to_stop(&all, &signalled, &spared);
            if round.is_empty() {
                return Ok(refused);
            }
            let mut stopping = Vec::new();
            for process in round {
                let mut current = self.pauser.current.lock();
                let Some(current) = current.as_mut().filter(|_| !self.ended.is_cancelled()) else { return Ok(refused) };
                signalled.insert(process.pid);
                if current.record.stop(process).map_err(naming_the_record)? == Err(Errno::PERM) {
                    spared.insert(process.pid);
                    refused.push(process.name.clone());
                } else {
                    stopping.push(process.pid);
                }
            }
            self.ended.run_until_cancelled(until_stopped(stopping)).await;
        }
        Err(io::Error::other("new processes keep appearing"))
    }

    /// Waits until something resumes the processes.
    pub async fn ended(&self) {
        self.ended.cancelled().await;
    }

    pub fn has_ended(&self) -> bool {
        self.ended.is_cancelled()
    }
}

impl Drop for Pause {
    fn drop(&mut self) {
        if !self.has_ended() {
            self.pauser.resume();
        }
    }
}

async fn until_stopped(mut pids: Vec<u32>) {
    let deadline = Instant::now() + STOP_WAIT;
    while !pids.is_empty() && Instant::now() < deadline {
        sleep(STOP_POLL).await;
        pids.retain(|pid| procfs::read(*pid).is_some_and(|process| process.is_running));
    }
}

fn naming_the_record(error: io::Error) -> io::Error {
    io::Error::other(format!("cannot write {RECORD_PATH}: {error}"))
}
