//! Who this agent is, and the check of a caller's ticket against that.

use std::time::Duration;

use porthole::resources::SourceAddress;

use crate::{
    auth::ticket,
    rules::clock,
    tunnel::wire::{self, Channel, Mode, SOURCE_HEADER, TICKET_HEADER, WAIT_HEADER},
};

// What the controller tells an agent about itself. A doc comment here would become help text.
#[derive(Debug, clap::Args)]
pub struct Identity {
    /// The UID of this pod, which tickets must name
    #[arg(long, env = "PORTHOLE_POD_UID")]
    pub pod_uid: String,
    /// The key that tickets must be signed for
    #[arg(long, env = "PORTHOLE_PUBLIC_KEY", allow_hyphen_values = true)]
    pub public_key: String,
    /// What this agent proves itself with
    #[arg(long, env = "PORTHOLE_AGENT_SECRET", hide_env_values = true, allow_hyphen_values = true)]
    pub secret: String,
}

/// A CONNECT request whose ticket is valid.
pub struct ConnectRequest {
    pub channel: Channel,
    pub source: SourceAddress,
    pub mode: Mode,
    /// How long the app gets to start listening.
    pub wait: Duration,
    /// What the response carries, to show the caller that this is the sandbox's agent.
    pub proof: String,
}

impl Identity {
    /// Parses the head of a request, and returns `None` unless it is a CONNECT with a valid ticket for this pod.
    pub fn authenticate(&self, head: &[u8]) -> Option<ConnectRequest> {
        let mut headers = [httparse::EMPTY_HEADER; 16];
        let mut request = httparse::Request::new(&mut headers);
        request.parse(head).ok()?;
        if request.method != Some("CONNECT") {
            return None;
        }
        let channel = Channel::from_target(request.path?)?;
        let ticket = wire::header(request.headers, TICKET_HEADER)?;
        if !ticket::is_valid(ticket, &self.public_key, &self.pod_uid, &channel.target(), clock::now()) {
            return None;
        }
        let wait_millis = wire::header(request.headers, WAIT_HEADER).and_then(|millis| millis.parse::<u32>().ok());
        let source = wire::header(request.headers, SOURCE_HEADER).and_then(|source| source.parse().ok());
        Some(ConnectRequest {
            channel,
            source: source.unwrap_or_default(),
            mode: Mode::of(request.headers),
            wait: Duration::from_millis(wait_millis.unwrap_or(0).into()),
            proof: ticket::proof(&self.secret, ticket),
        })
    }
}
