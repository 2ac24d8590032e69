//! The calls that watch a directory: by a stream, or by a watcher that is polled.

use std::{collections::HashMap, io, path::Path, sync::Arc, time::Duration};

use axum::{Json, Router, extract::State, response::Response, routing::post};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use http::HeaderMap;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{
    net::unix::pipe,
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, timeout},
};

use super::{
    account::Account,
    watcher::{Change, Watcher},
};
use crate::{
    rules::hosts,
    runner::{
        context::Context,
        files::at_path,
        rpc::{self, Framed, Reply, Unary},
    },
    tunnel::runner::{
        KEEPALIVE_INTERVAL, blocking,
        failure::{Code, Failure},
        messages::Empty,
    },
};

/// A node allows each user 128 by default, for all of its pods together.
const MAX_WATCHES: usize = 32;
/// A watcher that has not been polled for this long gives way to a new one, if there is no room for both.
const ABANDONED_AFTER: Duration = Duration::from_secs(300);

pub fn router(context: Context) -> Router {
    let watches = Watches { context, room: Arc::new(Semaphore::new(MAX_WATCHES)), polled: Mutex::default() };
    Router::new()
        .route("/filesystem.Filesystem/WatchDir", post(follow))
        .route("/filesystem.Filesystem/CreateWatcher", post(create))
        .route("/filesystem.Filesystem/GetWatcherEvents", post(poll))
        .route("/filesystem.Filesystem/RemoveWatcher", post(remove))
        .with_state(Arc::new(watches))
}

struct Watches {
    context: Context,
    room: Arc<Semaphore>,
    /// By id, each with when it was last polled.
    polled: Mutex<HashMap<String, (Arc<Watch>, Instant)>>,
}

struct Watch {
    watcher: Mutex<Watcher>,
    _room: OwnedSemaphorePermit,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct WatchDir {
    path: String,
    recursive: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ById {
    watcher_id: String,
}

type Shared = State<Arc<Watches>>;

impl Watches {
    async fn open(&self, headers: &HeaderMap, call: WatchDir) -> Result<Arc<Watch>, Failure> {
        let root = Account::of_call(headers)?.resolve(&call.path, &self.context);
        if self.room.available_permits() == 0 {
            self.polled.lock().retain(|_, (_, polled_at)| polled_at.elapsed() < ABANDONED_AFTER);
        }
        let full =
            |_| Code::ResourceExhausted.because(format!("the sandbox already has {MAX_WATCHES} watches: stop some"));
        let room = self.room.clone().try_acquire_owned().map_err(full)?;
        let watcher = at_path("watch", root, move |root: &Path| Watcher::open(root, call.recursive)).await?;
        Ok(Arc::new(Watch { watcher: watcher.into(), _room: room }))
    }
}

impl Watch {
    async fn take(self: Arc<Self>) -> Result<Vec<Change>, Failure> {
        blocking::run(move || self.watcher.lock().take().map_err(cannot_watch)).await
    }
}

fn cannot_watch(error: io::Error) -> Failure {
    Failure::of_io("cannot watch the directory", &error)
}

async fn follow(State(watches): Shared, headers: HeaderMap, Framed(call): Framed<WatchDir>) -> Response {
    rpc::respond_until_failure(watches.open(&headers, call).await.and_then(messages))
}

fn messages(watch: Arc<Watch>) -> Result<impl Stream<Item = Result<Value, Failure>>, Failure> {
    // Nothing is read through it: tokio only tells when it is readable.
    let signal = watch.watcher.lock().signal().and_then(pipe::Receiver::from_owned_fd_unchecked);
    let batches = stream::try_unfold((watch, signal.map_err(cannot_watch)?), async |(watch, signal)| {
        // Forgets that it was readable, before the changes are taken, so that none comes in between unseen.
        let _ = signal.try_io(|| Err::<(), _>(io::ErrorKind::WouldBlock.into()));
        let changes = watch.clone().take().await?;
        let mut messages: Vec<_> = changes.iter().map(|change| json!({"filesystem": change})).collect();
        if messages.is_empty() && timeout(KEEPALIVE_INTERVAL, signal.readable()).await.is_err() {
            messages.push(json!({"keepalive": {}}));
        }
        Ok::<_, Failure>(Some((stream::iter(messages).map(Ok), (watch, signal))))
    });
    Ok(stream::iter([Ok(json!({"start": {}}))]).chain(batches.try_flatten()))
}

async fn create(State(watches): Shared, headers: HeaderMap, Unary(call): Unary<WatchDir>) -> Reply<Value> {
    let (id, watch) = (hosts::new_id(), watches.open(&headers, call).await?);
    watches.polled.lock().insert(id.clone(), (watch, Instant::now()));
    Ok(Json(json!({"watcherId": id})))
}

async fn poll(State(watches): Shared, Unary(ById { watcher_id }): Unary<ById>) -> Reply<Value> {
    let watch = watches.polled.lock().get_mut(&watcher_id).map(|(watch, polled_at)| {
        *polled_at = Instant::now();
        watch.clone()
    });
    Ok(Json(json!({"events": watch.ok_or_else(no_such_watcher)?.take().await?})))
}

async fn remove(State(watches): Shared, Unary(ById { watcher_id }): Unary<ById>) -> Reply<Empty> {
    watches.polled.lock().remove(&watcher_id).map(|_| Json(Empty {})).ok_or_else(no_such_watcher)
}

fn no_such_watcher() -> Failure {
    Code::NotFound.because("there is no such watcher: it was stopped, or the sandbox has hibernated since")
}
