//! The operations of E2B's API, over ordinary Sandboxes. One that was made this way has `spec.e2b`, and is known by its
//! `status.id`.
//!
//! - `create` makes one from the `options` that an SDK sends.
//! - `lifecycle` connects to one, sets its deadline, pauses and kills it, once `find` has found it.
//! - `list` filters them and gives a `page` at a time, as `snapshots` does for those.

mod create;
mod find;
mod lifecycle;
mod list;
mod options;
mod page;
mod snapshots;

pub use find::{Found, Tokens};
pub use list::ListQuery;
pub use options::{ConnectOptions, CreateOptions, PauseOptions, SnapshotOptions, TimeoutOptions};
pub use page::Page;
pub use snapshots::SnapshotQuery;
