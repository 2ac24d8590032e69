//! Pools of connections to a sandbox's pod, one for each port. They close when the sandbox's status drops that pod.
//!
//! A connection carries one request at a time, over h2c too. Streams of one connection share its window, its limit on
//! streams and the app's memory for it, so a few visitors who stall would hold up the rest.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use hyper::client::conn::{http1, http2};
use parking_lot::Mutex;
use porthole::resources::SourceAddress;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, sleep},
};

use crate::{
    proxy::protocol::body::UpstreamBody,
    tunnel::{Channel, Peer, series::Reconnect},
};

/// How many held requests are with the app at once. The smallest common backlog, Python's, is 5.
const MAX_RELEASED: usize = 4;
/// Under the 5 s after which Node closes a connection. A single-threaded server serves no other meanwhile.
const IDLE_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_IDLE: usize = 128;

/// The upstreams of a sandbox's current pod.
#[derive(Default)]
pub struct Upstreams {
    current: Mutex<PodUpstreams>,
}

#[derive(Default)]
struct PodUpstreams {
    peer: Option<Arc<Peer>>,
    by_port: HashMap<Endpoint, Arc<Upstream>>,
}

/// A port, and how it is reached. Exposures that agree in all of this share their connections.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Endpoint {
    pub channel: Channel,
    pub source: SourceAddress,
    pub tls: bool,
}

impl Upstreams {
    /// Names the sandbox's current pod. If that is a change, the pools of the last one are closed.
    pub fn set_peer(&self, peer: Option<&Arc<Peer>>) {
        let mut current = self.current.lock();
        if current.peer.as_ref() != peer {
            for upstream in current.by_port.values() {
                upstream.close();
            }
            *current = PodUpstreams { peer: peer.cloned(), by_port: HashMap::new() };
        }
    }

    /// Returns the upstream for a port, or `None` if the pod has been replaced since the caller looked.
    pub fn get(&self, peer: &Arc<Peer>, endpoint: Endpoint) -> Option<Arc<Upstream>> {
        let mut current = self.current.lock();
        if current.peer.as_ref() != Some(peer) {
            return None;
        }
        let create = || Arc::new(Upstream::new(peer.clone(), endpoint));
        Some(current.by_port.entry(endpoint).or_insert_with(create).clone())
    }
}

/// One port of one pod, with its idle connections.
pub struct Upstream {
    pub peer: Arc<Peer>,
    pub endpoint: Endpoint,
    responded: AtomicBool,
    /// Releases held requests to the app a few at a time.
    permits: Arc<Semaphore>,
    answered: AtomicBool,
    pool: Mutex<Pool>,
}

#[derive(Default)]
struct Pool {
    /// Oldest first.
    idle_http1: Vec<Idle<Http1>>,
    /// Those whose tunnel can move on to a new connection.
    idle_series: Vec<Idle<Http1>>,
    idle_http2: Vec<Idle<http2::SendRequest<UpstreamBody>>>,
    has_reaper: bool,
    closed: bool,
}

/// An HTTP/1.1 client on a tunnel.
pub struct Http1 {
    pub sender: http1::SendRequest<UpstreamBody>,
    /// Set if the tunnel is a series.
    pub reconnect: Option<Reconnect>,
}

struct Idle<S> {
    sender: S,
    since: Instant,
}

impl Upstream {
    fn new(peer: Arc<Peer>, endpoint: Endpoint) -> Self {
        let permits = Arc::new(Semaphore::new(MAX_RELEASED));
        Self { peer, endpoint, responded: false.into(), permits, answered: false.into(), pool: Mutex::default() }
    }

    /// Waits behind the held requests that came first, for a permit to go to the app.
    pub async fn acquire_permit(&self) -> Option<OwnedSemaphorePermit> {
        self.permits.clone().acquire_owned().await.ok()
    }

    /// Returns whether held requests have taken every permit.
    pub fn is_saturated(&self) -> bool {
        self.permits.available_permits() == 0
    }

    /// Returns whether the app has ever taken a connection on this port of this pod.
    pub fn has_answered(&self) -> bool {
        self.answered.load(Ordering::Relaxed)
    }

    /// Notes that the app has taken a connection, and returns whether that was its first.
    pub fn mark_answered(&self) -> bool {
        !self.has_answered() && !self.answered.swap(true, Ordering::Relaxed)
    }

    /// Returns whether the app has ever sent a response here, and so speaks the protocol that it is spoken to in.
    pub fn has_responded(&self) -> bool {
        self.responded.load(Ordering::Relaxed)
    }

    pub fn mark_responded(&self) {
        // A store at every response would pass the cache line from core to core.
        if !self.has_responded() {
            self.responded.store(true, Ordering::Relaxed);
        }
    }

    /// Takes the newest idle HTTP/1.1 connection that is still open, of the preferred kind if there is one.
    pub fn take_http1(&self, prefers_series: bool) -> Option<Http1> {
        let Pool { idle_http1, idle_series, .. } = &mut *self.pool.lock();
        let lists = if prefers_series { [idle_series, idle_http1] } else { [idle_http1, idle_series] };
        lists.into_iter().find_map(|list| pop_ready(list, |idle| idle.sender.is_ready()))
    }

    /// Takes the newest idle h2c connection that is still open.
    pub fn take_http2(&self) -> Option<http2::SendRequest<UpstreamBody>> {
        pop_ready(&mut self.pool.lock().idle_http2, http2::SendRequest::is_ready)
    }

    /// Pools a connection once its response has been read.
    pub fn recycle(self: &Arc<Self>, mut client: Http1) {
        let list: fn(&mut Pool) -> &mut Vec<_> =
            if client.reconnect.is_some() { |pool| &mut pool.idle_series } else { |pool| &mut pool.idle_http1 };
        if client.sender.is_ready() {
            self.put(list, client);
            return;
        }
        let upstream = self.clone();
        tokio::spawn(async move {
            if client.sender.ready().await.is_ok() {
                upstream.put(list, client);
            }
        });
    }

    fn put<S>(self: &Arc<Self>, idle_list: fn(&mut Pool) -> &mut Vec<Idle<S>>, sender: S) {
        let mut pool = self.pool.lock();
        if pool.closed || idle_list(&mut pool).len() >= MAX_IDLE {
            return;
        }
        idle_list(&mut pool).push(Idle { sender, since: Instant::now() });
        if !pool.has_reaper {
            pool.has_reaper = true;
            tokio::spawn(self.clone().reap());
        }
    }

    /// Closes connections that have been idle for too long, until none is left.
    async fn reap(self: Arc<Self>) {
        loop {
            sleep(IDLE_TIMEOUT / 2).await;
            let mut pool = self.pool.lock();
            pool.idle_http1.retain(|idle| idle.since.elapsed() < IDLE_TIMEOUT);
            pool.idle_series.retain(|idle| idle.since.elapsed() < IDLE_TIMEOUT);
            pool.idle_http2.retain(|idle| idle.since.elapsed() < IDLE_TIMEOUT);
            if pool.idle_http1.is_empty() && pool.idle_series.is_empty() && pool.idle_http2.is_empty() {
                pool.has_reaper = false;
                return;
            }
        }
    }

    fn close(&self) {
        let closed = Pool { closed: true, ..Pool::default() };
        // Dropped after the lock is released, since a connection may take a `Checkout` with it.
        let _connections = std::mem::replace(&mut *self.pool.lock(), closed);
    }
}

fn pop_ready<S>(idle_list: &mut Vec<Idle<S>>, is_ready: fn(&S) -> bool) -> Option<S> {
    while let Some(Idle { sender, .. }) = idle_list.pop() {
        if is_ready(&sender) {
            return Some(sender);
        }
    }
    None
}

/// An h2c connection in use. Both bodies of its request hold this, and the last to end returns it to the pool.
pub struct Checkout {
    pub upstream: Arc<Upstream>,
    pub sender: http2::SendRequest<UpstreamBody>,
}

impl Drop for Checkout {
    fn drop(&mut self) {
        self.upstream.put(|pool| &mut pool.idle_http2, self.sender.clone());
    }
}
