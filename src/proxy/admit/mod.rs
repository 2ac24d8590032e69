//! Stage 3: decides whether a client may use an exposure. No decision here needs I/O.
//!
//! - [`http`] finds an HTTP request's credential and admits or refuses it, from the inputs in [`authorizer`].
//! - [`entrance`] does so for a call from an E2B SDK.
//! - [`login`] trades a token link, a sign-in or a link from `porthole open` for a cookie.
//! - [`origin`] decides which other sites' pages may call a preview, and [`siblings`] which ports pass for local.
//! - [`policy`] holds the access rules themselves, which apply to raw TCP too.
//! - [`context`] is an admitted request. The later stages use it to learn when access ends.

pub mod authorizer;
pub mod context;
pub mod entrance;
pub mod http;
mod login;
pub mod origin;
pub mod policy;
pub mod siblings;
