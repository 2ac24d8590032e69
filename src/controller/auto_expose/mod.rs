//! Listening ports to PortExposures, for a sandbox with `autoExpose`.
//!
//! - `reconciler` hears from the sandbox's agent which ports listen, and carries out the `plan`, which has no I/O.

mod plan;
mod reconciler;

pub use reconciler::AutoExposeReconciler;
