//! Reads, writes, lists, deletes and copies a sandbox's files.

use std::path::{Path, PathBuf};

use chrono::{DateTime, Utc};
use futures::{StreamExt, TryStreamExt};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Incoming;
use schemars::JsonSchema;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Error, Ops, Result, input, runner::Subject};
use crate::{
    rules::reason::Reason,
    tunnel::runner::{
        blocking,
        client::{Client, Upload},
        failure::Failure,
        messages::{Entry, FILES, FileQuery, Kind, TREE},
        tree::{self, Meter},
    },
};

/// Linux's own limit.
const MAX_PATH: usize = 4096;

/// A file, a directory or a link.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
#[schema(as = FileEntry)]
pub struct FileView {
    pub name: String,
    pub path: String,
    /// file, directory, symlink (one that leads nowhere) or other.
    #[serde(rename = "type")]
    pub kind: String,
    pub size: u64,
    /// Its permissions in octal, such as "644".
    pub mode: String,
    pub modified_at: DateTime<Utc>,
    /// Where it leads, if it is a link. The other fields are then those of its target.
    pub link_target: Option<String>,
}

/// What is in a directory.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
pub struct Listing {
    pub entries: Vec<FileView>,
    /// Whether it has more entries than these.
    pub truncated: bool,
}

/// A file or a directory that is gone.
#[derive(Debug, Serialize, ToSchema)]
pub struct DeletedFile {
    pub path: String,
    /// Always `deleted`.
    pub status: String,
}

/// What a path turned out to hold.
pub enum Content {
    File(FileView, Incoming),
    Directory(Listing),
}

/// One sandbox's files. A relative path starts where commands run, and `~` is the user's home.
pub struct Files {
    client: Client,
}

impl Ops {
    pub async fn files(&self, sandbox: &str) -> Result<Files> {
        Ok(Files { client: self.runner(sandbox, Subject::File).await? })
    }
}

impl Files {
    /// Opens a file, from this byte on, or lists a directory.
    pub async fn read(&self, path: &str, offset: u64) -> Result<Content> {
        let query = FileQuery { offset, ..query(path)? };
        let entry = self.client.stat(path).await.map_err(error)?;
        if entry.kind == Kind::Directory {
            return self.list(path).await.map(Content::Directory);
        }
        Ok(Content::File(entry.into(), self.client.download(FILES, &query).await.map_err(error)?))
    }

    pub async fn list(&self, path: &str) -> Result<Listing> {
        let listed = self.client.list(&query(path)?.path).await.map_err(error)?;
        Ok(Listing { entries: listed.entries.into_iter().map(FileView::from).collect(), truncated: listed.truncated })
    }

    /// Writes a file whole or not at all, and makes its directory if need be. `mode` is in octal.
    pub async fn write(&self, path: &str, mode: Option<&str>, content: Upload) -> Result<FileView> {
        let parse = |mode| {
            let bits = u32::from_str_radix(mode, 8).ok().filter(|bits| *bits <= 0o777);
            bits.ok_or_else(|| {
                Error::in_field(Reason::InvalidRequest, "mode", "must be permissions in octal, such as 755")
            })
        };
        let query = FileQuery { mode: mode.map(parse).transpose()?, ..query(path)? };
        self.client.upload(FILES, &query, content).await.map(FileView::from).map_err(error)
    }

    /// Deletes a file, or a directory with all that is in it.
    pub async fn delete(&self, path: &str) -> Result<DeletedFile> {
        self.client.remove(&query(path)?.path).await.map_err(error)?;
        Ok(DeletedFile { path: path.into(), status: "deleted".into() })
    }

    /// Copies a file or a tree of this machine's into the sandbox, as `cp -r` would.
    pub async fn copy_in(
        &self,
        source: PathBuf,
        destination: &str,
        meter: impl Meter + Send + 'static,
    ) -> Result<FileView> {
        let name = tree::name_of(&source).map(|name| name.to_string_lossy().into());
        let packed = blocking::produce(move |out| tree::pack(&source, out, &meter));
        let body = StreamBody::new(packed.map_ok(Frame::data).map_err(Into::into)).boxed_unsync();
        self.client
            .upload(TREE, &FileQuery { name, ..query(destination)? }, body)
            .await
            .map(FileView::from)
            .map_err(error)
    }

    /// Copies a file or a tree out of the sandbox, and returns where it is now.
    /// Once `interrupted`, it removes the file that it was writing, and fails.
    pub async fn copy_out(
        &self,
        source: &str,
        destination: &Path,
        meter: impl Meter + Send + 'static,
        interrupted: impl Future,
    ) -> Result<PathBuf> {
        let root = tree::place(destination, tree::name_of(Path::new(source))).map_err(error)?;
        let packed = self.client.download(TREE, &query(source)?).await.map_err(error)?;
        let unpack = move |stream| tree::unpack(&root, stream, &meter).map(|()| root);
        blocking::consume(packed.into_data_stream().take_until(interrupted), unpack).await.map_err(error)
    }
}

fn query(path: &str) -> Result<FileQuery> {
    input::check_length("path", Some(path), MAX_PATH)?;
    Ok(FileQuery { path: path.into(), ..FileQuery::default() })
}

fn error(failure: Failure) -> Error {
    Subject::File.error(failure)
}

impl From<Entry> for FileView {
    fn from(entry: Entry) -> Self {
        Self {
            name: entry.name,
            path: entry.path,
            kind: format!("{:?}", entry.kind).to_lowercase(),
            size: entry.size,
            mode: format!("{:03o}", entry.mode),
            modified_at: entry.modified_time,
            link_target: entry.symlink_target,
        }
    }
}
