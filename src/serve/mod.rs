//! What the long-running parts share: start-up, listeners, sockets, TLS and logs.
//!
//! - A process's life: `startup`, `telemetry`, `admin` and `shutdown`.
//! - Incoming connections: `listener`, `socket`, `request_body` and `websocket`.
//! - Outgoing connections: `app_client` and `app_tls` for apps, and `tls` for all else.
//! - The other processes of a pod: `procfs`.

pub mod admin;
pub mod app_client;
pub mod app_tls;
pub mod listener;
pub mod procfs;
pub mod request_body;
pub mod shutdown;
pub mod socket;
pub mod startup;
pub mod telemetry;
pub mod tls;
pub mod websocket;
