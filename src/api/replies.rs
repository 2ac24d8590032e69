//! What all of the api's answers share: the shape of errors, the check of Origin, and a count.

use axum::{
    Json, Router,
    extract::Request,
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use http::{
    HeaderMap, HeaderValue, Method, StatusCode, Uri,
    header::{CACHE_CONTROL, HOST, ORIGIN, RETRY_AFTER, WWW_AUTHENTICATE},
};
use prometheus_client::{
    encoding::EncodeLabelSet,
    metrics::{counter::Counter, family::Family},
    registry::Registry,
};

use crate::{ops::Error, rules::reason::Reason};

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.reason.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        // That one has a user's path in it, and is no fault of ours.
        if status.is_server_error() && self.reason != Reason::DiskFull {
            tracing::warn!(error = self.message, "a call failed");
        }
        let header = match self.reason {
            Reason::Unauthenticated => Some([(WWW_AUTHENTICATE, "Bearer")]),
            Reason::RateLimited | Reason::Unavailable => Some([(RETRY_AFTER, "1")]),
            _ => None,
        };
        (status, header, Json(self.body())).into_response()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    listener: &'static str,
    code: u16,
}

/// The metric `porthole_api_requests`.
#[derive(Clone, Default)]
pub struct RequestCounter {
    counters: Family<Labels, Counter>,
}

impl RequestCounter {
    pub fn register(registry: &mut Registry) -> Self {
        let requests = Self::default();
        registry.register(
            "porthole_api_requests",
            "Requests to the api, by listener and status",
            requests.counters.clone(),
        );
        requests
    }

    /// Counts a router's responses under this listener's label.
    pub fn count(self, router: Router, listener: &'static str) -> Router {
        router.layer(middleware::map_response(move |response: Response| {
            self.counters.get_or_create(&Labels { listener, code: response.status().as_u16() }).inc();
            std::future::ready(response)
        }))
    }
}

/// Adds the answer to a wrong method, the check of Origin and the counter to a router.
pub fn with_middleware(router: Router, listener: &'static str, requests: RequestCounter) -> Router {
    let router = router.method_not_allowed_fallback(wrong_method).layer(middleware::from_fn(check_origin));
    requests.count(router, listener)
}

/// Refuses a request from another origin's page, and keeps every reply out of caches.
async fn check_origin(request: Request, next: Next) -> Response {
    let mut response = if has_foreign_origin(request.headers()) {
        Error::from(Reason::Forbidden.because("a web page of another Origin cannot call this API")).into_response()
    } else {
        next.run(request).await
    };
    // Replies hold tokens.
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

async fn wrong_method(method: Method, uri: Uri) -> Error {
    Reason::MethodNotAllowed.because(format!("{} does not take {method}: see the Allow header", uri.path())).into()
}

/// Bodies need no JSON content type, so a browser would send one from any page without asking first.
fn has_foreign_origin(headers: &HeaderMap) -> bool {
    let host = headers.get(HOST).and_then(|host| host.to_str().ok());
    headers.get_all(ORIGIN).iter().any(|origin| {
        let authority = origin.to_str().ok().and_then(|origin| origin.split_once("://")).map(|(_, rest)| rest);
        !authority.zip(host).is_some_and(|(authority, host)| authority.eq_ignore_ascii_case(host))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_apis_own_origin_is_not_foreign() {
        let is_foreign = |origin: &str| {
            let pairs = [(HOST, "127.0.0.1:7777"), (ORIGIN, origin)];
            has_foreign_origin(&pairs.into_iter().map(|(name, value)| (name, value.parse().unwrap())).collect())
        };
        assert!(!is_foreign("http://127.0.0.1:7777"));
        for origin in ["null", "", "http://127.0.0.1:3000", "http://127.0.0.1:7777.other.test", "https://other.test"] {
            assert!(is_foreign(origin), "{origin}");
        }
    }
}
