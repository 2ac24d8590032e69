//! MCP: a table of tools for hosts and one for guests, served over HTTP or standard input and output.
//!
//! `host` and `guest` are the two tables. The host's includes the tools for `work`, and each names its `target`.
//! `tool` makes one entry from an operation, and `server` serves a table.

pub mod guest;
pub mod host;
mod server;
mod target;
mod tool;
mod work;

pub use server::{answer, serve_stdio};
