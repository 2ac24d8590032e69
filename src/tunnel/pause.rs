//! The pause channel: lines of JSON. The caller sends one [`Order`], and the agent then sends that pause's [`State`]
//! whenever it changes. A pause outlasts the channel.

use std::time::Duration;

use porthole::resources::SourceAddress;
use serde::{Deserialize, Serialize};

use super::{Channel, DialError, Peer, Tunnel, lines};
use crate::{auth::keys::Keyring, rules::clock::Time};

/// While it exists, a runner has processes stopped, or had when it died. All of a pod's containers share this
/// directory, and can write to it whatever their root is.
pub const RECORD_PATH: &str = "/dev/shm/.porthole-paused";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    /// The sandbox's `status.pausedAt`, which tells one pause from the next.
    pub id: Time,
    pub verb: Verb,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Verb {
    /// Each pause begins at most once.
    Pause,
    /// The same, unless the runner knows of work.
    PauseIfIdle,
    Watch,
    /// Ends the pause, or keeps it from beginning.
    Resume,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum State {
    Running,
    Paused {
        /// What the processes that the agent can see hold, without its own.
        resident_bytes: u64,
        /// The names of those that the runner may not signal.
        left_running: Vec<String>,
    },
    Failed {
        why: String,
    },
    /// The runner died with processes stopped, and no other has come to continue them.
    Stranded,
}

/// Gives an agent an order, and returns the tunnel on which its states follow.
pub async fn send(peer: &Peer, keyring: &Keyring, order: Order) -> Result<Tunnel, DialError> {
    let mut tunnel = peer.dial(keyring, Channel::Pause, SourceAddress::Pod, Duration::ZERO).await?;
    lines::send(&mut tunnel, &order).await?;
    Ok(tunnel)
}
