//! The release's keys, and what is signed with them: tickets for agents, sessions for browsers, and E2B's tokens.
//!
//! `keys` watches the Secret and derives the keys, which `ticket`, `session` and `e2b` sign and verify with.

pub mod e2b;
pub mod keys;
pub mod session;
pub mod ticket;
