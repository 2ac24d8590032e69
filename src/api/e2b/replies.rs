//! The answers, in the shapes that E2B's SDKs expect.

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use http::StatusCode;
use porthole::resources::{AutoExpose, OnDeadline};
use serde_json::{Value, json};

use crate::{
    ops::{
        Error,
        e2b::{Found, Page, Tokens},
    },
    rules::{limits, quantity, reason::Reason},
};

/// The version of E2B's daemon whose features the runner has. The SDKs themselves refuse those of later ones.
const ENVD_VERSION: &str = "0.5.7";

pub struct Refusal {
    pub status: StatusCode,
    pub message: String,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = match error.reason.status() {
            // The SDKs would take this for "already paused", and raise nothing.
            409 => 400,
            status => status,
        };
        if error.reason == Reason::Unavailable {
            tracing::warn!(error = error.message, "a call failed");
        }
        Self {
            status: StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR),
            message: error.message,
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        // A create that has waited in vain would otherwise be sent three times more.
        let no_retry = (self.status != StatusCode::TOO_MANY_REQUESTS).then_some([("should-retry", "false")]);
        (self.status, no_retry, Json(json!({"code": self.status.as_u16(), "message": self.message}))).into_response()
    }
}

fn identity(found: &Found) -> Value {
    json!({
        "sandboxID": found.id,
        "templateID": found.template_id(),
        "alias": found.template_id(),
        "clientID": "porthole",
        "envdVersion": ENVD_VERSION,
    })
}

/// The answer to a create or a connect.
pub fn connection(found: &Found, tokens: Tokens) -> Json<Value> {
    let mut body = identity(found);
    body["envdAccessToken"] = tokens.access.into();
    if found.sandbox.spec.auto_expose != AutoExpose::Public {
        body["trafficAccessToken"] = tokens.traffic.into();
    }
    Json(body)
}

pub fn detail(found: &Found) -> Value {
    let Found { e2b, sandbox, .. } = found;
    let requests = sandbox.status.as_ref().and_then(|status| status.pod.as_ref()).map(|pod| pod.requests);
    let requests = requests.unwrap_or_default();
    let disk_size = sandbox.spec.workspace.as_ref().map_or(0.0, |workspace| quantity::value(&workspace.size));
    let on_timeout = if e2b.on_deadline == OnDeadline::Kill { "kill" } else { "pause" };
    let mut body = identity(found);
    for (field, value) in [
        ("state", json!(if found.is_paused() { "paused" } else { "running" })),
        ("startedAt", json!(e2b.started_at)),
        ("endAt", json!(e2b.deadline)),
        ("metadata", json!(e2b.metadata)),
        ("cpuCount", json!(requests.cpu_millicores.div_ceil(1000))),
        ("memoryMB", json!(requests.memory_mebibytes)),
        ("diskSizeMB", json!(disk_size as u64 >> 20)),
        ("allowInternetAccess", json!(!limits::is_offline(&sandbox.spec))),
        ("network", json!({"allowPublicTraffic": sandbox.spec.auto_expose == AutoExpose::Public})),
        ("lifecycle", json!({"autoResume": e2b.auto_resume, "onTimeout": on_timeout})),
        // Python's SDK needs these two, even as null.
        ("pausedRetentionSeconds", Value::Null),
        ("expiresAt", Value::Null),
    ] {
        body[field] = value;
    }
    body
}

pub fn snapshot(name: &String) -> Value {
    json!({"snapshotID": name, "names": [name]})
}

pub fn page<T>(Page { items, next_token }: Page<T>, shape: fn(&T) -> Value) -> Response {
    (next_token.map(|token| [("x-next-token", token)]), Json(Vec::from_iter(items.iter().map(shape)))).into_response()
}
