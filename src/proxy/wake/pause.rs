//! Requests and a paused sandbox. The agent resumes at any request, so only two cases are left: a passive request,
//! which must not get that far, and one that was with the app already when the pause began.

use std::{sync::Arc, time::Duration};

use tokio::time::timeout;

use crate::{
    proxy::{admit::context::RequestContext, protocol::reply::LocalReply, state::view::View},
    tunnel::{
        lines,
        pause::{self, Order, State, Verb},
    },
};

const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);

/// Asks the agent, since the status follows a resume only later, and not at all while the API is down.
pub async fn is_paused(context: &RequestContext) -> bool {
    let view = context.backend.current_view();
    let Some((peer, id)) = view.pause() else { return false };
    if *context.backend.ended_pause.lock() == Some(id) {
        return false;
    }
    let keyring = context.proxy.keys.borrow().clone();
    let asking = async {
        let mut tunnel = pause::send(peer, &keyring, Order { id, verb: Verb::Watch }).await.ok()?;
        lines::receive(&mut tunnel).await.ok()
    };
    !matches!(timeout(ANSWER_TIMEOUT, asking).await, Ok(Some(State::Running | State::Failed { .. })))
}

/// Notes that a request is about to end a pause that has begun, so that no order need do so.
pub fn note_use(context: &RequestContext, view: &View) {
    if let Some(sandbox) = view.sandbox.as_ref().filter(|sandbox| sandbox.pause_has_begun && !context.passive) {
        *context.backend.ended_pause.lock() = sandbox.paused_at;
    }
}

/// As [`RequestContext::access_ended`], for a request that waits on the app. Meanwhile it ends any pause.
pub async fn keep_running(context: &RequestContext) -> LocalReply {
    context.watch_access(|view| end_pause(context, view)).await
}

/// Waits until the next pause begins.
pub async fn next_pause(context: &RequestContext) {
    let paused_at = |view: &View| view.sandbox.as_ref()?.paused_at;
    let mut views = context.backend.view.subscribe();
    let last = paused_at(&views.borrow());
    // The sender is in the backend, so the channel cannot close.
    let _ = views.wait_for(|view| paused_at(view) > last).await;
}

/// Should the order be lost, the request's activity ends the pause by way of the controller.
fn end_pause(context: &RequestContext, view: &View) {
    let Some((peer, id)) = view.pause().filter(|_| !context.passive) else { return };
    if context.backend.ended_pause.lock().replace(id) != Some(id) {
        let peer = Arc::clone(peer);
        let keyring = context.proxy.keys.borrow().clone();
        tokio::spawn(async move { pause::send(&peer, &keyring, Order { id, verb: Verb::Resume }).await.map(drop) });
    }
}
