//! One process, from its start until it is forgotten.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use parking_lot::Mutex;
use rustix::process::{self, Pid, Signal, WaitStatus};
use tokio::{sync::watch, time::timeout};

use super::{
    descriptor::{Input, Output},
    log::{self, Log, Stream},
    spawn::{Spawned, Terms},
};
use crate::{
    rules::{
        clock::{self, Time},
        hosts,
    },
    runner::activity::{self, Activity},
    tunnel::runner::{
        failure::{Code, Failure},
        messages::{Config, End, ProcessInfo, Size},
    },
};

/// How far the process may get ahead of a caller that it waits for.
const MAX_BACKLOG: usize = log::CAPACITY + (128 << 10);
/// Once it has exited, what is left in its pipes is taken too.
const MAX_LAST_BACKLOG: usize = MAX_BACKLOG + (2 << 20);
/// After the exit, how long its pipes may stay open. A child that it left in the background holds them for ever.
const LAST_OUTPUT_WAIT: Duration = Duration::from_millis(200);
/// A listing shows this much of a command.
const MAX_SHOWN: usize = 1024;
const END_OF_TRANSMISSION: u8 = 0x04;

pub struct Process {
    pub id: String,
    pub pid: Pid,
    pub has_terminal: bool,
    /// Whether it is a shell on a terminal, which nobody is waiting to end.
    pub is_prompt: bool,
    pub state: watch::Sender<State>,
    shown: Config,
    started_at: Time,
    input: Mutex<Option<Arc<Input>>>,
    /// Whether the last input left a line unfinished. The lock keeps two callers' input from being mixed.
    is_mid_line: tokio::sync::Mutex<bool>,
    activity: Arc<Activity>,
}

#[derive(Default)]
pub struct State {
    pub log: Log,
    /// How far its caller has read, while the process waits for that caller.
    pub caller_at: Option<u64>,
    /// Set once all of its output is in the log.
    pub end: Option<End>,
    status: Option<WaitStatus>,
    timed_out: bool,
    /// From then on, its pid may be another's.
    group_is_gone: bool,
}

impl State {
    pub fn trim(&mut self) {
        self.log.trim(log::CAPACITY, self.caller_at);
    }

    fn has_room(&self) -> bool {
        self.end.is_some() || self.log.cost() < if self.status.is_some() { MAX_LAST_BACKLOG } else { MAX_BACKLOG }
    }
}

impl Process {
    /// Takes over a process that has just been started, and kills its group at its limit.
    pub fn adopt(spawned: Spawned, config: &Config, terms: &Terms, activity: Arc<Activity>) -> Arc<Self> {
        let has_terminal = spawned.outputs.iter().any(|(stream, _)| *stream == Stream::Terminal);
        let is_shell = config.cmd.is_empty() || activity::opens_a_shell([&config.cmd].into_iter().chain(&config.args));
        let process = Arc::new(Self {
            id: hosts::new_id()[..8].into(),
            pid: spawned.pid,
            has_terminal,
            is_prompt: has_terminal && is_shell,
            state: watch::Sender::default(),
            shown: shortened(config),
            started_at: clock::now(),
            input: Mutex::new(spawned.input.map(Arc::new)),
            is_mid_line: tokio::sync::Mutex::default(),
            activity,
        });
        tokio::spawn(process.clone().run(spawned.outputs));
        if let Some(limit) = terms.limit {
            tokio::spawn(process.clone().kill_after(limit, terms.limit_outlasts_exit));
        }
        process
    }

    async fn kill_after(self: Arc<Self>, limit: Duration, outlasts_exit: bool) {
        let is_over = |state: &State| state.group_is_gone || (!outlasts_exit && state.status.is_some());
        if timeout(limit, self.state.subscribe().wait_for(is_over)).await.is_err() {
            self.state.send_modify(|state| state.timed_out = state.status.is_none());
            let _ = self.signal(Signal::KILL);
        }
    }

    async fn run(self: Arc<Self>, outputs: Vec<(Stream, Output)>) {
        let pumps = outputs.into_iter().map(|(stream, output)| tokio::spawn(self.clone().pump(stream, output)));
        let pumps = join_all(pumps.collect::<Vec<_>>());
        let _ = self.state.subscribe().wait_for(|state| state.status.is_some()).await;
        let _ = timeout(LAST_OUTPUT_WAIT, pumps).await;
        self.input.lock().take();
        self.state.send_modify(|state| {
            let code = state.status.and_then(WaitStatus::exit_status);
            let signal = state.status.and_then(WaitStatus::terminating_signal);
            state.end =
                Some(End { exit_code: code.unwrap_or(-1), exited: code.is_some(), signal, timed_out: state.timed_out });
        });
    }

    /// Reads on after the end, and drops what comes, so that a child left in the background meets no closed pipe.
    async fn pump(self: Arc<Self>, stream: Stream, output: Output) {
        let mut states = self.state.subscribe();
        while states.wait_for(State::has_room).await.is_ok()
            && let Some(bytes) = output.read().await
        {
            if self.state.borrow().end.is_some() {
                continue;
            }
            if self.has_terminal {
                self.activity.touch();
            }
            self.state.send_modify(|state| {
                state.log.push(stream, &bytes);
                state.trim();
            });
        }
    }

    pub fn reaped(&self, status: WaitStatus) {
        self.state.send_modify(|state| state.status = Some(status));
    }

    /// Returns whether it, or anything else in its group, is left. Call this after each reaping.
    pub fn check_group(&self) -> bool {
        let is_gone = self.state.borrow().group_is_gone
            || (!self.is_running() && process::test_kill_process_group(self.pid).is_err());
        self.state.send_if_modified(|state| std::mem::replace(&mut state.group_is_gone, is_gone) != is_gone);
        !is_gone
    }

    pub fn is_running(&self) -> bool {
        self.state.borrow().status.is_none()
    }

    /// Signals its whole group. Nothing happens once all of that has ended.
    pub fn signal(&self, signal: Signal) -> Result<(), Failure> {
        if !self.check_group() {
            return Ok(());
        }
        let sent = process::kill_process_group(self.pid, signal).or_else(|_| process::kill_process(self.pid, signal));
        sent.map_err(|errno| Failure::of_io(format!("cannot signal process {}", self.id), &errno.into()))
    }

    pub async fn write(&self, bytes: &[u8]) -> Result<(), Failure> {
        let closed = || Code::FailedPrecondition.because(format!("the input of process {} is closed", self.id));
        let mut is_mid_line = self.is_mid_line.lock().await;
        *is_mid_line = !matches!(bytes.last(), Some(b'\n' | b'\r' | &END_OF_TRANSMISSION));
        let input = self.input.lock().clone().ok_or_else(closed)?;
        let mut states = self.state.subscribe();
        tokio::select! {
            written = input.write_all(bytes) => written.map_err(|_| closed()),
            _ = states.wait_for(|state| state.end.is_some()) => Err(closed()),
        }
    }

    /// A terminal stays open for others, and gets Ctrl-D.
    pub async fn close_input(&self) -> Result<(), Failure> {
        if self.has_terminal {
            // In the middle of a line, the first only passes that line on.
            let times = if *self.is_mid_line.lock().await { 2 } else { 1 };
            return self.write(&vec![END_OF_TRANSMISSION; times]).await;
        }
        self.input.lock().take();
        Ok(())
    }

    pub fn resize(&self, size: Size) -> Result<(), Failure> {
        let terminal = self.input.lock().clone().filter(|_| self.has_terminal);
        let terminal =
            terminal.ok_or_else(|| Code::FailedPrecondition.because(format!("process {} has no terminal", self.id)))?;
        terminal.resize(size).map_err(|error| Failure::of_io("cannot resize the terminal", &error))
    }

    pub fn info(&self) -> ProcessInfo {
        ProcessInfo {
            pid: self.pid.as_raw_pid().unsigned_abs(),
            id: self.id.clone(),
            config: self.shown.clone(),
            tty: self.has_terminal,
            started_at: self.started_at,
            end: self.state.borrow().end.clone(),
        }
    }
}

/// The start of the command, without its variables, which may be secrets.
fn shortened(config: &Config) -> Config {
    let mut room = MAX_SHOWN;
    let args = config.args.iter().map_while(|argument| {
        let shown = (room > 0).then(|| argument[..argument.floor_char_boundary(room)].to_owned());
        room = room.saturating_sub(argument.len() + 1);
        shown
    });
    Config { cmd: config.cmd.clone(), args: args.collect(), cwd: config.cwd.clone(), ..Config::default() }
}
