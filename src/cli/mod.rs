//! The CLI. Results go to standard output; progress, notices and errors go to standard error.
//!
//! - The commands are in `sandboxes`, `exposures`, `processes`, `copy`, `forward`, `open`, `ports`, `usage`, `keys`,
//!   `doctor` and `crds`.
//! - `session` connects a process in a sandbox to the user's `terminal`.
//! - `globals`, `connect`, `kubeconfig` and `proxy_env` find the cluster and the release.
//! - `port_spec` parses a port argument, `port_forward` calls into a pod, and `output` prints.

mod connect;
mod copy;
pub mod crds;
mod doctor;
mod exposures;
mod forward;
mod globals;
mod keys;
mod kubeconfig;
mod open;
mod output;
mod port_forward;
mod port_spec;
mod ports;
mod processes;
mod proxy_env;
mod sandboxes;
mod session;
mod terminal;
mod usage;

use std::{io, process::ExitCode};

pub use globals::Globals;

use crate::{
    mcp,
    ops::{self, Action, Origin},
    rules::reason::Reason,
};

pub const EXAMPLES: &str = "Examples:
  porthole create web --image python:3 -- python -m http.server 3000
  porthole expose web 3000
  porthole list

Exit codes: 0 done, 1 failed, 2 invalid, 3 not found, 4 conflict, 5 not allowed, 6 unavailable.";

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Create a sandbox, and wait for it to run
    #[command(after_help = "Examples:
  porthole create web --image python:3 -- python -m http.server 3000
  porthole create db --image redis:8 --workspace 1Gi --idle-timeout 10m
  porthole create fork --template shop --from-snapshot before-refactor
  porthole create --template shop --pause-after 2m  # from its pool; prints the name")]
    Create(sandboxes::Create),
    /// List sandboxes
    #[command(after_help = "Examples:\n  porthole sandboxes\n  porthole sandboxes -A -o json")]
    Sandboxes(sandboxes::List),
    /// Run a command in a sandbox, or open a shell
    #[command(after_help = "Examples:
  porthole exec web                               # a shell
  porthole exec web -- npm test
  porthole exec web --detach -- npm run dev       # prints an id for attach and kill
  porthole exec db -i -- psql <dump.sql")]
    Exec(processes::Exec),
    /// List the commands that run in a sandbox, and those that ended lately
    #[command(after_help = "Examples:\n  porthole ps web")]
    Ps(sandboxes::Named),
    /// Replay and follow a command's output, or share its terminal
    #[command(after_help = "Examples:\n  porthole attach web k3x9q2m7\n  porthole attach web k3x9q2m7 --read-only")]
    Attach(processes::Attach),
    /// Send a signal to a command and all that it started
    #[command(after_help = "Examples:\n  porthole kill web k3x9q2m7\n  porthole kill web k3x9q2m7 --signal KILL")]
    Kill(processes::Kill),
    /// Copy a file or a directory into or out of a sandbox
    #[command(after_help = "Examples:\n  porthole cp ./shop web:/workspace\n  porthole cp web:dist/. ./public")]
    Cp(copy::Copy),
    /// Reach a port of a sandbox, without exposing it
    #[command(after_help = "Examples:
  porthole connect db 5432 --listen 5432
  ssh -o ProxyCommand='porthole connect web 22' web")]
    Connect(forward::Connect),
    /// Give a port a URL, and print it
    #[command(after_help = "Examples:
  porthole expose web 3000
  porthole expose web 3000 --access token --ttl 2h  # a secret link
  porthole expose web 3000/https                    # the app serves TLS itself
  porthole expose web 80:20080                      # a URL, and a raw port as well
  porthole expose db 5432/tcp                       # a raw port, chosen for you")]
    Expose(exposures::Expose),
    /// Take a port's URL and token links away
    #[command(after_help = "Examples:\n  porthole unexpose web 3000\n  porthole unexpose web --all")]
    Unexpose(exposures::Unexpose),
    /// List exposures
    #[command(after_help = "Examples:\n  porthole list\n  porthole list web --status all -o json")]
    List(exposures::List),
    /// Make a port's exposure expire later
    #[command(after_help = "Examples:\n  porthole extend web 3000 30m")]
    Extend(exposures::Extend),
    /// End an exposure for good, and keep it as a record
    #[command(after_help = "Examples:\n  porthole revoke web-3000 --reason leaked")]
    Revoke(exposures::Revoke),
    /// Open an exposed port in the browser, signed in if it is Private
    #[command(after_help = "Examples:\n  porthole open web 3000\n  porthole open web 3000 --print")]
    Open(open::Open),
    /// List the ports that a running sandbox listens on
    #[command(after_help = "Examples:\n  porthole ports web")]
    Ports(sandboxes::Named),
    /// Put a sandbox to sleep until its next request
    #[command(after_help = "Examples:\n  porthole hibernate web")]
    Hibernate(sandboxes::Named),
    /// Stop a sandbox's processes until its next use, and keep their memory
    #[command(after_help = "Examples:\n  porthole pause web")]
    Pause(sandboxes::Named),
    /// Wake or resume a sandbox, and wait for it to run
    #[command(after_help = "Examples:\n  porthole wake web")]
    Wake(sandboxes::Awaited),
    /// Stop a sandbox, so that nothing wakes it
    #[command(after_help = "Examples:\n  porthole stop web\n  porthole stop --all -n team-a --reason unpaid")]
    Stop(sandboxes::Stop),
    /// Start a stopped sandbox, and wait for it to run
    #[command(after_help = "Examples:\n  porthole start web")]
    Start(sandboxes::Awaited),
    /// Delete a sandbox, with its exposures and its workspace
    #[command(after_help = "Examples:\n  porthole delete web")]
    Delete(sandboxes::Named),
    /// Take a snapshot of a sandbox's workspace, and print its name
    #[command(after_help = "Examples:\n  porthole snapshot web\n  porthole snapshot web before-refactor")]
    Snapshot(sandboxes::Snapshot),
    /// Show how long sandboxes have run, and what they reserved meanwhile
    #[command(after_help = "Examples:\n  porthole usage\n  porthole usage -A -o json")]
    Usage(usage::Usage),
    /// Check the installation, and name the fix for what is wrong
    #[command(after_help = "Examples:
  porthole doctor
  porthole doctor --live -n team-a  # also try real sandboxes in that namespace")]
    Doctor(doctor::Options),
    /// Be the app in the sandboxes of `doctor --live`
    #[command(hide = true, name = doctor::app::COMMAND)]
    DoctorApp,
    /// List, rotate and retire the keys that sign tickets and cookies
    #[command(
        subcommand,
        after_help = "Examples:
  porthole keys rotate
  porthole keys list
  porthole keys retire key-1"
    )]
    Keys(keys::Command),
    /// Serve MCP on standard input and output
    #[command(after_help = "Examples:\n  porthole mcp -n team-a")]
    Mcp,
}

/// Connects to the cluster and runs one command.
pub async fn run(command: Command, globals: &Globals) -> anyhow::Result<()> {
    let ops = || globals.ops(Origin::Cli);
    let format = globals.output;
    match command {
        Command::Create(create) => create.run(&ops().await?, format).await,
        Command::Sandboxes(list) => list.run(&ops().await?, format).await,
        Command::Exec(exec) => exec.run(&ops().await?, format).await,
        Command::Ps(named) => processes::list(&ops().await?, &named.sandbox, format).await,
        Command::Attach(attach) => attach.run(&ops().await?).await,
        Command::Kill(kill) => kill.run(&ops().await?, format).await,
        Command::Cp(copy) => copy.run(&ops().await?, format).await,
        Command::Connect(connect) => connect.run(&ops().await?).await,
        Command::Expose(expose) => expose.run(&ops().await?, format).await,
        Command::Unexpose(unexpose) => unexpose.run(&ops().await?, format).await,
        Command::List(list) => list.run(&ops().await?, format).await,
        Command::Extend(extend) => extend.run(&ops().await?, format).await,
        Command::Revoke(revoke) => revoke.run(&ops().await?, format).await,
        Command::Open(open) => open.run(&ops().await?, format).await,
        Command::Ports(named) => ports::run(&ops().await?, &named.sandbox, format).await,
        Command::Hibernate(named) => named.hibernate(&ops().await?, format).await,
        Command::Pause(named) => named.pause(&ops().await?, format).await,
        Command::Wake(awaited) => awaited.run(&ops().await?, Action::Wake, format).await,
        Command::Stop(stop) => stop.run(&ops().await?, format).await,
        Command::Start(awaited) => awaited.run(&ops().await?, Action::Start, format).await,
        Command::Delete(named) => named.delete(&ops().await?, format).await,
        Command::Snapshot(snapshot) => snapshot.run(&ops().await?, format).await,
        Command::Usage(usage) => usage.run(&ops().await?, format).await,
        Command::Doctor(options) => doctor::run(&options, globals).await,
        Command::DoctorApp => doctor::app::run().await,
        Command::Keys(command) => command.run(&ops().await?, format).await,
        Command::Mcp => mcp::serve_stdio(mcp::host::server(globals.ops(Origin::Mcp).await?)).await,
    }
}

/// Prints an error, and gives the exit code for its kind.
pub fn report(error: &anyhow::Error, globals: &Globals) -> ExitCode {
    if let Some(output::ExitCode(code)) = error.downcast_ref() {
        return ExitCode::from(*code);
    }
    // The reader, such as `head`, has all that it wants.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let Some(error) = error.downcast_ref::<ops::Error>() else {
        output::note(format!("error: {error:#}"));
        return ExitCode::FAILURE;
    };
    match globals.output.and_then(|format| format.render(&error.body()).ok()) {
        Some(rendered) => eprint!("{rendered}"),
        None => output::note(format!("error: {error} ({})", error.reason.code())),
    }
    ExitCode::from(exit_code(error.reason))
}

fn exit_code(reason: Reason) -> u8 {
    match reason.status() {
        404 => 3,
        409 => 4,
        401 | 403 => 5,
        429 | 500.. => 6,
        _ => 2,
    }
}
