//! What the proxy owes to apps and their clients.

mod app_tls;
mod connections;
mod cuts;
mod grpc;
mod h2c;
mod headers;
mod odd_heads;
mod siblings;
mod streams;
mod vite;
