//! The changes in one directory or one tree, from inotify. The kernel keeps them until they are taken.

use std::{
    collections::HashMap,
    ffi::OsStr,
    fs, io,
    mem::MaybeUninit,
    os::{
        fd::{AsFd, OwnedFd},
        unix::ffi::OsStrExt,
    },
    path::{Path, PathBuf},
};

use rustix::{
    fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags},
    io::Errno,
};
use serde::Serialize;

use crate::tunnel::runner::whole_file::DRAFT_PREFIX;

/// Watches count against a limit that the user shares with the node's other pods.
const MAX_DIRECTORIES: usize = 20_000;
/// So that a directory that never rests cannot keep one call from ending.
const MAX_TAKEN: usize = 16_384;

#[derive(Debug, PartialEq, Serialize)]
pub struct Change {
    /// Relative to the watched directory.
    name: String,
    #[serde(rename = "type")]
    kind: &'static str,
}

const CREATE: &str = "EVENT_TYPE_CREATE";
const WRITE: &str = "EVENT_TYPE_WRITE";
const KINDS: [(ReadFlags, &str); 5] = [
    (ReadFlags::CREATE.union(ReadFlags::MOVED_TO), CREATE),
    (ReadFlags::MODIFY, WRITE),
    (ReadFlags::DELETE, "EVENT_TYPE_REMOVE"),
    (ReadFlags::MOVED_FROM, "EVENT_TYPE_RENAME"),
    (ReadFlags::ATTRIB, "EVENT_TYPE_CHMOD"),
];

struct Event {
    watch: i32,
    flags: ReadFlags,
    /// The same in both halves of a rename.
    cookie: u32,
    name: Option<PathBuf>,
}

pub struct Watcher {
    inotify: OwnedFd,
    root: PathBuf,
    is_recursive: bool,
    /// Relative to the root, by watch.
    directories: HashMap<i32, PathBuf>,
    /// The rename by which an upload last became whole.
    upload_cookie: Option<u32>,
}

impl Watcher {
    pub fn open(root: &Path, is_recursive: bool) -> io::Result<Self> {
        let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
        let mut watcher =
            Self { inotify, root: root.into(), is_recursive, directories: [].into(), upload_cookie: None };
        watcher.add(Path::new(""), &mut |_| {})?;
        Ok(watcher)
    }

    /// Returns a descriptor that is readable while there are changes to take.
    pub fn signal(&self) -> io::Result<OwnedFd> {
        self.inotify.as_fd().try_clone_to_owned()
    }

    /// Returns the changes since the last call, without waiting for any.
    pub fn take(&mut self) -> io::Result<Vec<Change>> {
        let mut changes = Vec::new();
        let mut report = |path: &Path, kind| changes.push(Change { name: path.to_string_lossy().into(), kind });
        for Event { watch, flags, cookie, name } in self.read()? {
            if flags.contains(ReadFlags::QUEUE_OVERFLOW) {
                return Err(io::Error::other("it changed faster than its events were read, and some are lost"));
            }
            if flags.contains(ReadFlags::IGNORED) {
                self.directories.remove(&watch);
            }
            let Some((directory, name)) = self.directories.get(&watch).zip(name) else { continue };
            if name.as_os_str().as_bytes().starts_with(DRAFT_PREFIX.as_bytes()) {
                self.upload_cookie = flags.contains(ReadFlags::MOVED_FROM).then_some(cookie).or(self.upload_cookie);
                continue;
            }
            let path = directory.join(name);
            for (_, kind) in KINDS.iter().filter(|(any_of, _)| flags.intersects(*any_of)) {
                report(&path, kind);
            }
            if flags.contains(ReadFlags::MOVED_TO) && self.upload_cookie == Some(cookie) {
                report(&path, WRITE);
            }
            if self.is_recursive && flags.contains(ReadFlags::ISDIR) {
                if flags.contains(ReadFlags::MOVED_FROM) {
                    self.forget(&path);
                } else if flags.intersects(ReadFlags::CREATE | ReadFlags::MOVED_TO) {
                    // It may have been filled before it was watched.
                    unless_gone(self.add(&path, &mut |found| report(found, CREATE)))?;
                }
            }
        }
        Ok(changes)
    }

    fn read(&self) -> io::Result<Vec<Event>> {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut reader = inotify::Reader::new(&self.inotify, &mut buffer);
        let mut events = Vec::new();
        while events.len() < MAX_TAKEN || !reader.is_buffer_empty() {
            let event = match reader.next() {
                Err(Errno::AGAIN) => break,
                event => event?,
            };
            let name = event.file_name().map(|name| OsStr::from_bytes(name.to_bytes()).into());
            events.push(Event { watch: event.wd(), flags: event.events(), cookie: event.cookie(), name });
        }
        Ok(events)
    }

    /// Watches a directory, and if need be those below it, whose entries are shown to `on_found`.
    fn add(&mut self, directory: &Path, on_found: &mut dyn FnMut(&Path)) -> io::Result<()> {
        let too_many =
            || io::Error::other(format!("it has over {MAX_DIRECTORIES} directories, or the node allows no more"));
        if self.directories.len() >= MAX_DIRECTORIES {
            return Err(too_many());
        }
        let absolute = self.root.join(directory);
        let changes =
            WatchFlags::CREATE | WatchFlags::MODIFY | WatchFlags::DELETE | WatchFlags::MOVE | WatchFlags::ATTRIB;
        let added = inotify::add_watch(&self.inotify, &absolute, changes | WatchFlags::ONLYDIR);
        let watch = added.map_err(|errno| if errno == Errno::NOSPC { too_many() } else { errno.into() })?;
        self.directories.insert(watch, directory.into());
        if !self.is_recursive {
            return Ok(());
        }
        for entry in fs::read_dir(absolute)?.flatten() {
            if entry.file_name().as_bytes().starts_with(DRAFT_PREFIX.as_bytes()) {
                continue;
            }
            let path = directory.join(entry.file_name());
            on_found(&path);
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                unless_gone(self.add(&path, on_found))?;
            }
        }
        Ok(())
    }

    fn forget(&mut self, moved: &Path) {
        for (watch, _) in self.directories.extract_if(|_, directory| directory.starts_with(moved)) {
            let _ = inotify::remove_watch(&self.inotify, watch);
        }
    }
}

/// A directory may be gone by the time that it is looked at, or not be ours to read.
fn unless_gone(added: io::Result<()>) -> io::Result<()> {
    use io::ErrorKind::*;
    added.or_else(
        |error| if matches!(error.kind(), NotFound | NotADirectory | PermissionDenied) { Ok(()) } else { Err(error) },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runner::disk;

    fn taken(watcher: &mut Watcher) -> Vec<String> {
        let shown = |change: &Change| format!("{} {}", change.kind.trim_start_matches("EVENT_TYPE_"), change.name);
        watcher.take().unwrap().iter().map(shown).collect()
    }

    #[test]
    fn an_upload_shows_under_its_own_name_and_a_moved_directory_under_its_new_one() {
        let root = tempfile::tempdir().unwrap();
        let path = |name| root.path().join(name);
        let mut watcher = Watcher::open(root.path(), true).unwrap();
        disk::write(&path("a"), None, None, &b"1"[..]).unwrap();
        disk::write(&path("d/e/f"), None, None, &b"1"[..]).unwrap();
        assert_eq!(taken(&mut watcher), ["CREATE a", "WRITE a", "CREATE d", "CREATE d/e", "CREATE d/e/f"]);
        fs::rename(path("d"), path("n")).unwrap();
        assert_eq!(taken(&mut watcher)[..2], ["RENAME d", "CREATE n"]);
        fs::remove_file(path("n/e/f")).unwrap();
        assert_eq!(taken(&mut watcher), ["REMOVE n/e/f"]);
    }
}
