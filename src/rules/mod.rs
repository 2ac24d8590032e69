//! What all parts of Porthole must agree on: names, hosts, reasons, limits, settings, time and the activity lease.
//! No I/O.
//!
//! - Naming: `names` for objects, labels and annotations, and `hosts` for ids and URLs.
//! - Validation: `settings`, `limits`, `templates` and `mounts`, which refuse with a `reason`.
//! - Status: `conditions`, `lease` for when a sandbox is idle, `usage` for what its pods have used, `pool` for whether
//!   it waits to be taken, and `e2b` for what its deadline does.
//! - Building blocks: `clock`, `backoff`, `crypto` and `quantity`.

pub mod backoff;
pub mod clock;
pub mod conditions;
pub mod crypto;
pub mod e2b;
pub mod hosts;
pub mod lease;
pub mod limits;
pub mod mounts;
pub mod names;
pub mod pool;
pub mod quantity;
pub mod reason;
pub mod settings;
pub mod templates;
pub mod usage;
