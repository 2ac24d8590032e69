//! Keeps a tab's hot-reload socket open while its sandbox sleeps, so that the tab does not give up and reload.

use std::{sync::Arc, time::Duration};

use futures::StreamExt;
use http::request::Parts;
use hyper::upgrade::OnUpgrade;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, frame::coding::CloseCode};

use crate::{
    proxy::{
        admit::context::RequestContext,
        protocol::{client_connection::RequestGuard, reply::LocalReply},
        state::view::View,
    },
    serve::websocket,
};

/// A tab sends its pings and its console's lines. One that sends more is closed, and connects again.
const MAX_MESSAGE_SIZE: usize = 64 * 1024;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

/// Accepts the WebSocket in the app's place, and closes it when the sandbox wakes. Its client then connects again.
/// Returns `None` if the request opens no WebSocket, or the sandbox has too many such already.
pub fn park(context: &Arc<RequestContext>, request: &mut Parts, guard: &RequestGuard) -> Option<LocalReply> {
    let reply = LocalReply::Parked(websocket::accept_key(&request.headers)?);
    let permit = context.backend.parking.clone().try_acquire_owned().ok()?;
    let upgrade = request.extensions.remove::<OnUpgrade>()?;
    let holding = hold(context.clone(), upgrade, guard.clone());
    context.proxy.tasks.spawn(async move {
        holding.await;
        drop(permit);
    });
    Some(reply)
}

async fn hold(context: Arc<RequestContext>, upgrade: OnUpgrade, _guard: RequestGuard) {
    let Some(mut socket) = websocket::open(upgrade, MAX_MESSAGE_SIZE).await else { return };
    let mut views = context.backend.view.subscribe();
    let is_awake = |view: &Arc<View>| {
        view.sandbox.as_ref().is_none_or(|sandbox| !sandbox.is_hibernated() && sandbox.paused_at.is_none())
    };
    tokio::select! {
        // Reading answers pings and closes.
        () = async { while let Some(Ok(_)) = socket.next().await {} } => return,
        () = async { drop(views.wait_for(is_awake).await) } => {}
        _ = context.access_ended() => {}
        () = context.proxy.draining.cancelled() => {}
    }
    let closing = socket.close(Some(CloseFrame { code: CloseCode::Away, reason: "".into() }));
    let _ = timeout(CLOSE_TIMEOUT, closing).await;
}
