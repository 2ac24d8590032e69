//! The api: REST and MCP for people and platforms on one port, and for code in sandboxes on another, and
//! sign-in for browsers on a third.
//!
//! - `rest`, `guests` and `signin` hold the routes of the three ports, which `listener` serves. `e2b` shares the first.
//! - `reviews` authenticates and authorizes callers, and keeps the answers in a `ttl_cache`.
//! - `extract` reads requests, `replies` shapes and counts responses, and `state` is what the handlers share.

mod e2b;
mod extract;
mod guests;
mod listener;
mod replies;
mod rest;
mod reviews;
mod signin;
mod state;
mod ttl_cache;

use std::sync::Arc;

use anyhow::Context;
use prometheus_client::registry::Registry;
use reviews::Reviews;
use state::ApiState;
use tokio_util::sync::CancellationToken;

use crate::{
    auth::keys,
    rules::names::API_GUEST_PORT,
    serve::{self, admin, shutdown, startup},
};

const REST_PORT: u16 = 8080;

/// Runs the api until SIGTERM, and then drains its connections.
pub async fn run(options: startup::Options) -> anyhow::Result<()> {
    let (settings, client) = options.start().await?;
    let mut terminated = std::pin::pin!(shutdown::termination()?);
    let mut registry = Registry::default();
    let requests = replies::RequestCounter::register(&mut registry);
    let readiness = admin::serve_admin(registry)?;

    let reviews = Reviews::new(client.clone()).await.context("cannot configure a Kubernetes client for callers")?;
    let keys = keys::watch(client.clone(), &settings.namespace);
    let sign_in = tokio::select! {
        router = signin::router(&settings, client.clone(), keys.clone()) => router,
        () = &mut terminated => return Ok(()),
    };
    let draining = CancellationToken::new();
    let state = Arc::new(ApiState {
        client,
        settings: settings.into(),
        keys,
        reviews: reviews.into(),
        draining: draining.clone(),
    });
    let mut rest = rest::router(state.clone());
    if state.settings.e2b.enabled {
        rest = rest.merge(e2b::router(state.clone()));
    }
    let mut routers = vec![
        (REST_PORT, replies::with_middleware(rest, "rest", requests.clone())),
        (API_GUEST_PORT, replies::with_middleware(guests::router(state.clone()), "guest", requests.clone())),
    ];
    if let Some(router) = sign_in {
        routers.push((signin::PORT, requests.count(router, "sign-in")));
    }
    let mut servers = tokio::task::JoinSet::new();
    for (port, router) in routers {
        servers.spawn(listener::serve(serve::listener::listen(port)?, router, draining.clone()));
    }
    readiness.set(true);

    terminated.await;
    readiness.set(false);
    tokio::time::sleep(shutdown::LINGER).await;
    draining.cancel();
    if tokio::time::timeout(shutdown::DRAIN, servers.join_all()).await.is_err() {
        tracing::warn!("leaving with requests unfinished");
    }
    Ok(())
}
