//! Stage 4: wakes the sandbox if it is hibernated, and holds the request until its app takes a connection.
//!
//! - [`lease`] asks for the wake, in [`lease::wake_or_renew`]. Nothing else in the proxy does.
//! - [`hold`] calls that, waits for the pod and connects to the app.
//! - [`limit`] bounds how many requests are held at once.
//! - [`parking`] holds a forgotten tab's socket instead, until something else wakes the sandbox.
//! - [`pause`] keeps passive requests from a paused sandbox, and a pause from stranding a request.

pub mod hold;
mod lease;
mod limit;
pub mod parking;
pub mod pause;
