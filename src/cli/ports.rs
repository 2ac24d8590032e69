//! `ports`: asks a sandbox's guest API, through a port-forward.

use anyhow::{Context, ensure};
use http::Method;

use super::{
    output::{Format, note, or_dash, show, table, with_spinner},
    port_forward,
};
use crate::{
    ops::{self, ListeningPort, Ops},
    rules::{names::GUEST_PORT, reason::Reason},
};

/// Prints the ports that a running sandbox listens on.
pub async fn run(ops: &Ops, name: &str, format: Option<Format>) -> anyhow::Result<()> {
    let status = ops.sandbox(name).await?.status;
    if status != "running" {
        let advice = match status.as_str() {
            "hibernated" => format!("run `porthole wake {name}`"),
            "stopped" => format!("run `porthole start {name}`"),
            _ => "ask again once it runs".into(),
        };
        let refusal = Reason::SandboxNotRunning.because(format!("sandbox {name} is {status}: {advice}"));
        return Err(ops::Error::from(refusal).into());
    }
    let ports = with_spinner(format!("Asking {name}"), ask_agent(ops, name)).await?;
    if ports.is_empty() && format.is_none() {
        note(format!("Nothing listens in sandbox {name}."));
    }
    let rows = ports.iter().map(|listening| {
        [
            listening.port.to_string(),
            listening.address.clone(),
            if listening.exposed { "yes" } else { "no" }.into(),
            or_dash(listening.url.as_ref()),
        ]
    });
    show(format, &ports, table(["PORT", "ADDRESS", "EXPOSED", "URL"], rows)?)
}

pub async fn ask_agent(ops: &Ops, name: &str) -> anyhow::Result<Vec<ListeningPort>> {
    let reply = port_forward::call(ops, name, GUEST_PORT, Method::GET, "/v1/self/ports").await?;
    ensure!(reply.status.is_success(), "the sandbox's agent answered {}: {}", reply.status, reply.error_message());
    serde_json::from_slice(&reply.body).context("cannot read the agent's answer")
}
