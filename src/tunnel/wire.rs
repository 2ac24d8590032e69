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
/// The [`Mode`] that the caller asks for. An agent that knows it says so with the same header.
pub const MODE_HEADER: &str = "porthole-mode";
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

/// How a tunnel to a port carries its bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// As they are. Any from the caller resumes a paused sandbox.
    Plain,
    /// The same, but they resume nothing. This is for the socket of a tab that nobody may be looking at.
    Passive,
    /// In the frames of a series of connections.
    Series,
}

impl Mode {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Passive => "passive",
            Self::Series => "series",
        }
    }

    /// Reads the header of a request or a response.
    pub fn of(headers: &[httparse::Header]) -> Self {
        let named = header(headers, MODE_HEADER);
        [Self::Passive, Self::Series].into_iter().find(|mode| named == Some(mode.as_str())).unwrap_or(Self::Plain)
    }
}

/// What a tunnel leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    Port(u16),
    /// Lines of JSON from the agent: the pod's listening ports, as an array, whenever they change.
    Listening,
    Health,
    Pause,
    Runner,
}

impl Channel {
    /// Returns the target of the CONNECT request.
    pub fn target(self) -> String {
        match self {
            Self::Port(port) => format!("localhost:{port}"),
            Self::Listening => "listening:0".into(),
            Self::Health => "health:0".into(),
            Self::Pause => "pause:0".into(),
            Self::Runner => "runner:0".into(),
        }
    }

    /// Parses the target of a CONNECT request.
    pub fn from_target(target: &str) -> Option<Self> {
        match target.split_once(':')? {
            ("localhost", port) => port.parse().ok().map(Self::Port),
            ("listening", "0") => Some(Self::Listening),
            ("health", "0") => Some(Self::Health),
            ("pause", "0") => Some(Self::Pause),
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
