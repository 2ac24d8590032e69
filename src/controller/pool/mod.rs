//! SandboxTemplate to a pool of running Sandboxes. `plan` decides, `reconciler` reads and writes, and `metrics` counts.
//!
//! Members have a label and no owner, so that taking one is a single edit, and deleting the template leaves those that
//! were taken alone.

mod metrics;
mod plan;
mod reconciler;

pub use metrics::PoolMetrics;
pub use reconciler::PoolReconciler;
