//! Looks for activity every second, and reports it often enough that the sandbox's lease does not end.

use std::{
    net::Ipv4Addr,
    sync::Arc,
    time::{Duration, Instant},
};

use http::{Request, header::HOST};
use http_body_util::{BodyExt, Limited};
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use tokio::{
    net::TcpStream,
    time::{sleep, timeout},
};

use super::{calls::Activity, observer::Observer};
use crate::{
    rules::{
        clock::{self, Time},
        names::{BUSY_ABOVE_VARIABLE, GUEST_PORT},
    },
    runner::pause::Pauser,
    serve::procfs,
};

const LOOK_INTERVAL: Duration = Duration::from_secs(1);
/// However long the lease is, since an edit may shorten it.
const LONGEST_SILENCE: Duration = Duration::from_secs(4);
const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const MAX_REPLY_SIZE: usize = 4096;

#[derive(Deserialize)]
struct Awake {
    awake_until: Option<Time>,
}

pub async fn report(activity: Arc<Activity>, pauser: Arc<Pauser>) {
    let busy_above = std::env::var(BUSY_ABOVE_VARIABLE).ok().and_then(|cpus| cpus.parse().ok());
    let mut observer = Observer::new(busy_above.unwrap_or(0.0));
    let mut due_at = Instant::now();
    loop {
        sleep(LOOK_INTERVAL).await;
        let processes = procfs::list();
        let is_busy = observer.observe_cpu(&processes, Instant::now());
        if observer.observe_execs(&procfs::execs(&processes)) {
            pauser.resume();
            activity.touch();
        }
        // Whoever waits for a command that was paused on request does not thereby resume it.
        if pauser.is_paused() {
            continue;
        }
        if is_busy {
            activity.touch();
        }
        if !activity.is_pending() || Instant::now() < due_at {
            continue;
        }
        activity.clear();
        match timeout(CALL_TIMEOUT, keep_awake()).await {
            Ok(Ok(Awake { awake_until })) => {
                let left = awake_until.map_or(Duration::MAX, clock::until);
                due_at = Instant::now() + (left / 5).min(LONGEST_SILENCE);
            }
            // It is tried again at the next look.
            _ => activity.touch(),
        }
    }
}

async fn keep_awake() -> anyhow::Result<Awake> {
    let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, GUEST_PORT)).await?;
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let request = Request::post("/v1/self/keepalive").header(HOST, "localhost").body(String::new())?;
    let response = sender.send_request(request).await?;
    anyhow::ensure!(response.status().is_success(), "the api answered {}", response.status());
    let body = Limited::new(response.into_body(), MAX_REPLY_SIZE).collect().await.map_err(anyhow::Error::from_boxed)?;
    Ok(serde_json::from_slice(&body.to_bytes())?)
}
