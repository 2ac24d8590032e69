//! Stage 5: sends an admitted request to the app, and its response back.
//!
//! - [`http`] prepares the request for the app, and the response for the client.
//! - [`send`] gets a connection from the wake stage and sends the request, again if that is safe. [`sender`] speaks HTTP
//!   on that connection.
//! - [`response_body`] streams the response, and ends it early when access ends.
//! - [`splice`] relays an upgraded or raw TCP connection. [`websocket`] follows the frames for it.

pub mod http;
pub mod response_body;
mod send;
mod sender;
pub mod splice;
mod websocket;
