//! Keeps the sandbox awake while there is work in it, by the guest API's `keepalive`.
//!
//! - [`calls`] notes what the runner's own callers do.
//! - [`observer`] finds the rest among the pod's processes: CPU use, and `kubectl exec`.
//! - [`reporter`] passes both on.

mod calls;
mod observer;
mod reporter;

pub use calls::{Activity, Waiting};
pub use observer::opens_a_shell;
pub use reporter::report;
