//! REST for sandboxes. The handlers' comments are the OpenAPI document's.

use std::sync::Arc;

use axum::{
    Json,
    extract::State,
    response::sse::{Event, KeepAlive, Sse},
};
use futures::{Stream, StreamExt};
use http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    api::{
        extract::{Body, Target},
        state::ApiState,
    },
    ops::{
        Action, Change, CreateRequest, Deleted, Ops, Result, START_WAIT, SandboxView, SnapshotRequest, SnapshotView,
        input::Nothing,
    },
};

/// A stop.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct StopRequest {
    /// Why, in at most 500 characters.
    reason: Option<String>,
}

/// List the namespace's sandboxes
#[utoipa::path(get, path = "", operation_id = "listSandboxes",
    responses((status = 200, description = "The sandboxes", body = [SandboxView])))]
pub async fn list(ops: Ops) -> Result<Json<Vec<SandboxView>>> {
    ops.sandboxes().await.map(Json)
}

/// Create a sandbox
///
/// Returns without waiting for its pod. Its ports can be exposed at once. With a template and no name, it comes from
/// the template's pool if it can.
#[utoipa::path(post, path = "", operation_id = "createSandbox", request_body = CreateRequest,
    responses((status = 201, description = "The new sandbox", body = SandboxView)))]
pub async fn create(ops: Ops, Body(request): Body<CreateRequest>) -> Result<(StatusCode, Json<SandboxView>)> {
    Ok((StatusCode::CREATED, Json(ops.create(request).await?)))
}

/// Read a sandbox
#[utoipa::path(get, path = "/{name}", operation_id = "readSandbox",
    responses((status = 200, description = "The sandbox", body = SandboxView)))]
pub async fn read(ops: Ops, target: Target) -> Result<Json<SandboxView>> {
    ops.sandbox(&target.name).await.map(Json)
}

/// Delete a sandbox, with its exposures and its workspace
#[utoipa::path(delete, path = "/{name}", operation_id = "deleteSandbox",
    responses((status = 200, description = "It is deleted", body = Deleted)))]
pub async fn delete(ops: Ops, target: Target) -> Result<Json<Deleted>> {
    ops.delete(&target.name).await.map(Json)
}

/// Put a sandbox to sleep until its next request
#[utoipa::path(post, path = "/{name}/hibernate", operation_id = "hibernateSandbox",
    responses((status = 200, description = "The sandbox", body = SandboxView)))]
pub async fn hibernate(ops: Ops, target: Target, _: Body<Nothing>) -> Result<Json<SandboxView>> {
    ops.act(&target.name, Action::Hibernate, START_WAIT).await.map(Json)
}

/// Pause a sandbox until its next use
///
/// Its processes stop and keep their memory. `paused_at` is null if it is hibernated, or was in use and resumed at once.
#[utoipa::path(post, path = "/{name}/pause", operation_id = "pauseSandbox",
    responses((status = 200, description = "The sandbox", body = SandboxView)))]
pub async fn pause(ops: Ops, target: Target, _: Body<Nothing>) -> Result<Json<SandboxView>> {
    ops.act(&target.name, Action::Pause, START_WAIT).await.map(Json)
}

/// Wake or resume a sandbox
///
/// Waits up to 25 seconds for its pod, after which the status is still `waking`.
#[utoipa::path(post, path = "/{name}/wake", operation_id = "wakeSandbox",
    responses((status = 200, description = "The sandbox", body = SandboxView)))]
pub async fn wake(ops: Ops, target: Target, _: Body<Nothing>) -> Result<Json<SandboxView>> {
    ops.act(&target.name, Action::Wake, START_WAIT).await.map(Json)
}

/// Stop a sandbox, so that nothing wakes it
#[utoipa::path(post, path = "/{name}/stop", operation_id = "stopSandbox", request_body = Option<StopRequest>,
    responses((status = 200, description = "The sandbox", body = SandboxView)))]
pub async fn stop(ops: Ops, target: Target, Body(request): Body<StopRequest>) -> Result<Json<SandboxView>> {
    ops.act(&target.name, Action::Stop { reason: request.reason }, START_WAIT).await.map(Json)
}

/// Start a stopped sandbox
///
/// Waits up to 25 seconds for its pod, after which the status is still `starting`.
#[utoipa::path(post, path = "/{name}/start", operation_id = "startSandbox",
    responses((status = 200, description = "The sandbox", body = SandboxView)))]
pub async fn start(ops: Ops, target: Target, _: Body<Nothing>) -> Result<Json<SandboxView>> {
    ops.act(&target.name, Action::Start, START_WAIT).await.map(Json)
}

/// Take a snapshot of a sandbox's workspace
///
/// Returns once it is cut. The sandbox goes on running.
#[utoipa::path(post, path = "/{name}/snapshots", operation_id = "snapshotSandbox", request_body = Option<SnapshotRequest>,
    responses((status = 201, description = "The snapshot", body = SnapshotView)))]
pub async fn snapshot(
    ops: Ops,
    target: Target,
    Body(request): Body<SnapshotRequest>,
) -> Result<(StatusCode, Json<SnapshotView>)> {
    Ok((StatusCode::CREATED, Json(ops.snapshot(&target.name, request).await?)))
}

/// Follow a sandbox and its exposures
///
/// Server-sent events named `sandbox` and `exposure`, whose data is a Sandbox or an Exposure: the present state
/// first, then each change of status and each pause and resume, the last being `deleted`. An `error` event ends the
/// stream.
#[utoipa::path(get, path = "/{name}/events", operation_id = "followSandbox",
    responses((status = 200, description = "The events", content_type = "text/event-stream", body = String)))]
pub async fn events(
    State(state): State<Arc<ApiState>>,
    ops: Ops,
    target: Target,
) -> Result<Sse<impl Stream<Item = Result<Event, axum::Error>>>> {
    let events = ops.events(&target.name).await?.map(|change| match change {
        Ok(Change::Sandbox(sandbox)) => Event::default().event("sandbox").json_data(sandbox),
        Ok(Change::Exposure(exposure)) => Event::default().event("exposure").json_data(exposure),
        Err(error) => Event::default().event("error").json_data(error.body()),
    });
    Ok(Sse::new(events.take_until(state.draining.clone().cancelled_owned())).keep_alive(KeepAlive::default()))
}
