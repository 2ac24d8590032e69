//! The calls about files.

use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use axum::{
    Json, Router,
    body::Body,
    extract::{Query, State},
    routing::{get, post},
};

use super::{
    context::Context,
    disk::{self, MAX_ENTRIES, describe},
    rpc::{Reply, Unary},
};
use crate::tunnel::runner::{
    blocking,
    failure::Failure,
    messages::{self, AtPath, Empty, Entries, Entry, FileQuery, Stat},
    tree,
};

pub fn router(context: Context) -> Router {
    Router::new()
        .route(messages::STAT, post(stat))
        .route(messages::LIST_DIR, post(list))
        .route(messages::REMOVE, post(remove))
        .route(messages::FILES, get(read).post(write))
        .route(messages::TREE, get(pack).post(unpack))
        .with_state(context)
}

/// Runs `work` on a path, and words its failure as "cannot `verb` that path".
pub async fn at_path<T: Send + 'static>(
    verb: &'static str,
    path: PathBuf,
    work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
) -> Result<T, Failure> {
    blocking::run(move || work(&path).map_err(|error| Failure::of_io(format!("cannot {verb} {path:?}"), &error))).await
}

/// Returns the rest of a file as a body.
pub fn content_of(context: &Context, file: File) -> Body {
    // Behind `take`, the copy goes through the writer's large buffer.
    let content = blocking::produce(move |out| io::copy(&mut file.take(u64::MAX), out).map(drop));
    Body::from_stream(context.as_activity(content))
}

async fn stat(State(context): State<Context>, Unary(AtPath { path }): Unary<AtPath>) -> Reply<Stat> {
    Ok(Json(Stat { entry: at_path("find", context.resolve(&path), describe).await? }))
}

async fn list(State(context): State<Context>, Unary(AtPath { path }): Unary<AtPath>) -> Reply<Entries> {
    let list = |directory: &Path| {
        let mut found = fs::read_dir(directory)?;
        // One that has gone meanwhile is left out.
        let described = found.by_ref().take(MAX_ENTRIES).filter_map(|entry| describe(&entry.ok()?.path()).ok());
        let mut entries: Vec<_> = described.collect();
        entries.sort_by(|first, second| first.name.cmp(&second.name));
        Ok(Entries { entries, truncated: found.next().is_some() })
    };
    at_path("list", context.resolve(&path), list).await.map(Json)
}

async fn remove(State(context): State<Context>, Unary(AtPath { path }): Unary<AtPath>) -> Reply<Empty> {
    disk::check_may_be_removed(&path)?;
    at_path("delete", context.resolve(&path), disk::remove).await.map(|()| Json(Empty {}))
}

async fn read(State(context): State<Context>, Query(query): Query<FileQuery>) -> Result<Body, Failure> {
    let open = move |path: &Path| {
        let mut file = disk::open(path)?;
        file.seek(SeekFrom::Start(query.offset))?;
        Ok(file)
    };
    Ok(content_of(&context, at_path("read", context.resolve(&query.path), open).await?))
}

async fn write(State(context): State<Context>, Query(query): Query<FileQuery>, body: Body) -> Reply<[Entry; 1]> {
    let path = context.resolve(&query.path);
    let write = move |content| {
        let written = disk::write(&path, query.mode, None, content).and_then(|()| describe(&path));
        written.map_err(|error| Failure::of_io(format!("cannot write {path:?}"), &error))
    };
    Ok(Json([blocking::consume(context.as_activity(body.into_data_stream()), write).await?]))
}

async fn pack(State(context): State<Context>, Query(query): Query<FileQuery>) -> Body {
    let root = context.resolve(&query.path);
    Body::from_stream(context.as_activity(blocking::produce(move |out| tree::pack(&root, out, &()))))
}

async fn unpack(State(context): State<Context>, Query(query): Query<FileQuery>, body: Body) -> Reply<[Entry; 1]> {
    let destination = context.resolve(&query.path);
    let unpack = move |stream| {
        let root = tree::place(&destination, query.name.as_deref().map(OsStr::new))?;
        tree::unpack(&root, stream, &())?;
        describe(&root).map_err(|error| Failure::of_io(format!("cannot find {root:?}"), &error))
    };
    Ok(Json([blocking::consume(context.as_activity(body.into_data_stream()), unpack).await?]))
}
