//! The agent's end of a tunnel: checks the ticket, then relays between the caller and the app or the runner.

use std::{io, sync::Arc, time::Duration};

use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use super::{
    app::{self, Connector},
    identity::{ConnectRequest, Identity},
    listening,
    pause::Pauser,
    probe,
    relay::relay,
    series,
};
use crate::{
    serve::socket,
    tunnel::wire::{self, Channel, MODE_HEADER, Mode, PROOF_HEADER},
};

const HEAD_TIMEOUT: Duration = Duration::from_secs(10);

/// What all of an agent's tunnels share.
#[derive(Clone)]
pub struct Server {
    pub identity: Arc<Identity>,
    pub connector: Arc<Connector>,
    pub pauser: Arc<Pauser>,
    /// Ends a tunnel, unless it already carries an app's traffic.
    pub stopping: CancellationToken,
}

impl Server {
    /// Serves one connection.
    pub async fn serve(self, stream: TcpStream) {
        if let Err(error) = self.try_serve(stream).await {
            tracing::debug!(%error, "a tunnel broke");
        }
    }

    async fn try_serve(&self, stream: TcpStream) -> io::Result<()> {
        let Self { identity, connector, pauser, stopping } = self;
        let mut caller = wire::buffered(stream);
        let head = timeout(HEAD_TIMEOUT, wire::read_head(&mut caller)).await??;
        let Some(ConnectRequest { channel, source, mode, wait, proof }) = identity.authenticate(&head) else {
            return caller.write_all(b"HTTP/1.1 407 Proxy Authentication Required\r\ncontent-length: 0\r\n\r\n").await;
        };
        let response = |status: &str| {
            format!("HTTP/1.1 {status}\r\n{PROOF_HEADER}: {proof}\r\n{MODE_HEADER}: {}\r\n\r\n", mode.as_str())
        };

        let port = match channel {
            Channel::Port(port) => port,
            Channel::Listening => {
                caller.write_all(response("200 OK").as_bytes()).await?;
                return stopping.run_until_cancelled(listening::serve(caller, pauser)).await.unwrap_or(Ok(()));
            }
            Channel::Health => {
                caller.write_all(response("200 OK").as_bytes()).await?;
                let probing = probe::serve(caller, connector.clone(), pauser.clone());
                return stopping.run_until_cancelled(probing).await.unwrap_or(Ok(()));
            }
            Channel::Pause => {
                caller.write_all(response("200 OK").as_bytes()).await?;
                return stopping.run_until_cancelled(pauser.serve(caller)).await.unwrap_or(Ok(()));
            }
            Channel::Runner => {
                let Some(mut runner) = app::connect_to_runner(wait).await else {
                    return caller.write_all(response("502 Bad Gateway").as_bytes()).await;
                };
                caller.write_all(response("200 OK").as_bytes()).await?;
                // The runner resumes by itself, and can tell a call from a ping.
                return relay(&mut caller, &mut runner, || {}).await;
            }
        };

        let on_use = || {
            if mode != Mode::Passive {
                pauser.resume();
            }
        };
        on_use();
        let connect = || connector.connect_within(port, source, wait);
        let app = tokio::select! {
            app = connect() => app,
            // The caller sends nothing before the answer, so this is a hang-up.
            _ = caller.fill_buf() => return Ok(()),
            () = stopping.cancelled() => return Ok(()),
        };
        let Some(mut app) = app else { return caller.write_all(response("502 Bad Gateway").as_bytes()).await };
        caller.write_all(response("200 OK").as_bytes()).await?;
        if mode == Mode::Series {
            return series::relay(caller, app, connect, on_use).await;
        }
        socket::reset_on_close(caller.get_ref());
        socket::reset_on_close(&app);
        let relayed = relay(&mut caller, &mut app, on_use).await;
        socket::prepare_to_close([caller.get_ref(), &app], relayed.is_ok()).await;
        relayed
    }
}

#[cfg(test)]
mod tests {
    use porthole::resources::SourceAddress;
    use tokio::{io::AsyncReadExt, net::TcpListener};

    use super::*;
    use crate::{
        auth::{keys::Keyring, ticket},
        fixtures::keyring,
        tunnel::{DialError, Peer, series::Series},
    };

    async fn agent(keyring: &Keyring) -> Peer {
        let key = keyring.current().unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let secret = ticket::agent_secret(key, "sandbox");
        let identity = Arc::new(Identity { pod_uid: "pod".into(), public_key: key.public(), secret });
        let address = listener.local_addr().unwrap();
        let connector = Arc::new(Connector::new(vec![address.ip()]));
        let server = Server { identity, connector, pauser: Arc::default(), stopping: CancellationToken::new() };
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(server.clone().serve(stream));
            }
        });
        Peer { address, pod_uid: "pod".into(), sandbox_uid: "sandbox".into(), key_id: key.id.clone() }
    }

    #[tokio::test]
    async fn both_ends_must_be_who_they_claim() {
        let keyring = keyring();
        let app = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let peer = agent(&keyring).await;
        let channel = Channel::Port(app.local_addr().unwrap().port());

        let dial = async |peer: &Peer, channel| peer.dial(&keyring, channel, SourceAddress::Pod, Duration::ZERO).await;
        let mut tunnel = dial(&peer, channel).await.unwrap();
        app.accept().await.unwrap().0.write_all(b"first").await.unwrap();
        let mut greeting = String::new();
        tunnel.read_to_string(&mut greeting).await.unwrap();
        assert_eq!(greeting, "first");

        let other_pod = Peer { pod_uid: "other".into(), ..peer.clone() };
        assert!(matches!(dial(&other_pod, channel).await, Err(DialError::Refused)));
        let other_sandbox = Peer { sandbox_uid: "other".into(), ..peer.clone() };
        assert!(matches!(dial(&other_sandbox, channel).await, Err(DialError::Impostor)));
        assert!(matches!(dial(&peer, Channel::Port(1)).await, Err(DialError::NotListening)));
    }

    #[tokio::test]
    async fn the_next_connection_of_a_series_meets_nothing_of_the_last() {
        let keyring = keyring();
        let app = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let channel = Channel::Port(app.local_addr().unwrap().port());
        let peer = agent(&keyring).await;
        let dialled = peer.dial_in_mode(&keyring, channel, SourceAddress::Pod, Duration::ZERO, Mode::Series).await;
        let (tunnel, mode) = dialled.unwrap();
        assert_eq!(mode, Mode::Series);
        let (mut series, reconnect) = Series::new(tunnel);

        // More than the numbers go to, with the app's idle timeout firing on each just as the next begins.
        for round in 0..300_u32 {
            series.write_u32(round).await.unwrap();
            series.flush().await.unwrap();
            let (mut connection, _) = app.accept().await.unwrap();
            assert_eq!(connection.read_u32().await.unwrap(), round);
            connection.write_u32(round).await.unwrap();
            assert_eq!(series.read_u32().await.unwrap(), round);
            connection.write_all(b"HTTP/1.1 408 Request Timeout").await.unwrap();
            reconnect.now();
        }
        drop(app);
        series.write_u32(0).await.unwrap();
        series.flush().await.unwrap();
        assert_eq!(series.read_u32().await.unwrap_err().kind(), io::ErrorKind::ConnectionRefused);
    }
}
