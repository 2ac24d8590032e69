//! The caller's end of a tunnel.

use std::{io, net::SocketAddr, time::Duration};

use porthole::resources::SourceAddress;
use tokio::{io::AsyncWriteExt, net::TcpStream, time::timeout};

use super::wire::{self, Channel, MODE_HEADER, Mode, PROOF_HEADER, SOURCE_HEADER, TICKET_HEADER, Tunnel, WAIT_HEADER};
use crate::{
    auth::{keys::Keyring, ticket},
    rules::{clock, crypto},
    serve::listener,
};

/// A policy enforcer may drop a new pod's first packets, and the kernel would wait a second to send another.
const CONNECT_ATTEMPTS: [Duration; 3] =
    [Duration::from_millis(150), Duration::from_millis(600), Duration::from_secs(3)];
/// Beyond the time that it was asked to wait, an agent keeps trying an app whose backlog is full.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);

/// The agent of one pod.
#[derive(Clone, Debug, PartialEq)]
pub struct Peer {
    pub address: SocketAddr,
    pub pod_uid: String,
    pub sandbox_uid: String,
    pub key_id: String,
}

/// Why a tunnel could not be opened.
#[derive(Debug, thiserror::Error)]
pub enum DialError {
    #[error("nothing listens on the port")]
    NotListening,
    #[error("cannot reach the agent: {0}")]
    Unreachable(#[from] io::Error),
    #[error("the agent refused its ticket: check that the nodes' clocks agree")]
    Refused,
    #[error("something other than the sandbox's agent answered at its address")]
    Impostor,
    #[error("the key that the agent trusts is gone")]
    UnknownKey,
}

impl Peer {
    /// Opens a tunnel, giving the app `wait` to start listening.
    pub async fn dial(
        &self,
        keyring: &Keyring,
        channel: Channel,
        source: SourceAddress,
        wait: Duration,
    ) -> Result<Tunnel, DialError> {
        let (tunnel, _) = self.dial_in_mode(keyring, channel, source, wait, Mode::Plain).await?;
        Ok(tunnel)
    }

    /// The same, and returns the mode that the agent granted. One from before modes grants only the plain one.
    pub async fn dial_in_mode(
        &self,
        keyring: &Keyring,
        channel: Channel,
        source: SourceAddress,
        wait: Duration,
        mode: Mode,
    ) -> Result<(Tunnel, Mode), DialError> {
        let key = keyring.get(&self.key_id).ok_or(DialError::UnknownKey)?;
        let mut tunnel = wire::buffered(self.connect().await?);
        let target = channel.target();
        let ticket = ticket::issue(key, &self.pod_uid, &target, clock::now());
        let millis = wait.as_millis();
        let mode = mode.as_str();
        let request = format!(
            "CONNECT {target} HTTP/1.1\r\nhost: {target}\r\n{TICKET_HEADER}: {ticket}\r\n\
             {WAIT_HEADER}: {millis}\r\n{SOURCE_HEADER}: {source}\r\n{MODE_HEADER}: {mode}\r\n\r\n"
        );
        tunnel.write_all(request.as_bytes()).await?;
        let head = timeout(wait + ANSWER_TIMEOUT, wire::read_head(&mut tunnel)).await.map_err(io::Error::from)??;

        let mut headers = [httparse::EMPTY_HEADER; 16];
        let mut response = httparse::Response::new(&mut headers);
        response.parse(&head).map_err(|_| DialError::Impostor)?;
        let proof = ticket::proof(&ticket::agent_secret(key, &self.sandbox_uid), &ticket);
        let proven =
            wire::header(response.headers, PROOF_HEADER).is_some_and(|given| crypto::constant_time_eq(given, &proof));
        match (response.code, proven) {
            (Some(200), true) => Ok((tunnel, Mode::of(response.headers))),
            (_, true) => Err(DialError::NotListening),
            (Some(407), false) => Err(DialError::Refused),
            (_, false) => Err(DialError::Impostor),
        }
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        for limit in CONNECT_ATTEMPTS {
            if let Ok(connected) = timeout(limit, TcpStream::connect(self.address)).await {
                let stream = connected?;
                listener::set_socket_options(&stream)?;
                return Ok(stream);
            }
        }
        Err(io::ErrorKind::TimedOut.into())
    }
}
