//! The guest API on 127.0.0.1:7777, which the sandbox's own processes call.
//!
//! - [`relay`] passes each call on to Porthole's api.
//! - [`dial`] connects to the api for it.

mod dial;
pub mod relay;
