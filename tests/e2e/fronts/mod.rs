//! Exposing a port from the CLI, REST, MCP and inside a sandbox, and raw TCP.

mod cli;
pub mod doctor;
pub mod guest;
mod kubeconfig;
pub mod mcp;
mod openapi;
mod permissions;
mod replace;
mod rest;
mod tcp;
pub mod user;

use crate::harness::*;

/// Asks for a URL or a token link as it was handed out.
fn visit(link: &str) -> Call {
    let url = url::Url::parse(link.trim()).unwrap_or_else(|error| panic!("{link:?}: {error}"));
    Site::new(url.as_str()).get(&url[url::Position::BeforePath..])
}

async fn exposure_names(ns: &Namespace) -> Vec<String> {
    ns.list(kind::EXPOSURE, "").await.iter().map(|exposure| exposure.name().into()).collect()
}

/// Asserts an error's status and code, and gives its details.
#[track_caller]
pub fn refused(reply: Reply, status: u16, code: &str) -> Value {
    let error = reply.is(status).json()["error"].take();
    assert_eq!(error["code"], code, "{error}");
    error
}

/// Asserts the CLI's exit code, and that it says why on standard error alone.
#[track_caller]
fn exits(output: Output, code: i32, saying: &str) {
    assert!(output.code == code && output.stderr.contains(saying) && output.stdout.is_empty(), "{output:?}");
}
