//! Serves a router on a port, with limits that `axum::serve` lacks.

use std::{collections::HashMap, net::IpAddr, sync::Arc, time::Duration};

use axum::Router;
use http::Request;
use hyper::{
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    rules::names::API_GUEST_PORT,
    serve::{listener::accept, request_body::RequestBody},
};

/// Also how long a connection may idle. Gateways commonly keep theirs for 90 s, and should be the ones to close.
const HEAD_TIMEOUT: Duration = Duration::from_secs(120);
const HEAD_LIMIT: usize = 64 * 1024;
/// Guests can connect without their agent, which never opens this many. Other ports have a gateway as their peer.
const CONNECTIONS_PER_GUEST: usize = 64;

/// Serves connections. It ends once `draining` is cancelled and the requests under way are answered.
pub async fn serve(listener: TcpListener, router: Router, draining: CancellationToken) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(HEAD_LIMIT);
    let connections = TaskTracker::new();
    let is_for_guests = listener.local_addr().is_ok_and(|address| address.port() == API_GUEST_PORT);
    let peers = Peers::default();
    let limit = if is_for_guests { CONNECTIONS_PER_GUEST } else { usize::MAX };
    while let Some((stream, peer)) = draining.run_until_cancelled(accept(&listener)).await {
        let Some(slot) = ConnectionSlot::acquire(&peers, peer, limit) else { continue };
        let router = TowerToHyperService::new(router.clone());
        let service = service_fn(move |request: Request<_>| {
            let version = request.version();
            router.call(request.map(|body| RequestBody::new(body, version, &())))
        });
        let connection = http.serve_connection(TokioIo::new(stream), service).with_upgrades();
        let draining = draining.clone();
        connections.spawn(async move {
            // A connection that fails concerns only its client.
            let mut connection = std::pin::pin!(connection);
            if draining.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
            drop(slot);
        });
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}

/// How many connections each address has open.
type Peers = Arc<Mutex<HashMap<IpAddr, usize>>>;

/// Counts one open connection against its peer's limit, until it is dropped.
struct ConnectionSlot {
    peers: Peers,
    peer: IpAddr,
}

impl ConnectionSlot {
    fn acquire(peers: &Peers, peer: IpAddr, limit: usize) -> Option<Self> {
        let mut counts = peers.lock();
        let count = counts.entry(peer).or_default();
        if *count >= limit {
            return None;
        }
        *count += 1;
        Some(Self { peers: peers.clone(), peer })
    }
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        let mut counts = self.peers.lock();
        if let Some(count) = counts.remove(&self.peer)
            && count > 1
        {
            counts.insert(self.peer, count - 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_gets_so_many_places_and_is_forgotten_with_its_last() {
        let peers = Peers::default();
        let take = |last: u8| ConnectionSlot::acquire(&peers, [10, 0, 0, last].into(), 2);
        let mut held = vec![take(1).unwrap(), take(1).unwrap(), take(2).unwrap()];
        assert!(take(1).is_none());
        held.remove(0);
        assert!(take(1).is_some());
        held.clear();
        assert!(peers.lock().is_empty());
    }
}
