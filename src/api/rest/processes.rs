//! REST for commands. The handlers' comments are the OpenAPI document's.

use std::time::Duration;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::extract::{Body, Query, Target},
    ops::{ExecRequest, Ops, Outcome, Patience, ProcessView, Result, Signalled},
};

const PATIENCE: Patience = Patience { time: Duration::MAX, bytes: 1 << 20 };

/// A command that runs in the background.
#[derive(Serialize, ToSchema)]
pub struct Launched {
    id: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct KillQuery {
    /// A name such as KILL or INT, or a number. The default is TERM.
    signal: Option<String>,
}

/// Run a command
///
/// Wakes the sandbox, and returns when the command ends, with up to 1 MiB of each stream: its beginning and its end.
/// The command runs on if the caller goes away.
#[utoipa::path(post, path = "/{name}/exec", operation_id = "execCommand", request_body = ExecRequest, responses(
    (status = 200, description = "It has ended", body = Outcome),
    (status = 201, description = "It runs in the background", body = Launched),
))]
pub async fn exec(ops: Ops, target: Target, Body(request): Body<ExecRequest>) -> Result<Response> {
    if request.background == Some(true) {
        let (process, _) = ops.start(&target.name, request, None, true).await?;
        return Ok((StatusCode::CREATED, Json(Launched { id: process.id })).into_response());
    }
    Ok(Json(ops.exec(&target.name, request, PATIENCE).await?).into_response())
}

/// List the commands that run, and those that ended lately
#[utoipa::path(get, path = "/{name}/processes", operation_id = "listProcesses",
    responses((status = 200, description = "The processes, oldest first", body = [ProcessView])))]
pub async fn list(ops: Ops, target: Target) -> Result<Json<Vec<ProcessView>>> {
    ops.processes(&target.name).await.map(Json)
}

/// Send a signal to a command and all that it started
#[utoipa::path(delete, path = "/{name}/processes/{id}", operation_id = "signalProcess", params(KillQuery),
    responses((status = 200, description = "It is sent", body = Signalled)))]
pub async fn kill(ops: Ops, target: Target, Query(query): Query<KillQuery>) -> Result<Json<Signalled>> {
    ops.kill(&target.name, &target.id, query.signal.as_deref()).await.map(Json)
}
