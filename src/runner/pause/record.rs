//! The processes that the runner has stopped, in that order. Each is written down before it is signalled.

use std::{
    fs::{self, File},
    io::{self, Write},
};

use rustix::process::{Pid, Signal, kill_process};

use crate::{
    serve::procfs::{self, Process},
    tunnel::pause::RECORD_PATH,
};

/// Dropping it continues them.
pub struct Record {
    file: File,
    stopped: Vec<u32>,
}

impl Record {
    pub fn create() -> io::Result<Self> {
        Ok(Self { file: File::create_new(RECORD_PATH)?, stopped: Vec::new() })
    }

    /// The inner error is the signal's.
    pub fn stop(&mut self, process: &Process) -> io::Result<rustix::io::Result<()>> {
        self.file.write_all(format!("{} {}\n", process.pid, process.started_at).as_bytes())?;
        self.stopped.push(process.pid);
        Ok(signal(process.pid, Signal::STOP))
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        continue_all(self.stopped.iter().copied());
    }
}

/// Continues what an earlier runner left stopped.
pub fn recover() {
    let Ok(lines) = fs::read_to_string(RECORD_PATH) else { return };
    continue_all(lines.lines().filter_map(|line| {
        let (pid, started_at) = line.split_once(' ')?;
        let process = procfs::read(pid.parse().ok()?)?;
        (started_at.parse() == Ok(process.started_at)).then_some(process.pid)
    }));
}

/// Children first, so that no parent finds one stopped.
fn continue_all(stopped: impl DoubleEndedIterator<Item = u32>) {
    for pid in stopped.rev() {
        // It may have been killed meanwhile.
        let _ = signal(pid, Signal::CONT);
    }
    let _ = fs::remove_file(RECORD_PATH);
}

fn signal(pid: u32, signal: Signal) -> rustix::io::Result<()> {
    kill_process(pid.try_into().ok().and_then(Pid::from_raw).ok_or(rustix::io::Errno::SRCH)?, signal)
}
