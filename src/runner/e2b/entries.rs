//! The calls that describe, list, make, move and remove files.

use std::{
    fs, io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use axum::{Json, Router, extract::State, routing::post};
use http::HeaderMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::account::{Account, Names};
use crate::{
    runner::{
        context::Context,
        disk::{self, MAX_ENTRIES},
        files::at_path,
        rpc::{Reply, Unary},
    },
    tunnel::runner::{
        failure::Code,
        messages::{self, AtPath, Empty, Entry, Kind},
    },
};

pub fn router(context: Context) -> Router {
    Router::new()
        .route(messages::STAT, post(stat))
        .route(messages::LIST_DIR, post(list))
        .route(messages::REMOVE, post(remove))
        .route("/filesystem.Filesystem/MakeDir", post(make_directory))
        .route("/filesystem.Filesystem/Move", post(rename))
        .with_state(context)
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct OwnedEntry {
    #[serde(flatten)]
    entry: Entry,
    is_symlink: bool,
    permissions: String,
    owner: String,
    group: String,
}

struct Describer {
    users: Names,
    groups: Names,
}

impl Describer {
    fn new() -> Self {
        Self { users: Names::read("/etc/passwd"), groups: Names::read("/etc/group") }
    }

    fn describe(&self, path: &Path) -> io::Result<OwnedEntry> {
        let (entry, own) = (disk::describe(path)?, fs::symlink_metadata(path)?);
        let (owner, group) = (self.users.of(own.uid()), self.groups.of(own.gid()));
        Ok(OwnedEntry { is_symlink: own.is_symlink(), permissions: as_ls_prints(&entry), owner, group, entry })
    }
}

fn as_ls_prints(entry: &Entry) -> String {
    let kind = match entry.kind {
        _ if entry.symlink_target.is_some() => 'l',
        Kind::Directory => 'd',
        _ => '-',
    };
    let bits =
        "rwxrwxrwx".char_indices().map(|(index, letter)| if entry.mode & (0o400 >> index) == 0 { '-' } else { letter });
    [kind].into_iter().chain(bits).collect()
}

fn with_entry(path: &Path) -> io::Result<Json<Value>> {
    Ok(Json(json!({"entry": Describer::new().describe(path)?})))
}

async fn stat(
    State(context): State<Context>,
    headers: HeaderMap,
    Unary(AtPath { path }): Unary<AtPath>,
) -> Reply<Value> {
    let find = |path: &Path| match with_entry(path) {
        // `exists` asks this way.
        Err(error) if error.kind() == io::ErrorKind::NotADirectory => Err(io::ErrorKind::NotFound.into()),
        found => found,
    };
    at_path("find", Account::of_call(&headers)?.resolve(&path, &context), find).await
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ListDir {
    path: String,
    depth: u32,
}

async fn list(State(context): State<Context>, headers: HeaderMap, Unary(call): Unary<ListDir>) -> Reply<Value> {
    let list = move |directory: &Path| {
        let mut paths = Vec::new();
        walk(directory, call.depth, &mut paths)?;
        paths.sort();
        let describer = Describer::new();
        // One that has gone meanwhile is left out.
        let entries: Vec<_> = paths.iter().filter_map(|path| describer.describe(path).ok()).collect();
        Ok(Json(json!({"entries": entries})))
    };
    at_path("list", Account::of_call(&headers)?.resolve(&call.path, &context), list).await
}

/// The SDKs could not tell a list that was cut from a whole one, so a long one fails.
fn walk(directory: &Path, depth: u32, paths: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        if paths.len() == MAX_ENTRIES {
            return Err(io::Error::other(format!("it has over {MAX_ENTRIES} entries at that depth")));
        }
        paths.push(entry.path());
        if depth > 1 && entry.file_type()?.is_dir() {
            unless_missing(walk(&entry.path(), depth - 1, paths))?;
        }
    }
    Ok(())
}

fn unless_missing(done: io::Result<()>) -> io::Result<()> {
    done.or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

async fn remove(State(context): State<Context>, headers: HeaderMap, Unary(call): Unary<AtPath>) -> Reply<Empty> {
    disk::check_may_be_removed(&call.path)?;
    let path = Account::of_call(&headers)?.resolve(&call.path, &context);
    at_path("delete", path, |path| unless_missing(disk::remove(path))).await.map(|()| Json(Empty {}))
}

async fn make_directory(
    State(context): State<Context>,
    headers: HeaderMap,
    Unary(call): Unary<AtPath>,
) -> Reply<Value> {
    let account = Account::of_call(&headers)?;
    let make = move |path: &Path| {
        if path.is_dir() {
            return Ok(None);
        }
        disk::make_directories(path, account.user)?;
        with_entry(path).map(Some)
    };
    let made = at_path("make", account.resolve(&call.path, &context), make).await?;
    made.ok_or_else(|| Code::AlreadyExists.because(format!("the directory {:?} exists", call.path)))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Move {
    source: String,
    destination: String,
}

async fn rename(State(context): State<Context>, headers: HeaderMap, Unary(call): Unary<Move>) -> Reply<Value> {
    let account = Account::of_call(&headers)?;
    let destination = account.resolve(&call.destination, &context);
    let rename = move |source: &Path| {
        fs::symlink_metadata(source)?;
        destination.parent().map_or(Ok(()), |parent| disk::make_directories(parent, account.user))?;
        fs::rename(source, &destination).map_err(|error| match error.kind() {
            io::ErrorKind::CrossesDevices => io::Error::other("the destination is on another volume, so run mv"),
            _ => error,
        })?;
        with_entry(&destination)
    };
    at_path("move", account.resolve(&call.source, &context), rename).await
}
