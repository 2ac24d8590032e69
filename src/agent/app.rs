//! Connects to the app, on whichever of the pod's addresses it listens.
//!
//! Much software trusts a client on 127.0.0.1, so connections come from the pod's own address unless the exposure
//! asks otherwise. Linux delivers those to a listener on loopback too.

use std::{
    collections::HashSet,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    time::Duration,
};

use parking_lot::Mutex;
use porthole::resources::SourceAddress;
use tokio::{
    net::{TcpSocket, TcpStream, UnixStream},
    time::{Instant, sleep, timeout},
};

use crate::{serve::socket, tunnel::runner};

const LOOPBACKS: [IpAddr; 2] = [IpAddr::V4(Ipv4Addr::LOCALHOST), IpAddr::V6(Ipv6Addr::LOCALHOST)];
/// This is on the path of every wake, and a refused connection on loopback costs microseconds.
pub const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// A full backlog drops the packet, and the kernel would wait a second to send another.
const ATTEMPT_TIMEOUT: Duration = Duration::from_millis(200);
/// How much longer an app that listens, but has a full backlog, is tried.
const FULL_BACKLOG_WAIT: Duration = Duration::from_secs(15);
/// How long an app that has opened one of its addresses gets to open the others.
const OTHER_LISTENERS_WAIT: Duration = Duration::from_millis(100);

/// The two ends of a connection to try.
#[derive(Clone, Copy)]
struct Route {
    from: IpAddr,
    to: IpAddr,
}

impl Route {
    fn to_itself(address: IpAddr) -> Self {
        Self { from: address, to: address }
    }

    /// From this address to the loopback address of its family.
    fn to_loopback(from: IpAddr) -> Self {
        let [v4, v6] = LOOPBACKS;
        Self { from, to: if from.is_ipv6() { v6 } else { v4 } }
    }
}

/// Opens connections to the apps of this pod.
pub struct Connector {
    pod_addresses: Vec<IpAddr>,
    /// The ports that have been seen to listen only in an address family that the pod lacks.
    loopback_only: Mutex<HashSet<u16>>,
}

impl Connector {
    pub fn new(pod_addresses: Vec<IpAddr>) -> Self {
        Self { pod_addresses, loopback_only: Mutex::default() }
    }

    /// Connects, giving the app `wait` to start listening.
    pub async fn connect_within(&self, port: u16, source: SourceAddress, wait: Duration) -> Option<TcpStream> {
        let started = Instant::now();
        loop {
            match timeout(ATTEMPT_TIMEOUT, self.connect(port, source)).await {
                Ok(Some(stream)) => return Some(stream),
                Ok(None) if started.elapsed() < wait => sleep(POLL_INTERVAL).await,
                Err(_) if started.elapsed() < wait + FULL_BACKLOG_WAIT => {}
                _ => return None,
            }
        }
    }

    /// Connects if the app listens now.
    pub async fn connect(&self, port: u16, source: SourceAddress) -> Option<TcpStream> {
        if source == SourceAddress::Loopback
            && let Some(stream) = connect_to_first(LOOPBACKS.map(Route::to_itself), port).await
        {
            return Some(stream);
        }
        if let Some(stream) = self.connect_from_pod(port).await {
            return Some(stream);
        }
        self.connect_in_other_family(port).await
    }

    /// Connects to the pod's own address only, as a gateway would.
    pub async fn connect_directly(&self, port: u16) -> Option<TcpStream> {
        let pod_address = *self.pod_addresses.first()?;
        connect_by(Route::to_itself(pod_address), port).await.ok()
    }

    async fn connect_from_pod(&self, port: u16) -> Option<TcpStream> {
        let pod = || self.pod_addresses.iter().copied();
        let routes: Vec<_> = pod().map(Route::to_loopback).chain(pod().map(Route::to_itself)).collect();
        let stream = connect_to_first(routes, port).await?;
        self.loopback_only.lock().remove(&port);
        Some(stream)
    }

    /// The last resort, as for an app on ::1 in a pod with no IPv6 address. Only loopback can reach that.
    async fn connect_in_other_family(&self, port: u16) -> Option<TcpStream> {
        let pod_lacks = |loopback: &IpAddr| self.pod_addresses.iter().all(|own| own.is_ipv6() != loopback.is_ipv6());
        let routes: Vec<_> = LOOPBACKS.into_iter().filter(pod_lacks).map(Route::to_itself).collect();
        let local = connect_to_first(routes, port).await?;
        // An app opens and closes its listeners one by one. A visitor who comes in between must not pass for local.
        if !self.loopback_only.lock().contains(&port) {
            sleep(OTHER_LISTENERS_WAIT).await;
        }
        if let Some(stream) = self.connect_from_pod(port).await {
            return Some(stream);
        }
        self.loopback_only.lock().insert(port);
        Some(local)
    }
}

/// Connects, giving the runner `wait` to start listening.
pub async fn connect_to_runner(wait: Duration) -> Option<UnixStream> {
    let deadline = Instant::now() + wait;
    loop {
        match UnixStream::connect(runner::SOCKET).await {
            Err(_) if Instant::now() < deadline => sleep(POLL_INTERVAL).await,
            connected => return connected.ok(),
        }
    }
}

async fn connect_to_first(routes: impl IntoIterator<Item = Route>, port: u16) -> Option<TcpStream> {
    for route in routes {
        if let Ok(stream) = connect_by(route, port).await {
            return Some(stream);
        }
    }
    None
}

async fn connect_by(route: Route, port: u16) -> io::Result<TcpStream> {
    let socket = if route.from.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    // Otherwise each closed connection would keep its source port for a minute, and a busy app would use them up.
    #[cfg(target_os = "linux")]
    nix::sys::socket::setsockopt(&socket, nix::sys::socket::sockopt::IpBindAddressNoPort, &true)?;
    socket.bind((route.from, 0).into())?;
    let stream = socket.connect((route.to, port).into()).await?;
    // On a free port of the ephemeral range a socket can connect to itself, and would block the app's bind.
    if stream.local_addr()? == stream.peer_addr()? {
        socket::reset_on_close(&stream);
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    stream.set_nodelay(true)?;
    Ok(stream)
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use tokio::net::TcpListener;

    use super::*;

    /// Stands in for the pod's address, since every Linux machine has it.
    const POD: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 9, 9, 9));

    #[tokio::test]
    async fn loopback_is_the_source_only_on_request_or_where_there_is_no_other() {
        let [v4, v6] = LOOPBACKS;
        let cases = [
            ("127.0.0.1:0", SourceAddress::Pod, POD),
            ("127.9.9.9:0", SourceAddress::Pod, POD),
            ("[::1]:0", SourceAddress::Pod, v6),
            ("127.0.0.1:0", SourceAddress::Loopback, v4),
            ("127.9.9.9:0", SourceAddress::Loopback, POD),
        ];
        for (listens_on, source, seen) in cases {
            let app = TcpListener::bind(listens_on).await.unwrap();
            let _stream = Connector::new(vec![POD]).connect(app.local_addr().unwrap().port(), source).await.unwrap();
            assert_eq!(app.accept().await.unwrap().1.ip(), seen, "{listens_on} {source}");
        }
    }

    #[tokio::test]
    async fn a_visitor_who_comes_between_an_apps_two_listeners_is_not_local() {
        let second = TcpSocket::new_v4().unwrap();
        second.bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        let port = second.local_addr().unwrap().port();
        let first = TcpListener::bind((Ipv6Addr::LOCALHOST, port)).await.unwrap();
        let app = async { (first.accept().await.unwrap(), second.listen(1).unwrap()) };
        let connector = Connector::new(vec![POD]);
        let (stream, _app) = tokio::join!(connector.connect(port, SourceAddress::Pod), app);
        assert_eq!(stream.unwrap().local_addr().unwrap().ip(), POD);
    }
}
