//! HTTP as the proxy reads and writes it. Nothing here knows of the route table or the cluster.
//!
//! - [`client_connection`] tracks the requests on a connection from the gateway, and [`target`] mends their targets.
//! - [`client`] says what a request's head tells about its sender, and [`passive`] whether that is a person at all.
//! - [`rewrite`] changes headers on their way to and from the app, and [`cookie`] does so for cookies.
//! - [`headers`] and [`urls`] read and write single values.
//! - [`body`] passes a body on.
//! - [`reply`] holds the responses that Porthole gives itself, and [`e2b`] words them for E2B's SDKs.

pub mod body;
pub mod client;
pub mod client_connection;
pub mod cookie;
pub mod e2b;
pub mod headers;
pub mod passive;
pub mod reply;
pub mod rewrite;
mod target;
pub mod urls;
