//! The calls about files.

use std::{
    ffi::OsStr,
    fs::{self, File, Permissions},
    io::{self, Read, Seek, SeekFrom},
    os::unix::fs::PermissionsExt,
    path::Path,
};

use axum::{
    Json, Router,
    body::Body,
    extract::{Query, State},
    routing::{get, post},
};
use futures::{Stream, StreamExt};

use super::{
    context::Context,
    rpc::{Reply, Unary},
};
use crate::tunnel::runner::{
    blocking,
    failure::{Code, Failure},
    messages::{self, AtPath, Empty, Entries, Entry, FileQuery, Kind, Stat},
    tree,
    whole_file::WholeFile,
};

const MAX_ENTRIES: usize = 10_000;
const MODE_BITS: u32 = 0o7777;

pub fn router(context: Context) -> Router {
    Router::new()
        .route(messages::STAT, post(stat))
        .route(messages::LIST_DIR, post(list))
        .route(messages::REMOVE, post(remove))
        .route(messages::FILES, get(read).post(write))
        .route(messages::TREE, get(pack).post(unpack))
        .with_state(context)
}

/// Runs `work` on a caller's path, and words its failure as "cannot `verb` that path".
async fn at_path<T: Send + 'static>(
    context: &Context,
    verb: &'static str,
    path: &str,
    work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
) -> Result<T, Failure> {
    let path = context.resolve(path);
    blocking::run(move || work(&path).map_err(|error| Failure::of_io(format!("cannot {verb} {path:?}"), &error))).await
}

async fn stat(State(context): State<Context>, Unary(AtPath { path }): Unary<AtPath>) -> Reply<Stat> {
    Ok(Json(Stat { entry: at_path(&context, "find", &path, describe).await? }))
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
    at_path(&context, "list", &path, list).await.map(Json)
}

async fn remove(State(context): State<Context>, Unary(AtPath { path }): Unary<AtPath>) -> Reply<Empty> {
    // A variable that was never set must not empty the workspace.
    if Path::new(&path).file_name().is_none() || path.trim_end_matches('/') == "~" {
        return Err(Code::InvalidArgument.because(format!("refused to delete {path:?}: name what is in it instead")));
    }
    let remove = |path: &Path| {
        // Without a last slash, which would lead through a link.
        let path = path.components().as_path();
        if fs::symlink_metadata(path)?.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
    };
    at_path(&context, "delete", &path, remove).await.map(|()| Json(Empty {}))
}

async fn read(State(context): State<Context>, Query(query): Query<FileQuery>) -> Result<Body, Failure> {
    let open = move |path: &Path| {
        check_is_file(&fs::metadata(path)?)?;
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(query.offset))?;
        Ok(file)
    };
    let file = at_path(&context, "read", &query.path, open).await?;
    // Behind `take`, the copy goes through the writer's large buffer.
    let content = blocking::produce(move |out| io::copy(&mut file.take(u64::MAX), out).map(drop));
    Ok(Body::from_stream(as_activity(&context, content)))
}

async fn write(State(context): State<Context>, Query(query): Query<FileQuery>, body: Body) -> Reply<[Entry; 1]> {
    let path = context.resolve(&query.path);
    let write = move |content| {
        let written = write_file(&path, query.mode, content).and_then(|()| describe(&path));
        written.map_err(|error| Failure::of_io(format!("cannot write {path:?}"), &error))
    };
    Ok(Json([blocking::consume(as_activity(&context, body.into_data_stream()), write).await?]))
}

fn write_file(path: &Path, mode: Option<u32>, content: blocking::Reader) -> io::Result<()> {
    // As an editor does, this writes through a link.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    match fs::metadata(&path) {
        Ok(existing) => check_is_file(&existing)?,
        Err(_) => path.parent().map_or(Ok(()), fs::create_dir_all)?,
    }
    let mut file = WholeFile::beside(&path)?;
    if let Some(mode) = mode {
        file.file().set_permissions(Permissions::from_mode(mode & MODE_BITS))?;
    }
    file.fill(content)?;
    file.finish(&path)
}

async fn pack(State(context): State<Context>, Query(query): Query<FileQuery>) -> Body {
    let root = context.resolve(&query.path);
    Body::from_stream(as_activity(&context, blocking::produce(move |out| tree::pack(&root, out, &()))))
}

async fn unpack(State(context): State<Context>, Query(query): Query<FileQuery>, body: Body) -> Reply<[Entry; 1]> {
    let destination = context.resolve(&query.path);
    let unpack = move |stream| {
        let root = tree::place(&destination, query.name.as_deref().map(OsStr::new))?;
        tree::unpack(&root, stream, &())?;
        describe(&root).map_err(|error| Failure::of_io(format!("cannot find {root:?}"), &error))
    };
    Ok(Json([blocking::consume(as_activity(&context, body.into_data_stream()), unpack).await?]))
}

fn as_activity<S: Stream>(context: &Context, transfer: S) -> impl Stream<Item = S::Item> + use<S> {
    let activity = context.activity.clone();
    transfer.inspect(move |_| activity.touch())
}

/// A pipe or a device could block for ever, or never end.
fn check_is_file(metadata: &fs::Metadata) -> io::Result<()> {
    if metadata.is_file() {
        return Ok(());
    }
    Err(io::Error::other(if metadata.is_dir() { "it is a directory" } else { "it is not a regular file" }))
}

fn describe(path: &Path) -> io::Result<Entry> {
    let own = fs::symlink_metadata(path)?;
    let symlink_target = own.is_symlink().then(|| fs::read_link(path)).transpose()?;
    let metadata = if own.is_symlink() { fs::metadata(path).unwrap_or(own) } else { own };
    let kind = match metadata.file_type() {
        kind if kind.is_file() => Kind::File,
        kind if kind.is_dir() => Kind::Directory,
        kind if kind.is_symlink() => Kind::Symlink,
        _ => Kind::Other,
    };
    Ok(Entry {
        name: path.file_name().unwrap_or_default().to_string_lossy().into(),
        path: path.components().as_path().to_string_lossy().into(),
        kind,
        size: metadata.len(),
        mode: metadata.permissions().mode() & MODE_BITS,
        modified_time: metadata.modified()?.into(),
        symlink_target: symlink_target.map(|target| target.to_string_lossy().into()),
    })
}
