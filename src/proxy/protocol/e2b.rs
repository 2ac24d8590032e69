//! Porthole's own responses as E2B's SDKs expect them. They choose an exception by the status and by certain words.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Response, StatusCode, header};
use serde_json::json;

use super::reply::LocalReply;

pub fn response(reply: LocalReply) -> Response<Bytes> {
    let unavailable = |message: String| Some((StatusCode::BAD_GATEWAY, "unavailable", message));
    let failure = match &reply {
        LocalReply::Running | LocalReply::Preflight(_) | LocalReply::BadRequest(..) => None,
        LocalReply::Unauthenticated => {
            let message = "The access token or the signature is not this sandbox's, or has expired.";
            Some((StatusCode::UNAUTHORIZED, "unauthenticated", message.into()))
        }
        LocalReply::NotFound | LocalReply::Expired | LocalReply::Stopped => {
            unavailable("The sandbox was not found, or is paused".into())
        }
        LocalReply::NotListening | LocalReply::AppFailed => {
            unavailable("The sandbox's runner does not answer, so its port is not open".into())
        }
        other => unavailable(other.message().into()),
    };
    let mut response = reply.into_response(false);
    if let Some((status, code, message)) = failure {
        *response.status_mut() = status;
        *response.body_mut() = json!({"code": code, "message": message}).to_string().into();
    }
    response
}

/// Any page may call, since no credential is one that a browser sends by itself.
pub fn allow_any_origin(headers: &mut HeaderMap) {
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
}
