//! Sandbox to Pod and workspace.
//!
//! - `reconciler` gathers what is known, asks for a plan, and carries it out.
//! - `plan` decides the status and the one thing to do next, with no I/O. A wake is decided in `plan::wake`.
//! - `pod` builds and writes the pod, and `workspace` the volume claim. `pauses` gives the pod's agent its orders.
//! - `recipe` is what both are made from: the sandbox's own spec, or the copy of its template in `revision`.

mod pauses;
mod plan;
mod pod;
mod recipe;
mod reconciler;
mod revision;
mod workspace;

pub use plan::is_wanted_awake;
pub use pod::PodWriter;
pub use reconciler::SandboxReconciler;
pub use revision::Revisions;
pub use workspace::Workspaces;
