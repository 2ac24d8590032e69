//! Holds a pause channel to the agent of each paused sandbox.

use std::{collections::HashMap, io, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::time::sleep;
use tokio_util::task::AbortOnDropHandle;

use crate::{
    auth::keys::Keys,
    cluster::cache::NamespacedName,
    controller::engine::Queue,
    rules::backoff,
    tunnel::{
        Peer, Tunnel, lines,
        pause::{self, Order, State, Verb},
    },
};

const LONGEST_RETRY: Duration = Duration::from_secs(1);
/// A pause has two states to report. The guest may speak for the agent, and any more could each cost a write.
const FURTHER_REPORTS_EVERY: Duration = Duration::from_secs(1);

/// The open channels, by sandbox.
pub struct PauseChannels {
    keys: Keys,
    sandbox_queue: Queue,
    open: Mutex<HashMap<NamespacedName, OpenChannel>>,
}

struct OpenChannel {
    peer: Peer,
    order: Order,
    inbox: Arc<Inbox>,
    _task: AbortOnDropHandle<()>,
}

struct Inbox {
    sandbox: NamespacedName,
    sandbox_queue: Queue,
    latest: Mutex<Option<State>>,
}

impl PauseChannels {
    pub fn new(keys: Keys, sandbox_queue: Queue) -> Self {
        Self { keys, sandbox_queue, open: Mutex::default() }
    }

    /// Has an agent follow an order, and returns its latest word on that. A change queues the sandbox again.
    pub fn follow(&self, sandbox: &NamespacedName, wanted: Option<(Peer, Order)>) -> Option<State> {
        let mut open = self.open.lock();
        let Some((peer, order)) = wanted else {
            open.remove(sandbox);
            return None;
        };
        if let Some(channel) = open.get(sandbox).filter(|channel| channel.peer == peer && channel.serves(order)) {
            return channel.inbox.latest.lock().clone();
        }
        let sandbox_queue = self.sandbox_queue.clone();
        let inbox = Arc::new(Inbox { sandbox: sandbox.clone(), sandbox_queue, latest: Mutex::default() });
        let task = tokio::spawn(inbox.clone().keep_open(peer.clone(), order, self.keys.clone()));
        open.insert(sandbox.clone(), OpenChannel { peer, order, inbox, _task: AbortOnDropHandle::new(task) });
        None
    }
}

impl OpenChannel {
    /// Every order goes on as a watch.
    fn serves(&self, order: Order) -> bool {
        order == self.order || order == Order { verb: Verb::Watch, ..self.order }
    }
}

impl Inbox {
    async fn keep_open(self: Arc<Self>, peer: Peer, mut order: Order, keys: Keys) {
        for failures in 1.. {
            let keyring = keys.borrow().clone();
            if let Ok(tunnel) = pause::send(&peer, &keyring, order).await {
                let Err(error) = self.receive(tunnel).await;
                tracing::debug!(sandbox = %self.sandbox, %error, "the pause channel closed");
                // An agent that has restarted may be serving requests, and must not begin that pause again.
                if order.verb != Verb::Resume {
                    order.verb = Verb::Watch;
                }
            }
            sleep(backoff::delay(failures, LONGEST_RETRY)).await;
        }
    }

    async fn receive(&self, mut tunnel: Tunnel) -> io::Result<std::convert::Infallible> {
        let mut is_first = true;
        loop {
            *self.latest.lock() = Some(lines::receive(&mut tunnel).await?);
            self.sandbox_queue.push(self.sandbox.clone());
            if !std::mem::take(&mut is_first) {
                sleep(FURTHER_REPORTS_EVERY).await;
            }
        }
    }
}
