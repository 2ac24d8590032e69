//! The HTTP client on a connection to the app, and which connections a request may use.

use std::{pin::pin, time::Duration};

use futures::FutureExt;
use http::{Request, Response, Version, header};
use http_body::Body;
use hyper::{
    body::Incoming,
    client::conn::{TrySendError, http2},
};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    sync::OwnedSemaphorePermit,
    time::timeout,
};

use crate::{
    proxy::{
        protocol::{body::UpstreamBody, reply::LocalReply},
        state::{
            upstream::{Http1, Upstream},
            view::ExposureView,
        },
    },
    serve::{app_client, app_tls},
    tunnel::{
        Tunnel,
        series::{Reconnect, Series},
        wire::Mode,
    },
};

/// A request that was held gives up its permit after this long, so that a few long polls do not keep the rest out.
const MAX_PERMIT_TIME: Duration = Duration::from_millis(500);
/// This much fits in the app's socket, so a body that it leaves unread cannot hold up the tunnel's next request.
const MAX_SERIES_BODY: u64 = 64 * 1024;

/// What a request may share with earlier ones.
///
/// An app may close an idle connection just as it is reused. So only a request that can safely be repeated goes on a
/// pooled HTTP/1.1 connection, and any other reaches the app on a new one. The runner closes none.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    Connection,
    /// A tunnel, whose agent connects to the app again.
    Tunnel,
    Nothing,
}

impl Reuse {
    pub fn of(request: &Request<UpstreamBody>, exposure: &ExposureView) -> Self {
        let is_small = request.body().size_hint().exact().is_some_and(|length| length <= MAX_SERIES_BODY);
        if request.headers().contains_key(header::UPGRADE) {
            Self::Nothing
        } else if request.version() == Version::HTTP_2 || is_repeatable(request) || exposure.is_entrance {
            Self::Connection
        } else if is_small && !exposure.app_tls {
            Self::Tunnel
        } else {
            Self::Nothing
        }
    }
}

pub fn is_repeatable(request: &Request<UpstreamBody>) -> bool {
    request.method().is_safe() && request.body().is_end_stream()
}

/// The sending half of a connection to the app.
pub enum Sender {
    Http1(Http1),
    Http2(http2::SendRequest<UpstreamBody>),
}

impl Sender {
    /// One is taken even if it cannot be used: a single-threaded server would not get to a new connection otherwise.
    pub fn take_pooled(upstream: &Upstream, h2c: bool, reuse: Reuse) -> Option<Self> {
        if h2c {
            return upstream.take_http2().filter(|_| reuse == Reuse::Connection).map(Self::Http2);
        }
        let client = upstream.take_http1(reuse == Reuse::Tunnel)?;
        match reuse {
            Reuse::Connection => {}
            Reuse::Tunnel => client.reconnect.as_ref()?.now(),
            Reuse::Nothing => return None,
        }
        Some(Self::Http1(client))
    }

    pub async fn open(tunnel: Tunnel, mode: Mode, h2c: bool, tls: bool) -> Result<Self, LocalReply> {
        let opened = if mode == Mode::Series {
            let (series, reconnect) = Series::new(tunnel);
            Self::handshake(series, h2c, Some(reconnect)).await
        } else if tls {
            let secured = app_tls::connect(tunnel, h2c).await.map_err(|_| LocalReply::AppSpeaksNoTls)?;
            Self::handshake(secured, h2c, None).await
        } else {
            Self::handshake(tunnel, h2c, None).await
        };
        opened.map_err(|_| LocalReply::AppFailed)
    }

    async fn handshake(
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        h2c: bool,
        reconnect: Option<Reconnect>,
    ) -> hyper::Result<Self> {
        if h2c {
            let (sender, connection) = app_client::http2().handshake(TokioIo::new(stream)).await?;
            tokio::spawn(connection);
            return Ok(Self::Http2(sender));
        }
        let (sender, connection) = app_client::http1().handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection.with_upgrades());
        Ok(Self::Http1(Http1 { sender, reconnect }))
    }

    pub async fn send(
        &mut self,
        request: Request<UpstreamBody>,
        permit: Option<OwnedSemaphorePermit>,
    ) -> Result<Response<Incoming>, TrySendError<Request<UpstreamBody>>> {
        let mut response = pin!(match self {
            Self::Http1(client) => client.sender.try_send_request(request).left_future(),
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
