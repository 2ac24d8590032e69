//! The runner: a process in the user's first container, which runs commands and moves files there.
//!
//! It has that container's user and rights, and no others. Its protocol is in [`crate::tunnel::runner`].
//!
//! - [`launch`] gets it running from a `postStart` hook, and keeps it so. [`hook`] then runs the user's own hook.
//! - [`server`] takes connections, and hands their calls to [`process`] and [`files`], by the rules of [`rpc`].
//!   Those of E2B's SDKs go to [`e2b`]. Files are read and written in [`disk`].
//! - [`activity`] keeps the sandbox awake while there is work, and [`pausing`] holds a [`pause`] for the agent.
//! - [`context`] is what those share.

mod activity;
mod context;
mod disk;
mod e2b;
mod files;
mod hook;
mod launch;
mod pause;
mod pausing;
mod process;
mod rpc;
mod server;

use std::path::PathBuf;

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Start the runner in the background, and then run the container's own hook
    Start {
        /// That hook, in JSON
        #[arg(long)]
        hook: Option<String>,
    },
    /// Run the runner, and run it again if it is killed
    Supervise,
    /// Be the runner
    Serve,
    /// Connect standard input and output to the runner, starting it if need be
    Bridge,
    /// Copy this program into a directory
    Install { directory: PathBuf },
}

pub fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Start { hook } => {
            launch::start()?;
            hook.map_or(Ok(()), |hook| hook::run(&hook))
        }
        Command::Supervise => launch::supervise(),
        Command::Serve => server::run(),
        Command::Bridge => launch::bridge(),
        Command::Install { directory } => launch::install(&directory),
    }
}
