//! Sends a request to the app, and sends it again if its connection turns out not to have led there.

use std::{error::Error, io, sync::Arc, time::Duration};

use http::{Request, Response, StatusCode, Version, header};
use hyper::body::Incoming;
use tokio::time::timeout;

use super::sender::{Reuse, Sender, is_repeatable};
use crate::{
    proxy::{
        admit::context::RequestContext,
        protocol::{body::UpstreamBody, client_connection::RequestGuard, reply::LocalReply},
        state::upstream::{Checkout, Upstream},
        wake::{
            hold::{self, Connected, Connection},
            pause,
        },
    },
    serve::app_tls,
    tunnel::{Peer, wire::Mode},
};

/// How long an app that gave no answer gets to show that it speaks TLS.
const TLS_CHECK_TIMEOUT: Duration = Duration::from_secs(2);

/// Before Vite starts, it tries its port by listening on each wildcard address for a moment. A held request connects
/// at the first chance, and is reset unread.
const MAX_FALSE_STARTS: u8 = 4;

/// The app's response, and where it comes from.
pub struct AppResponse {
    pub response: Response<Incoming>,
    pub peer: Arc<Peer>,
    /// For h2c, the connection that carries it.
    pub checkout: Option<Arc<Checkout>>,
}

/// Gets a connection from the wake stage, sends the request on it, and waits for the head of the response.
pub async fn send(
    context: &Arc<RequestContext>,
    mut request: Request<UpstreamBody>,
    is_navigation: bool,
    guard: &RequestGuard,
) -> Result<AppResponse, LocalReply> {
    let h2c = request.version() == Version::HTTP_2;
    let repeatable = is_repeatable(&request);
    let mut reuse = Reuse::of(&request, &context.exposure);
    let mode = match reuse {
        Reuse::Tunnel => Mode::Series,
        _ if context.passive && request.headers().contains_key(header::UPGRADE) => Mode::Passive,
        _ => Mode::Plain,
    };
    let mut was_held = false;
    let mut false_starts = 0;
    loop {
        let take_pooled = |upstream: &Upstream| Sender::take_pooled(upstream, h2c, reuse);
        let Connected { upstream, connection, permit } = tokio::select! {
            biased;
            connected = hold::wake_and_connect(context, is_navigation, mode, take_pooled) => connected?,
            () = guard.client_hung_up() => {
                return Err(LocalReply::BadRequest(StatusCode::BAD_REQUEST, "The client hung up."));
            }
        };
        let reused = matches!(connection, Connection::Pooled(_));
        let mut sender = match connection {
            Connection::Pooled(sender) => sender,
            Connection::New(tunnel, mode) => Box::pin(Sender::open(tunnel, mode, h2c, upstream.endpoint.tls)).await?,
        };
        let checkout = match &sender {
            Sender::Http1(_) => None,
            Sender::Http2(sender) => Some(Arc::new(Checkout { upstream: upstream.clone(), sender: sender.clone() })),
        };
        request.body_mut().set_upstream_guard(checkout.clone());
        was_held |= permit.is_some();
        let may_be_false_start = was_held && false_starts < MAX_FALSE_STARTS && !upstream.has_responded();
        let copy = (repeatable && (reused || may_be_false_start)).then(|| copy_without_body(&request, context, guard));
        let sent = tokio::select! {
            biased;
            sent = sender.send(request, permit) => sent,
            refusal = pause::keep_running(context) => return Err(refusal),
        };
        match sent {
            Ok(response) => {
                upstream.mark_responded();
                if let Sender::Http1(sender) = sender {
                    upstream.recycle(sender);
                }
                return Ok(AppResponse { response, peer: upstream.peer.clone(), checkout });
            }
            Err(error) if was_refused(error.error()) => return Err(LocalReply::NotListening),
            Err(mut error) => {
                let sandbox = &context.backend.name;
                tracing::debug!(%sandbox, error = %error.error(), reused, "the app did not answer");
                // hyper gives back a request that it never began to send.
                let unsent = error.take_message().filter(|_| reused);
                let Some(again) = unsent.or(copy) else {
                    return Err(Box::pin(explain_silence(context, &upstream, h2c)).await);
                };
                request = again;
                reuse = Reuse::Nothing;
                false_starts += u8::from(!reused);
            }
        }
    }
}

/// Whether the agent of a series found nothing to connect to.
fn was_refused(error: &hyper::Error) -> bool {
    let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::ConnectionRefused)
}

/// Says why an app gave no answer. One that never has may be waiting for a TLS handshake, so it is offered one.
async fn explain_silence(context: &RequestContext, upstream: &Upstream, h2c: bool) -> LocalReply {
    let endpoint = upstream.endpoint;
    if endpoint.tls || upstream.has_responded() {
        return LocalReply::AppFailed;
    }
    let keyring = context.proxy.keys.borrow().clone();
    let handshake = async {
        let dialled = upstream.peer.dial(&keyring, endpoint.channel, endpoint.source, Duration::ZERO);
        app_tls::connect(dialled.await.ok()?, h2c).await.ok()
    };
    match timeout(TLS_CHECK_TIMEOUT, handshake).await {
        Ok(Some(_)) => LocalReply::AppSpeaksTls,
        _ => LocalReply::AppFailed,
    }
}

fn copy_without_body(
    request: &Request<UpstreamBody>,
    context: &Arc<RequestContext>,
    guard: &RequestGuard,
) -> Request<UpstreamBody> {
    let mut copy = Request::new(UpstreamBody::new(None, context.clone(), guard.clone()));
    *copy.method_mut() = request.method().clone();
    *copy.uri_mut() = request.uri().clone();
    *copy.version_mut() = request.version();
    *copy.headers_mut() = request.headers().clone();
    copy
}
