//! Takes each request through the stages in order: route, admit, wake and forward.
//!
//! - [`http`] is the path of an HTTP request, which [`validate`] checks first. [`entrance`] adds E2B's turns to it.
//! - [`tcp`] is the path of a raw TCP connection.
//! - [`handler`] holds what both paths need.

mod entrance;
pub mod handler;
pub mod http;
pub mod tcp;
mod validate;
