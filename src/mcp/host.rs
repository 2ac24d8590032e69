//! The tools for an agent that manages sandboxes from outside.

use std::sync::LazyLock;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    server::Server,
    target::{InNamespace, OnSandbox},
    tool::{Effect, Port, Tool},
    work,
};
use crate::ops::{
    Action, CreateRequest, Deleted, ExposeRequest, Exposed, ExposureView, Filter, Ops, Removed, Result, START_WAIT,
    SandboxView, SnapshotRequest, SnapshotView, input::Nothing,
};

const INSTRUCTIONS: &str = "Porthole runs sandboxes (Kubernetes pods) and gives their ports stable HTTPS URLs. To show \
    someone a web app, call sandbox_create, write its files with sandbox_write_file, start it with sandbox_exec in the \
    background, call sandbox_expose, and give them the url. An idle sandbox hibernates, which ends the commands that \
    you started, and wakes by itself on the next request or call. A failed call returns an error whose message says what to change.";

/// Returns an MCP server whose tools act as the caller of `ops`.
pub fn server(ops: Ops) -> Server<Ops> {
    Server { instructions: INSTRUCTIONS, tools: &TOOLS, context: ops }
}

pub(super) static TOOLS: LazyLock<Vec<Tool<Ops>>> = LazyLock::new(|| {
    let mut tools = vec![
        Tool::new(
            "sandbox_create",
            Effect::Adds,
            "Create a sandbox from an image or a template. It returns while the pod is still starting, and you can call \
             the other tools at once. No port is reachable until you call sandbox_expose. A command must keep \
             running, and starts again at each wake. Only files in the workspace survive hibernation. With a \
             template, leave out the name to get a running one at once.",
            create,
        ),
        Tool::new(
            "sandbox_list",
            Effect::Reads,
            "List the sandboxes in a namespace, each with its status and, if it failed to start, the cause.",
            list,
        ),
        Tool::new(
            "sandbox_expose",
            Effect::Destructive,
            "Give a port of a sandbox a URL, which works as soon as this returns and survives hibernation. By default \
             anyone with the URL gets in; use access token or private for anything sensitive. Calling it again \
             returns the same URL, except that token access makes a new link each time. Status pending means that \
             nothing answers on the port yet.",
            expose,
        ),
        Tool::new(
            "sandbox_unexpose",
            Effect::Destructive,
            "Take away a port's URL and its token links. It succeeds also when the port was not exposed.",
            unexpose,
        ),
        Tool::new(
            "sandbox_exposures",
            Effect::Reads,
            "List a sandbox's exposed ports, with their URLs, health and expiry. Token links are not shown again.",
            exposures,
        ),
        Tool::new(
            "sandbox_hibernate",
            Effect::Destructive,
            "Put a sandbox to sleep now, to save resources. Its processes end, and files outside the workspace are \
             lost. Its URLs stay, and the next request to one wakes it.",
            hibernate,
        ),
        Tool::new(
            "sandbox_pause",
            Effect::Adds,
            "Stop a sandbox's processes now, to save resources, and keep their memory, files and terminals. Any call \
             or request to it resumes them in milliseconds. After its idle timeout it hibernates all the same.",
            pause,
        ),
        Tool::new(
            "sandbox_wake",
            Effect::Adds,
            "Wake a sleeping sandbox and wait up to 25 seconds for it to run. There is no need to before using one \
             of its URLs, since a request wakes it.",
            wake,
        ),
        Tool::new(
            "sandbox_snapshot",
            Effect::Adds,
            "Save the files of a sandbox's workspace as they are now, for instance before a risky change. Run sync in \
             it first. Give the name that this returns to sandbox_create as from_snapshot, for a copy.",
            snapshot,
        ),
        Tool::new(
            "sandbox_delete",
            Effect::Destructive,
            "Delete a sandbox for good, with its workspace and its URLs. To keep it, use sandbox_pause or \
             sandbox_hibernate.",
            delete,
        ),
    ];
    tools.extend(work::tools());
    tools
});

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Listing {
    /// Which to list. The default, active, gives all that are live.
    status: Option<Filter>,
}

#[derive(Serialize, JsonSchema)]
struct Sandboxes {
    sandboxes: Vec<SandboxView>,
}

#[derive(Serialize, JsonSchema)]
struct Exposures {
    exposures: Vec<ExposureView>,
}

async fn create(ops: Ops, target: InNamespace, request: CreateRequest) -> Result<SandboxView> {
    target.ops(ops).create(request).await
}

async fn list(ops: Ops, target: InNamespace, _: Nothing) -> Result<Sandboxes> {
    Ok(Sandboxes { sandboxes: target.ops(ops).sandboxes().await? })
}

async fn expose(ops: Ops, target: OnSandbox, request: ExposeRequest) -> Result<Exposed> {
    target.ops(ops).expose(&target.sandbox, request).await
}

async fn unexpose(ops: Ops, target: OnSandbox, Port { port }: Port) -> Result<Removed> {
    target.ops(ops).unexpose(&target.sandbox, Some(port)).await
}

async fn exposures(ops: Ops, target: OnSandbox, Listing { status }: Listing) -> Result<Exposures> {
    let exposures = target.ops(ops).exposures(Some(&target.sandbox), status.unwrap_or_default()).await?;
    Ok(Exposures { exposures })
}

async fn hibernate(ops: Ops, target: OnSandbox, _: Nothing) -> Result<SandboxView> {
    target.ops(ops).act(&target.sandbox, Action::Hibernate, START_WAIT).await
}

async fn pause(ops: Ops, target: OnSandbox, _: Nothing) -> Result<SandboxView> {
    target.ops(ops).act(&target.sandbox, Action::Pause, START_WAIT).await
}

async fn wake(ops: Ops, target: OnSandbox, _: Nothing) -> Result<SandboxView> {
    target.ops(ops).act(&target.sandbox, Action::Wake, START_WAIT).await
}

async fn snapshot(ops: Ops, target: OnSandbox, request: SnapshotRequest) -> Result<SnapshotView> {
    target.ops(ops).snapshot(&target.sandbox, request).await
}

async fn delete(ops: Ops, target: OnSandbox, _: Nothing) -> Result<Deleted> {
    target.ops(ops).delete(&target.sandbox).await
}
