//! The handlers. SDKs from before about 2.51 call the routes that have no `/v2`.

use std::sync::Arc;

use axum::{
    Json, Router,
    response::{IntoResponse, Response},
    routing::{delete, get, post},
};
use http::{HeaderMap, Method, StatusCode, Uri};
use serde_json::Value;

use super::{
    caller::Caller,
    replies::{self, Refusal},
};
use crate::{
    api::{
        extract::{Body, Query, Target},
        state::ApiState,
    },
    ops::{
        Error,
        e2b::{ConnectOptions, CreateOptions, ListQuery, PauseOptions, SnapshotOptions, SnapshotQuery, TimeoutOptions},
    },
};

type Reply<T = Response> = Result<T, Refusal>;
/// An extractor's error is taken in hand, since it would have REST's shape otherwise.
type Given<T> = Result<T, Error>;

pub fn router(state: Arc<ApiState>) -> Router {
    Router::new()
        .route("/v2/sandboxes", post(create).get(list))
        .route("/sandboxes", post(create).get(list_running))
        .route("/sandboxes/{id}", get(info).delete(kill))
        .route("/v2/sandboxes/{id}/connect", post(connect))
        .route("/sandboxes/{id}/connect", post(connect))
        .route("/sandboxes/{id}/timeout", post(set_timeout))
        .route("/sandboxes/{id}/pause", post(pause))
        .route("/sandboxes/{id}/snapshots", post(snapshot))
        .route("/snapshots", get(list_snapshots))
        .route("/templates/{id}", delete(delete_snapshot))
        .method_not_allowed_fallback(unsupported)
        .fallback(unsupported)
        .with_state(state)
}

async fn create(Caller(ops): Caller, headers: HeaderMap, body: Given<Body<CreateOptions>>) -> Reply {
    let key = headers.get("idempotency-key").and_then(|key| key.to_str().ok());
    let (found, tokens) = ops.e2b_create(body?.0, key).await?;
    Ok((StatusCode::CREATED, replies::connection(&found, tokens)).into_response())
}

async fn connect(Caller(ops): Caller, target: Given<Target>, body: Given<Body<ConnectOptions>>) -> Reply {
    let (found, tokens, was_paused) = ops.e2b_connect(&target?.id, body?.0).await?;
    let status = if was_paused { StatusCode::CREATED } else { StatusCode::OK };
    Ok((status, replies::connection(&found, tokens)).into_response())
}

async fn list(Caller(ops): Caller, query: Given<Query<ListQuery>>) -> Reply {
    Ok(replies::page(ops.e2b_list(&query?.0).await?, replies::detail))
}

async fn list_running(Caller(ops): Caller, query: Given<Query<ListQuery>>) -> Reply<Json<Vec<Value>>> {
    let Query(mut query) = query?;
    query.state = Some("running".into());
    Ok(Json(ops.e2b_list_all(&query).await?.iter().map(replies::detail).collect()))
}

async fn info(Caller(ops): Caller, target: Given<Target>) -> Reply<Json<Value>> {
    Ok(Json(replies::detail(&ops.e2b_find(&target?.id).await?)))
}

async fn kill(Caller(ops): Caller, target: Given<Target>) -> Reply<StatusCode> {
    ops.e2b_kill(&target?.id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn set_timeout(
    Caller(ops): Caller,
    target: Given<Target>,
    body: Given<Body<TimeoutOptions>>,
) -> Reply<StatusCode> {
    ops.e2b_set_timeout(&target?.id, body?.0).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn pause(Caller(ops): Caller, target: Given<Target>, body: Given<Body<PauseOptions>>) -> Reply<StatusCode> {
    if !ops.e2b_pause(&target?.id, body?.0).await? {
        return Err(Refusal { status: StatusCode::CONFLICT, message: "the sandbox is paused already".into() });
    }
    Ok(StatusCode::NO_CONTENT)
}

async fn snapshot(Caller(ops): Caller, target: Given<Target>, body: Given<Body<SnapshotOptions>>) -> Reply {
    let name = ops.e2b_snapshot(&target?.id, body?.0).await?;
    Ok((StatusCode::CREATED, Json(replies::snapshot(&name))).into_response())
}

async fn list_snapshots(Caller(ops): Caller, query: Given<Query<SnapshotQuery>>) -> Reply {
    Ok(replies::page(ops.e2b_snapshots(&query?.0).await?, replies::snapshot))
}

async fn delete_snapshot(Caller(ops): Caller, target: Given<Target>) -> Reply<StatusCode> {
    ops.e2b_delete_snapshot(&target?.id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Not a 404, which the SDKs would report as a sandbox that is gone.
async fn unsupported(method: Method, uri: Uri) -> Refusal {
    Refusal {
        status: StatusCode::NOT_IMPLEMENTED,
        message: format!("Porthole does not support {method} {}", uri.path()),
    }
}
