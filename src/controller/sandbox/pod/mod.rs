//! A sandbox's pod.
//!
//! - `spec` builds it, from the pod template with `defaults` and `variables`, the `workspace` and what it keeps, and a
//!   template's `template_containers` and `env_files` (quoted by `dotenv`). `script` runs a script in the user's image.
//! - `runner` adds the runner to that.
//! - `writer` creates, edits, resizes and deletes it, and fits it to the `namespace_limits` if it is refused.

mod defaults;
mod dotenv;
mod env_files;
mod namespace_limits;
mod runner;
mod script;
mod spec;
mod template_containers;
mod variables;
mod workspace;
mod writer;

pub use env_files::refresh as refresh_env_files;
pub use runner::add as add_runner;
pub use spec::{build, identity, make_restore_only, spec_digest};
pub use writer::{PodWriter, resize_refusal};
