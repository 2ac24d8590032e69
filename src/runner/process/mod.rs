//! The processes that the runner starts. They outlive their callers, and any number of callers can follow one.
//!
//! - [`calls`] serves the calls about them, and [`follow`] streams one to a caller.
//! - [`table`] lists and reaps them.
//! - [`running`] is one process, which [`spawn`] starts. Its output goes from a [`descriptor`] into a [`log`].

mod calls;
mod descriptor;
mod follow;
mod log;
mod running;
mod spawn;
mod table;

pub use calls::{limit_of, router, routes_by_process, signal_named};
pub use follow::Follower;
pub use spawn::Terms;
pub use table::Table;
