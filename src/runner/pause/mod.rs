//! Stops the user's processes by signal, and continues them.
//!
//! - [`pauser`] does both, in the [`order`] that keeps shells from noticing.
//! - [`record`] lists what is stopped in a file, for the next runner if this one is killed.

mod order;
mod pauser;
mod record;

pub use pauser::{Pause, Pauser};
