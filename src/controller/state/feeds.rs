//! Holds a channel to the agent of each sandbox that has something to report, and keeps its latest word.

use std::{collections::HashMap, convert::Infallible, io, sync::Arc, time::Duration};

use governor::{Quota, RateLimiter};
use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use tokio::time::sleep;
use tokio_util::task::AbortOnDropHandle;

use crate::{
    auth::keys::{Keyring, Keys},
    cluster::cache::NamespacedName,
    controller::engine::Queue,
    rules::backoff,
    tunnel::{DialError, Peer, Tunnel, lines},
};

const LONGEST_RETRY: Duration = Duration::from_secs(1);

/// What an agent is asked to report on.
pub trait Topic: Copy + Send + Sync + 'static {
    type Report: Clone + DeserializeOwned + Send;
    /// The guest may speak for the agent, and each report can cost a write.
    const REPORTS: Quota;

    fn open(self, peer: &Peer, keyring: &Keyring) -> impl Future<Output = Result<Tunnel, DialError>> + Send;

    /// Whether a channel that was opened for this also answers `wanted`.
    fn serves(self, _wanted: Self) -> bool {
        true
    }

    /// What to ask for once a channel has closed.
    fn reopened(self) -> Self {
        self
    }
}

/// The open channels, by sandbox.
pub struct Feeds<T: Topic> {
    keys: Keys,
    queue: Queue,
    open: Mutex<HashMap<NamespacedName, Feed<T>>>,
}

struct Feed<T: Topic> {
    peer: Peer,
    topic: T,
    inbox: Arc<Inbox<T>>,
    _task: AbortOnDropHandle<()>,
}

struct Inbox<T: Topic> {
    sandbox: NamespacedName,
    queue: Queue,
    latest: Mutex<Option<T::Report>>,
}

impl<T: Topic> Feeds<T> {
    /// Each report puts its sandbox in `queue`.
    pub fn new(keys: Keys, queue: Queue) -> Self {
        Self { keys, queue, open: Mutex::default() }
    }

    /// Opens, keeps or closes a sandbox's channel, and returns the latest word on it.
    pub fn follow(&self, sandbox: &NamespacedName, wanted: Option<(Peer, T)>) -> Option<T::Report> {
        let mut open = self.open.lock();
        let Some((peer, topic)) = wanted else {
            open.remove(sandbox);
            return None;
        };
        if let Some(feed) = open.get(sandbox).filter(|feed| feed.peer == peer && feed.topic.serves(topic)) {
            return feed.inbox.latest.lock().clone();
        }
        let inbox = Arc::new(Inbox { sandbox: sandbox.clone(), queue: self.queue.clone(), latest: Mutex::default() });
        let task = tokio::spawn(inbox.clone().keep_open(peer.clone(), topic, self.keys.clone()));
        open.insert(sandbox.clone(), Feed { peer, topic, inbox, _task: AbortOnDropHandle::new(task) });
        None
    }
}

impl<T: Topic> Inbox<T> {
    async fn keep_open(self: Arc<Self>, peer: Peer, mut topic: T, keys: Keys) {
        for failures in 1.. {
            let keyring = keys.borrow().clone();
            if let Ok(tunnel) = topic.open(&peer, &keyring).await {
                let Err(error) = self.receive(tunnel).await;
                tracing::debug!(sandbox = %self.sandbox, %error, "an agent's channel closed");
                topic = topic.reopened();
            }
            sleep(backoff::delay(failures, LONGEST_RETRY)).await;
        }
    }

    async fn receive(&self, mut tunnel: Tunnel) -> io::Result<Infallible> {
        let limiter = RateLimiter::direct(T::REPORTS);
        loop {
            limiter.until_ready().await;
            *self.latest.lock() = Some(lines::receive(&mut tunnel).await?);
            self.queue.push(self.sandbox.clone());
        }
    }
}
