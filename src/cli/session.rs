//! Connects this program's input, output and signals to a process in a sandbox.

use std::{future::pending, io, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWrite, AsyncWriteExt},
    signal::unix::{SignalKind, signal},
    sync::mpsc,
    time::timeout,
};

use super::{
    output::{ExitCode, note},
    terminal::{self, RawMode},
};
use crate::{
    ops::Process,
    tunnel::runner::{
        blocking::PIECE_SIZE,
        messages::End,
        watch::{Progress, Watch},
    },
};

/// Ctrl-], as in telnet.
const DETACH_KEY: u8 = 0x1d;
/// How many reads of standard input may wait for the process.
const INPUT_BACKLOG: usize = 64;
/// As `timeout` exits.
const TIMED_OUT: u8 = 124;
/// How long a program on a terminal may take no input, with that backlog full.
const STUCK_AFTER: Duration = Duration::from_secs(2);
/// As after Ctrl-C.
const INTERRUPTED: u8 = 130;

pub struct Session<'a> {
    pub sandbox: &'a str,
    pub process: Process,
    pub sends_input: bool,
    /// Whether this caller started it. Only then are its signals, and the end of its input, passed on.
    pub is_owner: bool,
}

enum Leaving {
    Ended(End),
    Detached,
    Interrupted,
}

impl Session<'_> {
    /// Returns when the process ends, with its code as an [`ExitCode`] unless that is 0.
    pub async fn run(&self, watch: Watch) -> anyhow::Result<()> {
        let raw_mode = if watch.started.tty && self.sends_input { RawMode::enter() } else { None };
        let is_raw = raw_mode.is_some();
        let left = tokio::select! {
            ended = self.show_output(watch, is_raw) => ended.map(Leaving::Ended),
            () = self.pass_input(is_raw) => Ok(Leaving::Detached),
            failed = self.pass_size(), if is_raw => Err(failed.into()),
            interrupted = self.pass_signals() => interrupted.map(|()| Leaving::Interrupted).map_err(Into::into),
        };
        if is_raw && !matches!(left, Ok(Leaving::Ended(_))) {
            eprint!("{}\r\n", terminal::RESET);
        }
        drop(raw_mode);
        let Self { sandbox, process: Process { id, .. }, .. } = self;
        let code = match left? {
            Leaving::Ended(end) if end.timed_out => {
                note("error: the command ran past its timeout, and was killed");
                TIMED_OUT
            }
            Leaving::Ended(end) => u8::try_from(end.shell_code()).unwrap_or(u8::MAX),
            leaving => {
                note(format!("It may still be running. To go back: porthole attach {sandbox} {id}"));
                if matches!(leaving, Leaving::Interrupted) { INTERRUPTED } else { 0 }
            }
        };
        if code == 0 { Ok(()) } else { Err(ExitCode(code).into()) }
    }

    async fn show_output(&self, mut watch: Watch, is_raw: bool) -> anyhow::Result<End> {
        let (mut stdout, mut stderr) = (tokio::io::stdout(), tokio::io::stderr());
        loop {
            let shown = match watch.next().await.map_err(Process::error)? {
                Progress::Stdout(bytes) => show(&mut stdout, &bytes).await,
                Progress::Stderr(bytes) => show(&mut stderr, &bytes).await,
                Progress::Gap(bytes) => {
                    let line_end = if is_raw { "\r\n" } else { "\n" };
                    show(&mut stderr, format!("[{bytes} bytes of output are no longer kept]{line_end}").as_bytes())
                        .await
                }
                Progress::Ended(end) => return Ok(end),
            };
            // As in `porthole exec web -- yes | head`, which must not leave it running.
            if shown.is_err() && self.is_owner {
                self.process.signal("PIPE").await?;
            }
            shown?;
        }
    }

    /// Returns only if the user detaches. The output tells of a process that no longer takes input.
    async fn pass_input(&self, is_raw: bool) {
        let (typed, mut waiting) = mpsc::channel::<Vec<u8>>(INPUT_BACKLOG);
        let sending = async {
            while let Some(bytes) = waiting.recv().await {
                let _ = self.process.send(&bytes).await;
            }
        };
        let mut sending = std::pin::pin!(sending);
        if self.sends_input {
            let has_detached = tokio::select! {
                has_detached = read_input(typed, is_raw) => has_detached,
                () = &mut sending => false,
            };
            if has_detached {
                return;
            }
            sending.await;
            if self.is_owner {
                let _ = self.process.close_input().await;
            }
        }
        pending().await
    }

    async fn pass_size(&self) -> io::Error {
        let mut changes = match signal(SignalKind::window_change()) {
            Ok(changes) => changes,
            Err(error) => return error,
        };
        loop {
            if let Some(size) = terminal::size() {
                let _ = self.process.resize(size).await;
            }
            changes.recv().await;
        }
    }

    /// The owner's first signal goes to the process. Returns at any other.
    async fn pass_signals(&self) -> io::Result<()> {
        let mut interrupts = signal(SignalKind::interrupt())?;
        let mut terminations = signal(SignalKind::terminate())?;
        let mut next = async || {
            tokio::select! {
                _ = interrupts.recv() => "INT",
                _ = terminations.recv() => "TERM",
            }
        };
        let first = next().await;
        if self.is_owner {
            let passing = async {
                let _ = self.process.signal(first).await;
                pending().await
            };
            tokio::select! {
                () = passing => {}
                _ = next() => {}
            }
        }
        Ok(())
    }
}

/// Reads until the end of the input, and returns whether that came by detaching.
async fn read_input(typed: mpsc::Sender<Vec<u8>>, is_raw: bool) -> bool {
    let mut stdin = tokio::io::stdin();
    let mut buffer = vec![0; PIECE_SIZE];
    loop {
        let length = stdin.read(&mut buffer).await.unwrap_or(0);
        let bytes = buffer[..length].to_vec();
        // In raw mode the input ends only when the terminal is closed.
        if length == 0 || (is_raw && bytes.contains(&DETACH_KEY)) {
            return is_raw;
        }
        // As a terminal does, this drops keys that a stuck program has no room for, and so still sees the detach key.
        let _ = timeout(if is_raw { STUCK_AFTER } else { Duration::MAX }, typed.send(bytes)).await;
    }
}

async fn show(out: &mut (impl AsyncWrite + Unpin), bytes: &[u8]) -> io::Result<()> {
    out.write_all(bytes).await?;
    out.flush().await
}
