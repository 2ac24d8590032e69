//! The `porthole` binary: the CLI, and each part that runs in the cluster.

mod agent;
mod api;
mod auth;
mod cli;
mod cluster;
mod controller;
#[cfg(test)]
mod fixtures;
mod mcp;
mod ops;
mod proxy;
mod rules;
#[cfg(target_os = "linux")]
mod runner;
mod serve;
mod tunnel;

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{CommandFactory, FromArgMatches};
use tokio::runtime::Builder;

use crate::{cli::crds, serve::startup};

/// Each proxied request makes many short-lived allocations, which cost more with the C library's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Stable HTTPS URLs for the ports of Kubernetes sandboxes
#[derive(Debug, clap::Parser)]
#[command(version, max_term_width = 120, after_help = cli::EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    globals: cli::Globals,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Cli(cli::Command),
    /// Print the CustomResourceDefinitions
    #[command(after_help = "Examples:\n  porthole crds | kubectl apply -f -")]
    Crds(crds::Options),
    /// Print a shell's completion script
    #[command(after_help = "Examples:\n  source <(porthole completions bash)")]
    Completions { shell: clap_complete::Shell },
    #[command(hide = true)]
    Api(startup::Options),
    #[command(hide = true)]
    Controller(controller::Options),
    #[command(hide = true)]
    Proxy(startup::Options),
    #[command(hide = true)]
    Agent(agent::Options),
    #[cfg(target_os = "linux")]
    #[command(hide = true, subcommand)]
    Runner(runner::Command),
    /// Do nothing until told to stop
    #[command(hide = true)]
    Idle,
    /// Let all of a pod's users write to the repositories that will be cloned into this workspace
    #[command(hide = true)]
    Share { workspace: PathBuf },
}

fn main() -> ExitCode {
    let Arguments { command, globals } = parse();
    let outcome = match command {
        Command::Cli(command) => block_on(Builder::new_current_thread(), cli::run(command, &globals)),
        Command::Crds(options) => crds::run(&options),
        Command::Completions { shell } => completions(shell),
        Command::Api(options) => block_on(Builder::new_multi_thread(), api::run(options)),
        Command::Controller(options) => block_on(Builder::new_multi_thread(), controller::run(options)),
        Command::Proxy(options) => block_on(runtime_for_all_cpus(), proxy::run(options)),
        Command::Agent(options) => block_on(Builder::new_current_thread(), agent::run(options)),
        #[cfg(target_os = "linux")]
        Command::Runner(command) => runner::run(command),
        Command::Idle => block_on(Builder::new_current_thread(), agent::idle()),
        Command::Share { workspace } => {
            agent::share::run(&workspace);
            Ok(())
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => cli::report(&error, &globals),
    }
}

/// Parses the command line. Help and errors name the program as the user ran it.
fn parse() -> Arguments {
    let is_plugin = std::env::args_os().next().is_some_and(|program| Path::new(&program).ends_with("kubectl-porthole"));
    let command = Arguments::command().bin_name(if is_plugin { "kubectl porthole" } else { "porthole" });
    Arguments::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit())
}

/// With one CPU there is no work to steal, and the simpler scheduler costs less.
fn runtime_for_all_cpus() -> Builder {
    match std::thread::available_parallelism().map(usize::from) {
        Ok(1) => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    }
}

/// Builds the runtime and runs `work` on it.
fn block_on(mut runtime: Builder, work: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    let runtime = runtime.enable_all().build()?;
    let outcome = runtime.block_on(work);
    // A name lookup or a read of standard input may still be blocking a thread.
    runtime.shutdown_background();
    outcome
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // The generator knows nothing of hidden commands, and panics if its reader goes away.
    let all = Arguments::command();
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set());
    let mut command = clap::Command::new("porthole").args(all.get_arguments()).subcommands(shown);
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "porthole", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn every_command_has_examples_and_they_parse() {
        let root = Arguments::command();
        for command in root.get_subcommands().filter(|command| !command.is_hide_set()).chain([&root]) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().filter_map(|line| line.split_once("porthole ")).collect();
            assert!(!examples.is_empty(), "{}", command.get_name());
            for (before, example) in examples {
                // It may be another program's quoted argument.
                let example = if before.ends_with('\'') { example.split('\'').next().unwrap() } else { example };
                let words = example.split(['#', '|', ')']).next().unwrap().split_whitespace();
                Arguments::try_parse_from(["porthole"].into_iter().chain(words)).expect(example);
            }
        }
    }
}
