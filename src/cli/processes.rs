//! `exec`, `ps`, `attach` and `kill`.

use std::io::{self, IsTerminal};

use serde_json::json;

use super::{
    exposures::seconds,
    output::{Format, human_duration, note, show, table, with_spinner},
    sandboxes::parse_env_var,
    session::Session,
    terminal,
};
use crate::{
    ops::{CommandLine, ExecRequest, Ops, ProcessView},
    rules::clock,
};

/// How much of a command a table shows.
const COMMAND_WIDTH: usize = 80;

#[derive(Debug, clap::Args)]
pub struct Exec {
    /// The sandbox's name
    sandbox: String,
    /// Pass standard input to the command
    #[arg(short = 'i', long)]
    stdin: bool,
    /// Run it on a terminal; with -i, Ctrl-] detaches
    #[arg(short, long)]
    tty: bool,
    /// Print its id, and leave it running
    #[arg(short, long)]
    detach: bool,
    /// The directory to run in [default: the container's, or else the workspace]
    #[arg(long, value_name = "DIR")]
    cwd: Option<String>,
    /// Set an environment variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_env_var)]
    env: Vec<(String, String)>,
    /// Kill it, and all that it started, after this long [default: never]
    #[arg(long, value_name = "DURATION")]
    timeout: Option<String>,
    /// The program and its arguments, which no shell reads [default: a shell]
    #[arg(last = true)]
    command: Vec<String>,
}

impl Exec {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let Self { sandbox, detach, .. } = self;
        let is_shell = self.command.is_empty();
        let sends_input = self.stdin || is_shell;
        let request = ExecRequest {
            command: CommandLine::Arguments(self.command),
            cwd: self.cwd,
            env: Some(self.env.into_iter().collect()),
            stdin: None,
            timeout_seconds: self.timeout.map(|text| seconds("--timeout", &text)).transpose()?,
            background: Some(detach),
            tty: Some(self.tty || (is_shell && (detach || io::stdin().is_terminal()))),
        };
        let starting = ops.start(&sandbox, request, terminal::size(), sends_input);
        let (process, watch) = with_spinner(format!("Reaching {sandbox}"), starting).await?;
        if detach {
            return show(format, &json!({"id": process.id}), [process.id.clone()]);
        }
        Session { sandbox: &sandbox, process, sends_input, is_owner: true }.run(watch).await
    }
}

#[derive(Debug, clap::Args)]
pub struct Attach {
    /// The sandbox's name
    sandbox: String,
    /// The command's id, as `ps` shows it
    id: String,
    /// Pass standard input to it, as is done anyway from one terminal to another
    #[arg(short = 'i', long)]
    stdin: bool,
    /// Only watch a terminal: send it no keys, and leave its size alone
    #[arg(long, conflicts_with = "stdin")]
    read_only: bool,
}

impl Attach {
    pub async fn run(self, ops: &Ops) -> anyhow::Result<()> {
        let attaching = ops.attach(&self.sandbox, self.id.trim(), 0);
        let (process, watch) = with_spinner(format!("Reaching {}", self.sandbox), attaching).await?;
        let shares_terminal = watch.started.tty && io::stdin().is_terminal() && !self.read_only;
        if shares_terminal {
            note("Ctrl-] detaches.");
        }
        Session { sandbox: &self.sandbox, process, sends_input: self.stdin || shares_terminal, is_owner: false }
            .run(watch)
            .await
    }
}

#[derive(Debug, clap::Args)]
pub struct Kill {
    /// The sandbox's name
    sandbox: String,
    /// The command's id, as `ps` shows it
    id: String,
    /// A name such as KILL or INT, or a number [default: TERM]
    #[arg(short, long)]
    signal: Option<String>,
}

impl Kill {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let sent = ops.kill(&self.sandbox, self.id.trim(), self.signal.as_deref()).await?;
        show(format, &sent, [format!("signal {} sent to {}", sent.signal, sent.id)])
    }
}

pub async fn list(ops: &Ops, sandbox: &str, format: Option<Format>) -> anyhow::Result<()> {
    let processes = with_spinner(format!("Reaching {sandbox}"), ops.processes(sandbox)).await?;
    if processes.is_empty() && format.is_none() {
        note(format!("No commands have been run in sandbox {sandbox} since it last started."));
    }
    show(format, &processes, table(["ID", "PID", "STATUS", "TTY", "AGE", "COMMAND"], processes.iter().map(row))?)
}

fn row(process: &ProcessView) -> [String; 6] {
    let status = match process.exit_code {
        None => "running".into(),
        Some(_) if process.timed_out => "timed out".into(),
        Some(code) => format!("exited {code}"),
    };
    let command = if process.command.is_empty() { "(shell)".into() } else { process.command.join(" ") };
    [
        process.id.clone(),
        process.pid.to_string(),
        status,
        if process.tty { "yes" } else { "no" }.into(),
        human_duration(clock::now() - process.started_at),
        command.chars().take(COMMAND_WIDTH).collect(),
    ]
}
