//! E2B's control API, on the REST port. Commands and files do not come this way, but through the proxy.
//!
//! `routes` holds the handlers, `caller` reads the API key, and `replies` has the shapes that the SDKs expect.

mod caller;
mod replies;
mod routes;

use std::sync::Arc;

use axum::{Router, routing::any_service};

use super::state::ApiState;

/// All that the SDKs call begins with one of these. The chart's route has the same list.
const PREFIXES: [&str; 7] = ["/sandboxes", "/snapshots", "/templates", "/volumes", "/secrets", "/v2", "/v3"];

/// Each prefix goes whole to E2B's routes, so that a call which is not supported gets an error that an SDK can show.
pub fn router(state: Arc<ApiState>) -> Router {
    let routes = any_service(routes::router(state));
    PREFIXES.into_iter().fold(Router::new(), |router, prefix| {
        router.route(prefix, routes.clone()).route(&format!("{prefix}/{{*rest}}"), routes.clone())
    })
}
