//! The host's tools for work inside a sandbox: commands and files. What they return is small enough for a model.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use http_body_util::BodyExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    target::OnSandbox,
    tool::{Effect, Tool},
};
use crate::{
    ops::{
        Content, Error, ExecRequest, FileView, Listing, Ops, Outcome, Patience, Result, START_WAIT, Signalled, text_of,
    },
    rules::reason::Reason,
    tunnel::runner::client,
};

/// For each stream: some four thousand tokens.
const OUTPUT_LIMIT: usize = 16 << 10;
const READ_LIMIT: usize = 32 << 10;
const LISTING_LIMIT: usize = 200;

pub(super) fn tools() -> Vec<Tool<Ops>> {
    vec![
        Tool::new(
            "sandbox_exec",
            Effect::Destructive,
            "Run a command in a sandbox, waking it if need be. It returns the exit code, and the beginning and end of \
             the output. A command that takes over 25 seconds goes on running, and comes back with a null exit_code \
             and an id for sandbox_output. Start a server with background true, and then call sandbox_expose.",
            exec,
        ),
        Tool::new(
            "sandbox_output",
            Effect::Reads,
            "Read the output of a command that sandbox_exec started, such as a server's log, and its exit code once \
             it has one. Pass the last cursor to get only what is new, and wait_seconds to wait for it to end.",
            output,
        ),
        Tool::new(
            "sandbox_kill",
            Effect::Destructive,
            "Stop a command that sandbox_exec started, with all that it started itself.",
            kill,
        ),
        Tool::new(
            "sandbox_read_file",
            Effect::Reads,
            "Read up to 32 KiB of a file in a sandbox. If there is more, call again with next_offset. A binary file \
             has no content, unless you ask for base64.",
            read,
        ),
        Tool::new(
            "sandbox_write_file",
            Effect::Destructive,
            "Write a whole file in a sandbox, in place of any that is there. Its directory is made if need be.",
            write,
        ),
        Tool::new("sandbox_list_files", Effect::Reads, "List up to 200 entries of a directory in a sandbox.", list),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OutputRequest {
    /// The id that sandbox_exec gave.
    id: String,
    /// The cursor of an earlier answer. The default is to read from the start.
    cursor: Option<u64>,
    /// Wait this long, 25 at most, for the command to end. The default is not to wait.
    wait_seconds: Option<u64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct KillRequest {
    /// The id that sandbox_exec gave.
    id: String,
    /// TERM (the default), INT, HUP, or KILL for one that ignores those.
    signal: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReadRequest {
    /// Absolute, or from where commands run.
    path: String,
    /// The byte to start at. The default is 0.
    offset: Option<u64>,
    /// Return the bytes in base64.
    base64: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
struct Excerpt {
    path: String,
    /// Of the whole file, in bytes.
    size: u64,
    /// Null for a binary file, unless base64 was asked for.
    content: Option<String>,
    /// Whether these bytes are something other than UTF-8 text.
    binary: bool,
    /// Where to read on from. Null at the end of the file.
    next_offset: Option<u64>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct WriteRequest {
    /// Absolute, or from where commands run.
    path: String,
    /// All of its text.
    content: String,
    /// True if content is the file's bytes in base64.
    base64: Option<bool>,
    /// Its permissions in octal, such as "755" for a script.
    mode: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ListRequest {
    /// The directory. The default is the one where commands run.
    path: Option<String>,
}

async fn exec(ops: Ops, target: OnSandbox, request: ExecRequest) -> Result<Outcome> {
    target.ops(ops).exec(&target.sandbox, request, Patience { time: START_WAIT, bytes: OUTPUT_LIMIT }).await
}

async fn output(ops: Ops, target: OnSandbox, request: OutputRequest) -> Result<Outcome> {
    let time = Duration::from_secs(request.wait_seconds.unwrap_or(0)).min(START_WAIT);
    let patience = Patience { time, bytes: OUTPUT_LIMIT };
    target.ops(ops).output(&target.sandbox, &request.id, request.cursor.unwrap_or(0), patience).await
}

async fn kill(ops: Ops, target: OnSandbox, request: KillRequest) -> Result<Signalled> {
    target.ops(ops).kill(&target.sandbox, &request.id, request.signal.as_deref()).await
}

async fn read(ops: Ops, target: OnSandbox, request: ReadRequest) -> Result<Excerpt> {
    let offset = request.offset.unwrap_or(0);
    let Content::File(file, mut body) =
        target.ops(ops).files(&target.sandbox).await?.read(&request.path, offset).await?
    else {
        return Err(Error::in_field(Reason::InvalidRequest, "path", "is a directory: call sandbox_list_files"));
    };
    let mut bytes = Vec::new();
    while bytes.len() <= READ_LIMIT
        && let Some(frame) = body.frame().await
    {
        let frame = frame.map_err(|error| Reason::Unavailable.because(format!("the file was cut: {error}")))?;
        bytes.extend(frame.into_data().unwrap_or_default());
    }
    let has_more = bytes.len() > READ_LIMIT;
    if has_more {
        // The next piece begins with a whole character.
        let starts_a_character = |at: &usize| bytes[*at] & 0xC0 != 0x80;
        bytes.truncate((READ_LIMIT - 3..=READ_LIMIT).rfind(starts_a_character).unwrap_or(READ_LIMIT));
    }
    let text = text_of(&bytes).filter(|text| text.len() == bytes.len() || offset > 0);
    let content = if request.base64 == Some(true) { Some(STANDARD.encode(&bytes)) } else { text.map(String::from) };
    let next_offset = has_more.then(|| offset.saturating_add(bytes.len() as u64));
    Ok(Excerpt { path: file.path, size: file.size, content, binary: text.is_none(), next_offset })
}

async fn write(ops: Ops, target: OnSandbox, request: WriteRequest) -> Result<FileView> {
    let bytes = if request.base64 == Some(true) {
        let decoded = STANDARD.decode(String::from_iter(request.content.split_whitespace()));
        decoded.map_err(|_| Error::in_field(Reason::InvalidRequest, "content", "is not base64"))?
    } else {
        request.content.into_bytes()
    };
    let files = target.ops(ops).files(&target.sandbox).await?;
    files.write(&request.path, request.mode.as_deref(), client::full(bytes.into())).await
}

async fn list(ops: Ops, target: OnSandbox, request: ListRequest) -> Result<Listing> {
    let mut listing = target.ops(ops).files(&target.sandbox).await?.list(&request.path.unwrap_or_default()).await?;
    listing.truncated |= listing.entries.len() > LISTING_LIMIT;
    listing.entries.truncate(LISTING_LIMIT);
    Ok(listing)
}
