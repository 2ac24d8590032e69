//! The routes for callers with a Kubernetes token.
//!
//! `sandboxes`, `exposures`, `processes`, `streams` and `files` hold the handlers, and `openapi` generates the document
//! from them. `notices` turns a process's output into the messages of a stream.

pub mod exposures;
mod files;
mod notices;
mod openapi;
mod processes;
mod sandboxes;
mod streams;

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{FromRequestParts, Request, State},
    response::Response,
    routing::{any, delete, get, post},
};
use http::{Uri, request::Parts};

use super::{
    extract::{BODY_LIMIT, Target},
    reviews,
    state::ApiState,
};
use crate::{
    mcp,
    ops::{Error, Ops, Origin, Result},
    rules::reason::Reason,
};

/// Returns the routes of the REST port.
pub fn router(state: Arc<ApiState>) -> Router {
    let sandbox = |rest: &str| format!("/v1/namespaces/{{namespace}}/sandboxes/{{name}}{rest}");
    Router::new()
        .route("/v1/namespaces/{namespace}/sandboxes", get(sandboxes::list).post(sandboxes::create))
        .route(&sandbox(""), get(sandboxes::read).delete(sandboxes::delete))
        .route(&sandbox("/hibernate"), post(sandboxes::hibernate))
        .route(&sandbox("/pause"), post(sandboxes::pause))
        .route(&sandbox("/wake"), post(sandboxes::wake))
        .route(&sandbox("/stop"), post(sandboxes::stop))
        .route(&sandbox("/start"), post(sandboxes::start))
        .route(&sandbox("/snapshots"), post(sandboxes::snapshot))
        .route(&sandbox("/events"), get(sandboxes::events))
        .route(&sandbox("/expose"), post(exposures::expose).delete(exposures::unexpose_all))
        .route(&sandbox("/expose/{port}"), delete(exposures::unexpose))
        .route(&sandbox("/expose/{port}/extend"), post(exposures::extend))
        .route(&sandbox("/exposures"), get(exposures::list))
        .route(&sandbox("/exposures/{id}/revoke"), post(exposures::revoke))
        .route(&sandbox("/exec"), post(processes::exec))
        .route(&sandbox("/processes"), get(processes::list))
        .route(&sandbox("/processes/{id}"), delete(processes::kill))
        .route(&sandbox("/processes/{id}/output"), get(streams::output))
        .route(&sandbox("/processes/{id}/attach"), get(streams::attach))
        .route(&sandbox("/files"), get(files::read).put(files::write).delete(files::delete))
        .route("/openapi.json", get(async || Json(openapi::document())))
        .route("/mcp", any(host_tools))
        .fallback(unknown)
        .with_state(state)
}

/// A handler that takes `Ops` gets the caller's, for the namespace in the path.
impl FromRequestParts<Arc<ApiState>> for Ops {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &Arc<ApiState>) -> Result<Self> {
        let caller = state.reviews.caller(&parts.headers, Origin::Rest).await?;
        let target = Target::from_request_parts(parts, state).await?;
        Ok(state.ops(caller, target.namespace))
    }
}

async fn host_tools(State(state): State<Arc<ApiState>>, request: Request) -> Result<Response> {
    let caller = state.reviews.caller(request.headers(), Origin::Mcp).await?;
    let namespace = reviews::namespace_of(&caller.name).unwrap_or("default").into();
    Ok(mcp::answer(mcp::host::server(state.ops(caller, namespace)), request, BODY_LIMIT).await)
}

async fn unknown(uri: Uri) -> Error {
    Reason::NotFound.because(format!("there is no route {}: /openapi.json lists them", uri.path())).into()
}
