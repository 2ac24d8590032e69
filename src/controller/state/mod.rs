//! The cached state of the cluster, and what two reconcilers share.
//!
//! - [`Caches`] lists all that is watched. Our own kinds are cached whole.
//! - Other kinds are cached as trimmed views: `pod` (with its `problem`, `exit`s, `preparation` and `size`),
//!   `claim`, `revision`, `token`, `namespace`, `node` and `ledger`.
//! - `feeds` has what agents report.
//! - Shared rules: `exposure`, `prebuild`, `expiry`, `runs`, and a namespace's `network_policy` and `namespace_setup`.

mod caches;
pub mod claim;
pub mod exit;
pub mod expiry;
pub mod exposure;
pub mod feeds;
pub mod ledger;
pub mod namespace;
pub mod namespace_setup;
pub mod network_policy;
pub mod node;
pub mod pod;
pub mod prebuild;
pub mod preparation;
pub mod problem;
pub mod revision;
pub mod runs;
pub mod size;
pub mod token;

pub use caches::{Caches, remember};
