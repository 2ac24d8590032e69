//! The operations that the CLI, REST, MCP and the guest API share, written once over the custom resources.
//!
//! An [`Ops`] is one caller's handle on one namespace. Each file adds a few operations to it, with their requests
//! and replies. An operation checks the caller's permissions itself, so no front can forget to.
//!
//! - Sandboxes: `create` and its `pool`, `lifecycle`, `pause`, `snapshots`, `usage` and `events`.
//! - Exposures: `expose`, `exposures` (list, remove and revoke), `extend` and `open`.
//! - Work in a sandbox: `exec` and `files`, which reach its `runner` once it is `awake`. `capture` caps their text.
//! - [`e2b`] puts those together as E2B's API does.
//! - `guest` limits what code inside a sandbox may do.
//! - They all build on `handle`, `caller`, `input`, `view`, `error`, `wait` and `write`.

mod awake;
mod caller;
mod capture;
mod create;
pub mod e2b;
mod error;
mod events;
mod exec;
mod expose;
mod exposures;
mod extend;
mod files;
mod guest;
mod handle;
pub mod input;
mod lifecycle;
mod open;
mod pause;
mod pool;
mod runner;
mod snapshots;
mod usage;
mod view;
mod wait;
mod write;

pub use caller::{Caller, Origin, Permission};
pub use capture::text_of;
pub use create::CreateRequest;
pub use error::{Error, ErrorBody, Result};
pub use events::Change;
pub use exec::{CommandLine, ExecRequest, Outcome, Patience, Process, ProcessView, Signalled};
pub use expose::{ExposeRequest, Exposed, HealthCheckRequest};
pub use exposures::{Filter, Removed, RevokeRequest};
pub use extend::ExtendRequest;
pub use files::{Content, DeletedFile, FileView, Listing};
pub use guest::{Awake, ListeningPort};
pub use handle::Ops;
pub use lifecycle::{Action, Deleted, START_WAIT};
pub use snapshots::{SnapshotRequest, SnapshotView};
pub use usage::UsageView;
pub use view::{ExposureView, SandboxView};
