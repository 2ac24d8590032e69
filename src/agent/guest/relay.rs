//! Relays guest API calls to the api, with this pod's token. It checks nothing itself: the guest can do whatever the
//! agent can, so no rule would hold here.

use std::{convert::Infallible, net::Ipv4Addr, path::Path, sync::Arc, time::Duration};

use anyhow::Context;
use bytes::Bytes;
use http::{
    HeaderValue, Request, Response, StatusCode, Uri,
    header::{AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER},
};
use http_body_util::{Either, Full};
use hyper::{body::Incoming, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::json;
use tokio::{net::TcpListener, sync::Semaphore, time::timeout};

use super::dial;
use crate::agent::sockets;
use crate::{
    rules::{
        names::{GUEST_PORT, GUEST_TOKEN_DIRECTORY, LISTENING_HEADER},
        reason::Reason,
    },
    serve::listener,
};

/// These two bound the agent's memory. Further connections wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 16;
const BUFFER_SIZE: usize = 16 * 1024;
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Above the longest that the api takes to answer.
const CALL_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Debug, clap::Args)]
#[group(id = "guest")]
pub struct Options {
    /// The api's port for guests
    #[arg(long, env = "PORTHOLE_API_URL")]
    api_url: Uri,
}

/// Listens on loopback, and relays calls for as long as the agent runs.
pub async fn serve(options: Options) -> anyhow::Result<()> {
    let api: Arc<str> = options.api_url.authority().context("the api's URL has no host")?.as_str().into();
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, GUEST_PORT)).await;
    let listener =
        listener.with_context(|| format!("cannot listen on port {GUEST_PORT}, which apps must leave free"))?;
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let mut http = hyper::server::conn::http1::Builder::new();
    // Without keep-alive, an idle client holds no permit.
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(BUFFER_SIZE).keep_alive(false);
    // `nc` and its like close their half once the request is sent.
    http.half_close(true);
    loop {
        let permit = permits.clone().acquire_owned().await?;
        let (stream, _) = listener::accept(&listener).await;
        let api = api.clone();
        let service = service_fn(move |request| handle(api.clone(), request));
        let connection = http.serve_connection(TokioIo::new(stream), service);
        tokio::spawn(async move {
            // A guest that hangs up or stalls is no fault of the agent's.
            let _ = timeout(CALL_TIMEOUT, connection).await;
            drop(permit);
        });
    }
}

async fn handle(
    api: Arc<str>,
    request: Request<Incoming>,
) -> Result<Response<Either<Incoming, Full<Bytes>>>, Infallible> {
    Ok(match relay(&api, request).await {
        Ok(response) => response.map(Either::Left),
        Err(error) => unavailable(&error).map(Either::Right),
    })
}

async fn relay(api: &str, mut request: Request<Incoming>) -> anyhow::Result<Response<Incoming>> {
    // Read each time, since the kubelet renews it.
    let token = std::fs::read_to_string(Path::new(GUEST_TOKEN_DIRECTORY).join("token"));
    let credential = format!("Bearer {}", token.context("cannot read the agent's token")?.trim());
    request.headers_mut().insert(AUTHORIZATION, credential.try_into()?);
    if matches!(request.uri().path(), "/v1/self/ports" | "/mcp") {
        let sockets =
            tokio::task::spawn_blocking(sockets::listening).await?.context("cannot list the pod's sockets")?;
        let sockets: Vec<_> = sockets.iter().map(ToString::to_string).collect();
        request.headers_mut().insert(LISTENING_HEADER, sockets.join(",").try_into()?);
    }

    let exchange = async {
        let stream = dial::connect_within(api, CONNECT_TIMEOUT).await?;
        listener::set_socket_options(&stream)?;
        let (mut sender, connection) = hyper::client::conn::http1::Builder::new()
            .max_buf_size(BUFFER_SIZE)
            .handshake(TokioIo::new(stream))
            .await?;
        tokio::spawn(connection);
        anyhow::Ok(sender.send_request(request).await?)
    };
    exchange.await.with_context(|| format!("cannot reach Porthole's api at {api}"))
}

fn unavailable(error: &anyhow::Error) -> Response<Full<Bytes>> {
    let body = json!({"error": {"code": Reason::Unavailable.code(), "message": format!("{error:#}"), "field": null}});
    let mut response = Response::new(Full::from(body.to_string()));
    *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
    response
}
