//! The way into a sandbox's pod: HTTP CONNECT to its agent.
//!
//! The caller shows a ticket for one pod and one channel, and the agent proves that it is that sandbox's before any
//! payload is sent. Agents outlive upgrades, so nothing here may change in a way that an older agent cannot follow.
//!
//! - [`dial`] is the caller's end. The other end is in the agent.
//! - [`wire`] holds what both ends use: the headers, the channels and the reading of a head.
//! - [`health`] and [`pause`] hold the messages of those channels, which go as [`lines`].
//! - [`series`] frames a port's channel for reuse, and [`runner`] is the protocol of the runner's.

mod dial;
pub mod health;
pub mod lines;
pub mod pause;
pub mod runner;
pub mod series;
pub mod wire;

pub use dial::{DialError, Peer};
pub use wire::{Channel, Tunnel};
