//! Listens on the runner's socket, and serves those who may use it.

use std::{io, time::Duration};

use axum::{Router, middleware};
use hyper_util::{
    rt::{TokioExecutor, TokioIo, TokioTimer},
    server::conn::auto,
    service::TowerToHyperService,
};
use tokio::net::{UnixListener, UnixStream};

use super::{activity, context::Context, e2b, files, pause::Pauser, pausing, process};
use crate::{
    rules::names::AGENT_USER,
    tunnel::runner::{MAX_HTTP2_FRAME, SOCKET, WINDOW, e2b::PREFIX, failure::Code},
};

/// A caller that has vanished must not go on counting as one who waits. It is noticed within twice this.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// One thread starts and reaps every process, so neither can come between the other's steps.
pub fn run() -> anyhow::Result<()> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(serve())
}

async fn serve() -> anyhow::Result<()> {
    let listener = match UnixListener::bind(SOCKET) {
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => return Ok(()),
        bound => bound?,
    };
    let context = Context::new();
    let pauser = Pauser::new();
    tokio::spawn(activity::report(context.activity.clone(), pauser.clone()));
    let pausing = pausing::router(pauser.clone(), context.activity.clone());

    let activity = context.activity.clone();
    let processes = process::Table::new(context.clone())?;
    let router = Router::new()
        .nest(PREFIX, e2b::router(processes.clone()))
        .merge(process::router(processes))
        .merge(files::router(context))
        .fallback(async || {
            Code::Unimplemented.because("this sandbox's runner is too old for that: hibernate and wake it")
        })
        .layer(middleware::map_request(move |request: axum::extract::Request| {
            pauser.resume();
            activity.touch();
            std::future::ready(request)
        }))
        .merge(pausing);

    let mut http = auto::Builder::new(TokioExecutor::new());
    http.http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(PING_INTERVAL)
        .keep_alive_timeout(PING_INTERVAL)
        .initial_stream_window_size(WINDOW)
        .initial_connection_window_size(2 * WINDOW)
        .max_frame_size(MAX_HTTP2_FRAME);
    loop {
        match listener.accept().await {
            Ok((stream, _)) if is_allowed(&stream) => {
                let connection = http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router.clone()));
                tokio::spawn(connection.into_owned());
            }
            Ok(_) => {}
            // Out of descriptors, most likely.
            Err(_) => tokio::time::sleep(ACCEPT_RETRY).await,
        }
    }
}

/// Every process in the pod can reach the socket, and one that runs as another user must not gain this user's rights.
fn is_allowed(stream: &UnixStream) -> bool {
    let own = rustix::process::getuid().as_raw();
    stream.peer_cred().is_ok_and(|peer| [0, own, AGENT_USER].contains(&peer.uid()))
}
