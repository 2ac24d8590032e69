//! The parts of the CONNECT handshake that both ends of a tunnel use.

use std::io;

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, BufReader},
    net::TcpStream,
};

/// How many milliseconds the agent waits for the app to listen.
pub const WAIT_HEADER: &str = "porthole-wait";
/// Where the agent connects to the app from. Without it, from the pod's address.
pub const SOURCE_HEADER: &str = "porthole-source";
/// The caller's ticket, which names the pod and the channel.
pub const TICKET_HEADER: &str = "proxy-authorization";
/// The agent's proof that it belongs to the sandbox.
pub const PROOF_HEADER: &str = "porthole-proof";

const HEAD_LIMIT: u64 = 2048;

/// A connection to or from an agent. It is buffered, since a server that speaks first may follow the head at once.
pub type Tunnel = BufReader<TcpStream>;

/// Wraps a new connection, ahead of its handshake.
pub fn buffered(stream: TcpStream) -> Tunnel {
    BufReader::with_capacity(512, stream)
}

/// What a tunnel leads to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channel {
    Port(u16),
    Health,
    Runner,
}

impl Channel {
    /// Returns the target of the CONNECT request.
    pub fn target(self) -> String {
        match self {
            Self::Port(port) => format!("localhost:{port}"),
            Self::Health => "health:0".into(),
            Self::Runner => "runner:0".into(),
        }
    }

    /// Parses the target of a CONNECT request.
    pub fn from_target(target: &str) -> Option<Self> {
        match target.split_once(':')? {
            ("localhost", port) => port.parse().ok().map(Self::Port),
            ("health", "0") => Some(Self::Health),
            ("runner", "0") => Some(Self::Runner),
            _ => None,
        }
    }
}

/// Reads the head of a request or a response, up to and including the blank line.
pub async fn read_head(tunnel: &mut Tunnel) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    let mut limited = tunnel.take(HEAD_LIMIT);
    while !head.ends_with(b"\r\n\r\n") {
        if limited.read_until(b'\n', &mut head).await? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(head)
}

/// Returns the first value of a header, if it is UTF-8.
pub fn header<'a>(headers: &[httparse::Header<'a>], name: &str) -> Option<&'a str> {
    let header = headers.iter().find(|header| header.name.eq_ignore_ascii_case(name))?;
    std::str::from_utf8(header.value).ok()
}
