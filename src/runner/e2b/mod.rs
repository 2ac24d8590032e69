//! The calls of E2B's SDKs, where they differ from Porthole's own: each is made as an `account` of the image, and has
//! the shapes and the errors that those SDKs expect.
//!
//! - `processes` starts and signals commands, and streams their input.
//! - `entries` describes, lists, makes, moves and removes files, and `transfers` reads and writes them.
//! - `watches` serves both forms of a directory's `watcher`.

mod account;
mod entries;
mod processes;
mod transfers;
mod watcher;
mod watches;

use std::sync::Arc;

use axum::Router;
use http::Uri;

use super::process::Table;
use crate::tunnel::runner::failure::Code;

pub fn router(table: Arc<Table>) -> Router {
    Router::new()
        .merge(entries::router(table.context.clone()))
        .merge(transfers::router(table.context.clone()))
        .merge(watches::router(table.context.clone()))
        .merge(processes::router(table))
        .fallback(async |uri: Uri| Code::Unimplemented.because(format!("Porthole does not support {}", uri.path())))
}
