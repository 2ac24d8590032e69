//! Runs commands in a sandbox, and follows, lists and signals them.

use std::{collections::BTreeMap, time::Duration};

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tokio::time::sleep;
use utoipa::ToSchema;

use super::{Error, Ops, Result, capture::Capture, runner::Subject};
use crate::{
    rules::reason::Reason,
    tunnel::runner::{
        client::Client,
        failure::Failure,
        messages::{Config, End, ProcessInfo, Pty, Size, Start},
        watch::{Progress, Watch},
    },
};

const DEFAULT_SIZE: Size = Size { cols: 80, rows: 24 };
/// How long output that the runner says it has may take to come.
const REPLAY_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_TIMEOUT_SECONDS: u64 = 30 * 24 * 3600;

/// A shell line, or a program and its arguments, which no shell reads.
#[derive(Debug, Deserialize, JsonSchema, ToSchema)]
#[serde(untagged, expecting = "must be a shell line, or an array of a program and its arguments")]
pub enum CommandLine {
    Shell(String),
    Arguments(Vec<String>),
}

/// A command to run.
#[derive(Debug, Deserialize, JsonSchema, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExecRequest {
    /// A line for `sh -c`, or an array of a program and its arguments, which no shell reads.
    pub command: CommandLine,
    /// The directory to run in. The default is the container's working directory, or else the workspace.
    pub cwd: Option<String>,
    /// Environment variables, on top of the container's own.
    pub env: Option<BTreeMap<String, String>>,
    /// Text for its standard input, which is then closed.
    pub stdin: Option<String>,
    /// Kill it, and all that it started, after this long. The default is never.
    pub timeout_seconds: Option<u64>,
    /// Return its id at once, and leave it running. Use this for a server.
    pub background: Option<bool>,
    /// Run it on a terminal, of 80 by 24 until that is resized. All of its output is then in stdout.
    pub tty: Option<bool>,
}

/// What a command has written, and how it ended.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
pub struct Outcome {
    pub id: String,
    /// Null while it still runs. After a signal, 128 plus its number.
    pub exit_code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    /// Whether some of the output was left out. A line in its place says how much.
    pub truncated: bool,
    /// Whether it was killed for its timeout.
    pub timed_out: bool,
    /// How many bytes of output this covers, from the start. Later output follows from here.
    pub cursor: u64,
}

/// A command that runs, or that ended lately.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
#[schema(as = Process)]
pub struct ProcessView {
    pub id: String,
    pub pid: u32,
    /// The program and its arguments, up to 1 KiB. Empty for the default shell.
    pub command: Vec<String>,
    pub tty: bool,
    pub started_at: DateTime<Utc>,
    /// Null while it runs.
    pub exit_code: Option<i32>,
    pub timed_out: bool,
}

/// A signal that was sent.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
pub struct Signalled {
    pub id: String,
    pub signal: String,
}

/// How much of a command a caller waits for.
#[derive(Clone, Copy)]
pub struct Patience {
    pub time: Duration,
    /// For each of its two streams.
    pub bytes: usize,
}

/// A handle on one process. Dropping it leaves the process running.
#[derive(Clone)]
pub struct Process {
    pub id: String,
    client: Client,
}

impl ExecRequest {
    fn to_start(&self, size: Option<Size>, keeps_input_open: bool) -> Result<Start> {
        let invalid = |field, problem: &str| Err(Error::in_field(Reason::InvalidRequest, field, problem));
        let tty = self.tty == Some(true);
        let words = match &self.command {
            CommandLine::Shell(line) => &vec!["sh".into(), "-c".into(), line.clone()],
            CommandLine::Arguments(words) => words,
        };
        let envs = self.env.clone().unwrap_or_default();
        if words.first().map_or(!tty && !keeps_input_open, String::is_empty) {
            return invalid("command", "names no program. Only with tty does an empty array open a shell");
        }
        if envs.keys().any(|name| name.is_empty() || name.contains('=')) {
            return invalid("env", "a name cannot be empty, or have = in it");
        }
        if self.timeout_seconds > Some(MAX_TIMEOUT_SECONDS) {
            return invalid("timeout_seconds", "must be 30 days or less: leave it out for no limit");
        }
        let (cmd, args) = words.split_first().map(|(cmd, args)| (cmd.clone(), args.into())).unwrap_or_default();
        Ok(Start {
            process: Config { cmd, args, envs, cwd: self.cwd.clone() },
            pty: tty.then_some(Pty { size: size.unwrap_or(DEFAULT_SIZE) }),
            stdin: Some(keeps_input_open || self.stdin.is_some()),
        })
    }
}

impl Ops {
    /// Starts a command, for a caller who streams. With `keeps_input_open`, its input is the caller's to close.
    pub async fn start(
        &self,
        sandbox: &str,
        request: ExecRequest,
        size: Option<Size>,
        keeps_input_open: bool,
    ) -> Result<(Process, Watch)> {
        let mut start = request.to_start(size, keeps_input_open)?;
        let timeout = request.timeout_seconds.filter(|seconds| *seconds > 0).map(Duration::from_secs);
        let (client, sandbox) = self.runner_and_sandbox(sandbox, Subject::Process).await?;
        start.process.envs = sandbox.spec.command_env.into_iter().chain(start.process.envs).collect();
        let watch = client.start(&start, timeout).await.map_err(Process::error)?;
        let process = Process { id: watch.started.id.clone(), client };
        if let Some(text) = request.stdin {
            let process = process.clone();
            tokio::spawn(async move {
                // As with a pipe, a program may end without reading it.
                let _ = process.send(text.as_bytes()).await;
                let _ = process.close_input().await;
            });
        }
        Ok((process, watch))
    }

    /// Runs a command, and returns when it ends or patience does. It goes on running in the second case.
    pub async fn exec(&self, sandbox: &str, request: ExecRequest, patience: Patience) -> Result<Outcome> {
        let time = if request.background == Some(true) { Duration::ZERO } else { patience.time };
        let (_, watch) = self.start(sandbox, request, None, false).await?;
        collect(watch, Patience { time, ..patience }, 0).await
    }

    /// Follows a process, from this many bytes into its output.
    pub async fn attach(&self, sandbox: &str, id: &str, from: u64) -> Result<(Process, Watch)> {
        let client = self.runner(sandbox, Subject::Process).await?;
        let watch = client.watch(id, from).await.map_err(Process::error)?;
        Ok((Process { id: id.into(), client }, watch))
    }

    /// Returns what a process has written from `from` on, once it ends or patience does.
    pub async fn output(&self, sandbox: &str, id: &str, from: u64, patience: Patience) -> Result<Outcome> {
        let (_, watch) = self.attach(sandbox, id, from).await?;
        let written = watch.started.written;
        collect(watch, patience, written).await
    }

    /// Lists the commands that run, and those that ended lately, oldest first.
    pub async fn processes(&self, sandbox: &str) -> Result<Vec<ProcessView>> {
        let processes = self.runner(sandbox, Subject::Process).await?.processes().await.map_err(Process::error)?;
        Ok(processes.into_iter().map(ProcessView::from).collect())
    }

    /// Sends a signal, by default TERM, to a command and all that it started.
    pub async fn kill(&self, sandbox: &str, id: &str, signal: Option<&str>) -> Result<Signalled> {
        let process = Process { id: id.into(), client: self.runner(sandbox, Subject::Process).await? };
        let signal = process.signal(signal.unwrap_or("TERM")).await?;
        Ok(Signalled { id: process.id, signal })
    }
}

/// However short the patience, the first `written` bytes are waited for, since they are there.
async fn collect(mut watch: Watch, patience: Patience, written: u64) -> Result<Outcome> {
    let mut stdout = Capture::new(patience.bytes);
    let mut stderr = Capture::new(patience.bytes);
    let mut time_is_up = std::pin::pin!(sleep(patience.time));
    let mut given_up = std::pin::pin!(sleep(patience.time.saturating_add(REPLAY_TIMEOUT)));
    let mut end = None;
    while end.is_none() {
        let is_caught_up = watch.cursor >= written && !watch.started.has_ended;
        let progress = tokio::select! {
            biased;
            () = &mut time_is_up, if is_caught_up => break,
            () = &mut given_up => break,
            progress = watch.next() => progress.map_err(Process::error)?,
        };
        match progress {
            Progress::Stdout(bytes) => stdout.push(&bytes),
            Progress::Stderr(bytes) => stderr.push(&bytes),
            Progress::Gap(bytes) => stdout.skip(bytes),
            Progress::Ended(ended) => end = Some(ended),
        }
    }
    Ok(Outcome {
        id: watch.started.id,
        exit_code: end.as_ref().map(End::shell_code),
        truncated: stdout.is_truncated() || stderr.is_truncated(),
        stdout: stdout.into_text(),
        stderr: stderr.into_text(),
        timed_out: end.is_some_and(|end| end.timed_out),
        cursor: watch.cursor,
    })
}

impl Process {
    /// Words a failure of a call about a process, or of its [`Watch`].
    pub fn error(failure: Failure) -> Error {
        Subject::Process.error(failure)
    }

    pub async fn send(&self, bytes: &[u8]) -> Result<()> {
        self.client.send_input(&self.id, bytes).await.map_err(Self::error)
    }

    pub async fn close_input(&self) -> Result<()> {
        self.client.close_input(&self.id).await.map_err(Self::error)
    }

    pub async fn resize(&self, size: Size) -> Result<()> {
        self.client.resize(&self.id, size).await.map_err(Self::error)
    }

    /// Takes `TERM`, `sigterm` or `15`, and returns it as it was sent.
    pub async fn signal(&self, signal: &str) -> Result<String> {
        let name = signal.trim().to_uppercase().trim_start_matches("SIG").to_owned();
        self.client.signal(&self.id, &name).await.map_err(Self::error)?;
        Ok(name)
    }
}

impl From<ProcessInfo> for ProcessView {
    fn from(ProcessInfo { pid, id, config, tty, started_at, end }: ProcessInfo) -> Self {
        let command = Some(config.cmd).filter(|cmd| !cmd.is_empty()).into_iter().chain(config.args).collect();
        let timed_out = end.as_ref().is_some_and(|end| end.timed_out);
        Self { id, pid, command, tty, started_at, exit_code: end.map(|end| end.shell_code()), timed_out }
    }
}
