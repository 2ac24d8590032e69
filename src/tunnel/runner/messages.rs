//! The runner's calls, and what they carry. A reader ignores fields that it does not know, so new ones need defaults.

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use crate::rules::clock::Time;

pub const START: &str = "/process.Process/Start";
pub const CONNECT: &str = "/process.Process/Connect";
pub const LIST: &str = "/process.Process/List";
pub const SEND_INPUT: &str = "/process.Process/SendInput";
pub const CLOSE_STDIN: &str = "/process.Process/CloseStdin";
pub const UPDATE: &str = "/process.Process/Update";
pub const SEND_SIGNAL: &str = "/process.Process/SendSignal";
pub const STAT: &str = "/filesystem.Filesystem/Stat";
pub const LIST_DIR: &str = "/filesystem.Filesystem/ListDir";
pub const REMOVE: &str = "/filesystem.Filesystem/Remove";
/// A stream of one [`Paused`]. The sandbox stays paused until either side ends it.
pub const PAUSE: &str = "/porthole.Runner/Pause";
/// GET and POST of one file's bytes, with a [`FileQuery`].
pub const FILES: &str = "/files";
/// The same, for a tree.
pub const TREE: &str = "/tree";

/// On a start: after how many milliseconds the process is killed.
pub const TIMEOUT_HEADER: &str = "connect-timeout-ms";
/// Before a signal's name.
pub const SIGNAL_PREFIX: &str = "SIGNAL_SIG";

/// Bytes, which JSON carries in base64.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Blob(pub Vec<u8>);

impl Serialize for Blob {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&STANDARD.encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Blob {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        STANDARD.decode(String::deserialize(deserializer)?).map(Self).map_err(D::Error::custom)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Empty {}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Config {
    /// Empty for the user's shell.
    pub cmd: String,
    pub args: Vec<String>,
    pub envs: BTreeMap<String, String>,
    pub cwd: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Size {
    pub cols: u16,
    pub rows: u16,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Pty {
    pub size: Size,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Start {
    pub process: Config,
    pub pty: Option<Pty>,
    /// Whether its input stays open, as it does by default.
    pub stdin: Option<bool>,
}

/// Names a process. Unlike a pid, an id never comes again, not even in the sandbox's next pod.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Selector {
    Id(String),
    Pid(u32),
}

/// A request about one process, with the call's own fields.
#[derive(Debug, Serialize, Deserialize)]
pub struct About<T> {
    pub process: Selector,
    #[serde(flatten)]
    pub call: T,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Connect {
    /// How many bytes of the output the caller has had. Without it, nothing is replayed.
    #[serde(default)]
    pub from: Option<u64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SendInput {
    pub input: Input,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Input {
    #[serde(alias = "pty")]
    pub stdin: Blob,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Update {
    pub pty: Pty,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SendSignal {
    pub signal: String,
}

/// One message of a process's stream.
#[derive(Debug, Serialize, Deserialize)]
pub struct StreamMessage {
    pub event: Event,
}

/// One field is set. With none, it is of a kind that came later, or only keeps the connection alive.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Event {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Started>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data: Option<Data>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<End>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keepalive: Option<Empty>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Started {
    pub pid: u32,
    pub id: String,
    pub tty: bool,
    /// How much output it had written by this time.
    pub written: u64,
    /// Whether it had ended by this time.
    pub has_ended: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Data {
    /// How many bytes of output, of all streams, came before this. A jump tells of a gap.
    #[serde(default)]
    pub offset: u64,
    #[serde(flatten)]
    pub output: Output,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Output {
    Stdout(Blob),
    Stderr(Blob),
    Pty(Blob),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct End {
    /// -1 after a signal.
    pub exit_code: i32,
    pub exited: bool,
    pub signal: Option<i32>,
    pub timed_out: bool,
}

impl End {
    /// The code as a shell gives it.
    pub fn shell_code(&self) -> i32 {
        self.signal.map_or(self.exit_code, |signal| signal.saturating_add(128))
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct List {
    /// Whether to list those that ended lately too.
    pub ended: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Processes {
    pub processes: Vec<ProcessInfo>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ProcessInfo {
    pub pid: u32,
    pub id: String,
    pub config: Config,
    pub tty: bool,
    pub started_at: Time,
    pub end: Option<End>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PauseRequest {
    /// Refuse, with `failed_precondition`, if there is work that the sandbox's status may not show yet.
    pub only_if_idle: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Paused {
    /// The names of the processes that the runner may not signal.
    pub left_running: Vec<String>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct AtPath {
    pub path: String,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FileQuery {
    pub path: String,
    /// To read from this byte on.
    pub offset: u64,
    /// To give a written file these permissions, in place of the old file's or the usual ones.
    pub mode: Option<u32>,
    /// What a tree is called, if `path` turns out to be a directory to put it in.
    pub name: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Stat {
    pub entry: Entry,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Entries {
    pub entries: Vec<Entry>,
    pub truncated: bool,
}

/// It has no defaults, or a guest could turn each `{}` into a hundred bytes of ours.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    pub name: String,
    pub path: String,
    /// For a link, that of its target, if it has one.
    #[serde(rename = "type")]
    pub kind: Kind,
    pub size: u64,
    pub mode: u32,
    pub modified_time: Time,
    pub symlink_target: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    #[serde(rename = "FILE_TYPE_FILE")]
    File,
    #[serde(rename = "FILE_TYPE_DIRECTORY")]
    Directory,
    #[serde(rename = "FILE_TYPE_SYMLINK")]
    Symlink,
    #[default]
    #[serde(other, rename = "FILE_TYPE_UNSPECIFIED")]
    Other,
}
