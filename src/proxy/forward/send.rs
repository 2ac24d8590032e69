//! Sends a request to the app, and sends it again if its connection turns out not to have led there.

use std::{
    pin::pin,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use futures::FutureExt;
use http::{Request, Response, StatusCode, Version, header};
use http_body::Body;
use hyper::{
    body::Incoming,
    client::conn::{TrySendError, http1, http2},
};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    sync::OwnedSemaphorePermit,
    time::timeout,
};

use crate::{
    proxy::{
        admit::context::RequestContext,
        protocol::{body::UpstreamBody, client_connection::RequestGuard, reply::LocalReply},
        state::upstream::{Checkout, Upstream},
        wake::hold::{self, Connected, Connection},
    },
    serve::{app_client, app_tls},
    tunnel::{Channel, Peer, Tunnel},
};

/// A request that was held gives up its permit after this long, so that a few long polls do not keep the rest out.
const MAX_PERMIT_TIME: Duration = Duration::from_millis(500);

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
///
/// An app may close an idle connection just as it is reused. So only a request that can safely be repeated goes on a
/// pooled HTTP/1.1 connection, and any other gets a new one.
pub async fn send(
    context: &Arc<RequestContext>,
    mut request: Request<UpstreamBody>,
    is_navigation: bool,
    guard: &RequestGuard,
) -> Result<AppResponse, LocalReply> {
    let h2c = request.version() == Version::HTTP_2;
    let repeatable = request.method().is_safe() && request.body().is_end_stream();
    let mut may_reuse = !request.headers().contains_key(header::UPGRADE) && (h2c || repeatable);
    let mut was_held = false;
    let mut false_starts = 0;
    loop {
        // It is taken even if it is not used: a single-threaded server would not get to a new connection otherwise.
        let take_pooled = |upstream: &Upstream| Sender::take_pooled(upstream, h2c).filter(|_| may_reuse);
        let Connected { upstream, connection, permit } = tokio::select! {
            biased;
            connected = hold::wake_and_connect(context, is_navigation, take_pooled) => connected?,
            () = guard.client_hung_up() => {
                return Err(LocalReply::BadRequest(StatusCode::BAD_REQUEST, "The client hung up."));
            }
        };
        let reused = matches!(connection, Connection::Pooled(_));
        let mut sender = match connection {
            Connection::Pooled(sender) => sender,
            Connection::New(tunnel) => Box::pin(Sender::open(tunnel, h2c, upstream.endpoint.tls)).await?,
        };
        let checkout = match &sender {
            Sender::Http1(_) => None,
            Sender::Http2(sender) => Some(Arc::new(Checkout { upstream: upstream.clone(), sender: sender.clone() })),
        };
        request.body_mut().set_upstream_guard(checkout.clone());
        was_held |= permit.is_some();
        let may_be_false_start =
            was_held && false_starts < MAX_FALSE_STARTS && !upstream.has_responded.load(Ordering::Relaxed);
        let copy = (repeatable && (reused || may_be_false_start)).then(|| copy_without_body(&request, context, guard));
        let sent = tokio::select! {
            biased;
            sent = sender.send(request, permit) => sent,
            refusal = context.access_ended() => return Err(refusal),
        };
        match sent {
            Ok(response) => {
                upstream.has_responded.store(true, Ordering::Relaxed);
                if let Sender::Http1(sender) = sender {
                    upstream.recycle(sender);
                }
                return Ok(AppResponse { response, peer: upstream.peer.clone(), checkout });
            }
            Err(mut error) => {
                let sandbox = &context.backend.name;
                tracing::debug!(%sandbox, error = %error.error(), reused, "the app did not answer");
                // hyper gives back a request that it never began to send.
                let unsent = error.take_message().filter(|_| reused);
                let Some(again) = unsent.or(copy) else {
                    return Err(Box::pin(explain_silence(context, &upstream, h2c)).await);
                };
                request = again;
                may_reuse = false;
                false_starts += u8::from(!reused);
            }
        }
    }
}

/// Says why an app gave no answer. One that never has may be waiting for a TLS handshake, so it is offered one.
async fn explain_silence(context: &RequestContext, upstream: &Upstream, h2c: bool) -> LocalReply {
    let endpoint = upstream.endpoint;
    if endpoint.tls || upstream.has_responded.load(Ordering::Relaxed) {
        return LocalReply::AppFailed;
    }
    let keyring = context.proxy.keys.borrow().clone();
    let handshake = async {
        let dialled = upstream.peer.dial(&keyring, Channel::Port(endpoint.port), endpoint.source, Duration::ZERO);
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

/// The sending half of a connection to the app.
enum Sender {
    Http1(http1::SendRequest<UpstreamBody>),
    Http2(http2::SendRequest<UpstreamBody>),
}

impl Sender {
    fn take_pooled(upstream: &Upstream, h2c: bool) -> Option<Self> {
        if h2c { upstream.take_http2().map(Self::Http2) } else { upstream.take_http1().map(Self::Http1) }
    }

    async fn open(tunnel: Tunnel, h2c: bool, tls: bool) -> Result<Self, LocalReply> {
        let opened = if tls {
            let secured = app_tls::connect(tunnel, h2c).await.map_err(|_| LocalReply::AppSpeaksNoTls)?;
            Self::handshake(secured, h2c).await
        } else {
            Self::handshake(tunnel, h2c).await
        };
        opened.map_err(|_| LocalReply::AppFailed)
    }

    async fn handshake(tunnel: impl AsyncRead + AsyncWrite + Send + Unpin + 'static, h2c: bool) -> hyper::Result<Self> {
        if h2c {
            let (sender, connection) = app_client::http2().handshake(TokioIo::new(tunnel)).await?;
            tokio::spawn(connection);
            return Ok(Self::Http2(sender));
        }
        let (sender, connection) = app_client::http1().handshake(TokioIo::new(tunnel)).await?;
        tokio::spawn(connection.with_upgrades());
        Ok(Self::Http1(sender))
    }

    async fn send(
        &mut self,
        request: Request<UpstreamBody>,
        permit: Option<OwnedSemaphorePermit>,
    ) -> Result<Response<Incoming>, TrySendError<Request<UpstreamBody>>> {
        let mut response = pin!(match self {
            Self::Http1(sender) => sender.try_send_request(request).left_future(),
            Self::Http2(sender) => sender.try_send_request(request).right_future(),
        });
        if let Some(_permit) = permit
            && let Ok(response) = timeout(MAX_PERMIT_TIME, &mut response).await
        {
            return response;
        }
        response.await
    }
}
