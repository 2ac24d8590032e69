//! Commands, terminals and files in a sandbox, from every front.

mod activity;
mod commands;
mod connect;
mod files;
mod images;
mod rights;
mod terminal;

use crate::harness::*;

/// A sandbox with a runner, whose own process does nothing and reaps nothing.
pub fn workbench(name: &str) -> Manifest {
    sandbox(name).command(&["sleep", "infinity"]).spec("runner", true)
}

/// Runs a shell line in a sandbox by the CLI.
pub fn shell(ns: &Namespace, sandbox: &str, line: &str) -> Run {
    ns.porthole(&["exec", sandbox, "--", "sh", "-c", line])
}
