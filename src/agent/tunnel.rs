//! The agent's end of a tunnel: checks the ticket, then relays between the caller and the app or the runner.

use std::{io, sync::Arc, time::Duration};

use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpStream, UnixStream},
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{
    app::{Connector, POLL_INTERVAL},
    identity::{ConnectRequest, Identity},
    probe,
};
use crate::{
    serve::socket::{self, ResetAware},
    tunnel::{
        runner,
        wire::{self, Channel, PROOF_HEADER, Tunnel},
    },
};

const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
const SMALL_BUFFER: usize = 8 * 1024;
const LARGE_BUFFER: usize = 256 * 1024;
/// How long the download may go on after the upload has failed.
const UPLOAD_FAILURE_GRACE: Duration = Duration::from_secs(1);

/// Serves one connection. `stopping` ends it unless it already carries an app's traffic.
pub async fn serve(stream: TcpStream, identity: Arc<Identity>, connector: Arc<Connector>, stopping: CancellationToken) {
    if let Err(error) = try_serve(stream, &identity, connector, &stopping).await {
        tracing::debug!(%error, "a tunnel broke");
    }
}

async fn try_serve(
    stream: TcpStream,
    identity: &Identity,
    connector: Arc<Connector>,
    stopping: &CancellationToken,
) -> io::Result<()> {
    let mut caller = wire::buffered(stream);
    let head = timeout(HEAD_TIMEOUT, wire::read_head(&mut caller)).await??;
    let Some(ConnectRequest { channel, source, wait, proof }) = identity.authenticate(&head) else {
        return caller.write_all(b"HTTP/1.1 407 Proxy Authentication Required\r\ncontent-length: 0\r\n\r\n").await;
    };
    let response = |status: &str| format!("HTTP/1.1 {status}\r\n{PROOF_HEADER}: {proof}\r\n\r\n");
    let port = match channel {
        Channel::Port(port) => port,
        Channel::Health => {
            caller.write_all(response("200 OK").as_bytes()).await?;
            return stopping.run_until_cancelled(probe::serve(caller, connector)).await.unwrap_or(Ok(()));
        }
        Channel::Runner => {
            let Ok(mut runner) = timeout(wait, connect_to_runner()).await else {
                return caller.write_all(response("502 Bad Gateway").as_bytes()).await;
            };
            caller.write_all(response("200 OK").as_bytes()).await?;
            return relay(&mut caller, &mut runner).await;
        }
    };

    let app = tokio::select! {
        app = connector.connect_within(port, source, wait) => app,
        // The caller sends nothing before the answer, so this is a hang-up.
        _ = caller.fill_buf() => return Ok(()),
        () = stopping.cancelled() => return Ok(()),
    };
    let Some(mut app) = app else { return caller.write_all(response("502 Bad Gateway").as_bytes()).await };
    caller.write_all(response("200 OK").as_bytes()).await?;
    socket::reset_on_close(caller.get_ref());
    socket::reset_on_close(&app);
    let relayed = relay(&mut caller, &mut app).await;
    socket::prepare_to_close([caller.get_ref(), &app], relayed.is_ok()).await;
    relayed
}

async fn connect_to_runner() -> UnixStream {
    loop {
        match UnixStream::connect(runner::SOCKET).await {
            Ok(stream) => return stream,
            Err(_) => sleep(POLL_INTERVAL).await,
        }
    }
}

async fn relay(caller: &mut Tunnel, app: &mut (impl AsyncRead + AsyncWrite + Unpin)) -> io::Result<()> {
    let (from_caller, to_caller) = tokio::io::split(ResetAware::new(caller));
    let (from_app, to_app) = tokio::io::split(ResetAware::new(app));
    let upload = async {
        let sent = copy(from_caller, to_app).await;
        if sent.is_err() {
            // An app may answer an upload and close without reading it. Its answer is still worth passing on.
            sleep(UPLOAD_FAILURE_GRACE).await;
        }
        sent
    };
    tokio::try_join!(upload, copy(from_app, to_caller)).map(drop)
}

/// Copies with a buffer that is large only while a transfer keeps it full.
async fn copy(mut from: impl AsyncRead + Unpin, mut to: impl AsyncWrite + Unpin) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(SMALL_BUFFER);
    while from.read_buf(&mut buffer).await? > 0 {
        to.write_all(&buffer).await?;
        let size = if buffer.len() < SMALL_BUFFER { SMALL_BUFFER } else { LARGE_BUFFER };
        buffer.clear();
        buffer.shrink_to(size);
        buffer.reserve_exact(size);
    }
    to.shutdown().await
}

#[cfg(test)]
mod tests {
    use porthole::resources::SourceAddress;
    use tokio::net::TcpListener;

    use super::*;
    use crate::{
        auth::{keys::Keyring, ticket},
        fixtures::keyring,
        tunnel::{DialError, Peer},
    };

    async fn agent(keyring: &Keyring) -> Peer {
        let key = keyring.current().unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let secret = ticket::agent_secret(key, "sandbox");
        let identity = Arc::new(Identity { pod_uid: "pod".into(), public_key: key.public(), secret });
        let address = listener.local_addr().unwrap();
        let connector = Arc::new(Connector::new(vec![address.ip()]));
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serve(stream, identity.clone(), connector.clone(), CancellationToken::new()));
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
}
