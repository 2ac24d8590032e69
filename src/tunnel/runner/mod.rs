//! The runner's protocol: HTTP on a Unix socket, which every front reaches by the tunnel or by `pods/exec`.
//!
//! Calls are Connect's, in JSON, and have the names and shapes that E2B's SDKs use, with fields added for replay.
//! Runners outlive upgrades, so the protocol may only grow.
//!
//! - [`messages`] holds the calls and what they carry, [`frames`] the framing of streams, and [`failure`] the errors.
//! - [`e2b`] is what marks a call as coming from one of those SDKs.
//! - [`client`] is the caller's end. It reads a [`stream`], and [`watch`] reads that of one process.
//! - Files travel as plain bodies, and a [`tree`] of them in one. Both ends write each as a [`whole_file`], on a thread
//!   that [`blocking`] connects to the body.

pub mod blocking;
pub mod client;
pub mod e2b;
pub mod failure;
pub mod frames;
pub mod messages;
pub mod stream;
pub mod tree;
pub mod watch;
pub mod whole_file;

/// In the abstract namespace of the pod's network, so it needs no volume, and no killed runner leaves it behind.
pub const SOCKET: &str = "\0porthole-runner";
/// Where the user's first container has Porthole's program.
pub const DIRECTORY: &str = "/.porthole";
pub const PROGRAM: &str = "/.porthole/porthole";

/// How long a stream may be silent, which is under the time after which gateways commonly close one.
pub const KEEPALIVE_INTERVAL: std::time::Duration = std::time::Duration::from_secs(25);

/// How much of a transfer may be on its way. With less, a fast one would keep waiting for its reader.
pub const WINDOW: u32 = 4 << 20;
/// The same for a process's output. h2 closes a connection that holds too many small frames unread.
pub const OUTPUT_WINDOW: u32 = 256 << 10;
pub const MAX_HTTP2_FRAME: u32 = 256 << 10;
