//! The processes that are running, and those that ended lately.

use std::{io, sync::Arc};

use parking_lot::Mutex;
use rustix::process::{self, WaitOptions};
use tokio::signal::unix::{SignalKind, signal};

use super::{
    running::Process,
    spawn::{Terms, spawn},
};
use crate::{
    runner::context::Context,
    tunnel::runner::{
        failure::{Code, Failure},
        messages::{Selector, Start},
    },
};

const MAX_RUNNING: usize = 128;
/// Each keeps its log.
const MAX_ENDED: usize = 32;

pub struct Table {
    pub context: Context,
    /// Ended ones are in the order of their ending.
    processes: Mutex<Vec<Arc<Process>>>,
}

impl Table {
    /// From now on this process adopts and reaps all that its children leave, since a container's first process may not.
    pub fn new(context: Context) -> io::Result<Arc<Self>> {
        process::set_child_subreaper(Some(process::getpid()))?;
        let mut deaths = signal(SignalKind::child())?;
        let table = Arc::new(Self { context, processes: Mutex::default() });
        let reaper = table.clone();
        tokio::spawn(async move {
            while deaths.recv().await.is_some() {
                reaper.reap();
            }
        });
        Ok(table)
    }

    pub fn start(&self, start: &Start, terms: &Terms) -> Result<Arc<Process>, Failure> {
        let mut processes = self.processes.lock();
        if processes.iter().filter(|process| process.is_running()).count() >= MAX_RUNNING {
            let message = format!("the sandbox already runs {MAX_RUNNING} commands, which is the most: end some");
            return Err(Code::ResourceExhausted.because(message));
        }
        let process = Process::adopt(spawn(start, terms)?, &start.process, terms, self.context.activity.clone());
        processes.push(process.clone());
        Ok(process)
    }

    pub fn find(&self, selector: &Selector) -> Result<Arc<Process>, Failure> {
        let is_it = |process: &&Arc<Process>| match selector {
            Selector::Id(id) => process.id == *id,
            Selector::Pid(pid) => process.pid.as_raw_pid().unsigned_abs() == *pid,
        };
        let why = "it ended long ago, or the sandbox has hibernated or its runner restarted since";
        let missing = || Code::NotFound.because(format!("there is no such process: {why}"));
        self.processes.lock().iter().rfind(is_it).cloned().ok_or_else(missing)
    }

    pub fn all(&self) -> Vec<Arc<Process>> {
        self.processes.lock().clone()
    }

    fn reap(&self) {
        let mut processes = self.processes.lock();
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            if let Some(index) = processes.iter().position(|process| process.pid == pid && process.is_running()) {
                processes[index].reaped(status);
                processes[index..].rotate_left(1);
            }
        }
        for process in processes.iter() {
            process.check_group();
        }
        let mut ended = processes.iter().filter(|process| !process.is_running()).count();
        processes.retain(|process| {
            let is_forgotten = ended > MAX_ENDED && !process.is_running();
            ended -= usize::from(is_forgotten);
            !is_forgotten
        });
    }
}
