//! A tree of files in one stream: a frame for each entry, with a file's bytes after it, and then a last frame.
//!
//! It is not tar, which cannot say that the sender failed, and whose readers take a name of any length into memory.
//! The sender may be the guest, so [`unpack`] writes nothing outside its destination, whatever comes.

use std::{
    ffi::OsStr,
    fs::{self, File, Metadata, Permissions},
    io::{self, BufRead, Read, Write},
    os::unix::{
        ffi::OsStrExt,
        fs::{PermissionsExt, symlink},
    },
    path::{Component, Path, PathBuf},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    failure::{Code, Failure},
    frames::{self, Trailer},
    messages::Blob,
    whole_file::WholeFile,
};
use crate::rules::clock::Time;

/// No set-user-id bit is carried over, nor any like it.
const PERMISSION_BITS: u32 = 0o777;
const OWNER_BITS: u32 = 0o700;

/// Comes first.
#[derive(Default, Serialize, Deserialize)]
struct Summary {
    bytes: u64,
}

#[derive(Serialize, Deserialize)]
struct Header {
    /// Below the root, and empty for the root itself.
    path: Blob,
    mode: u32,
    #[serde(flatten)]
    content: Content,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Content {
    File { size: u64, modified: Time },
    Directory {},
    Link { target: Blob },
}

/// Told of a transfer's size, and then of each part that has passed.
pub trait Meter {
    fn begin(&self, _bytes: u64) {}
    fn advance(&self, _bytes: u64) {}
}

impl Meter for () {}

/// Returns where a tree called `name` goes: into `destination` if that is a directory, as with `cp`. With no name, as
/// for the source `src/.`, its content goes there.
pub fn place(destination: &Path, name: Option<&OsStr>) -> Result<PathBuf, Failure> {
    let is_meant_as_directory = destination.as_os_str().as_bytes().ends_with(b"/");
    match fs::canonicalize(destination) {
        Ok(found) if found.is_dir() => Ok(name.map_or(found.clone(), |name| found.join(name))),
        Ok(found) => Ok(found),
        Err(error) if is_meant_as_directory => {
            Err(Failure::of_io(format!("cannot write into {destination:?}"), &error))
        }
        Err(_) => Ok(destination.into()),
    }
}

/// Returns the name that a copy of this source gets in a directory.
pub fn name_of(source: &Path) -> Option<&OsStr> {
    source.file_name().filter(|_| !source.as_os_str().as_bytes().ends_with(b"/."))
}

/// Writes the tree at `root`, which may be one file. A file that cannot be read is reported in the stream.
pub fn pack(root: &Path, out: &mut impl Write, meter: &impl Meter) -> io::Result<()> {
    let mut summary = Summary::default();
    let measured = walk(root, &mut |_, _, metadata| {
        summary.bytes += if metadata.is_file() { metadata.len() } else { 0 };
        Ok(())
    });
    meter.begin(summary.bytes);
    out.write_all(&frames::message(&summary))?;
    let packed =
        measured.and_then(|()| walk(root, &mut |path, below, metadata| pack_entry(path, below, metadata, out, meter)));
    out.write_all(&frames::last(packed.err()))
}

type Visit<'a> = dyn FnMut(&Path, &Path, &Metadata) -> io::Result<()> + 'a;

/// Visits each directory before what is in it. Only the root is followed, if it is a link.
fn walk(root: &Path, visit: &mut Visit) -> Result<(), Failure> {
    let mut waiting = vec![PathBuf::new()];
    while let Some(below) = waiting.pop() {
        let is_root = below.as_os_str().is_empty();
        let path = if is_root { root.into() } else { root.join(&below) };
        let mut step = || {
            let metadata = if is_root { fs::metadata(&path)? } else { fs::symlink_metadata(&path)? };
            if is_root && !metadata.is_file() && !metadata.is_dir() {
                return Err(io::Error::other("it is neither a file nor a directory"));
            }
            visit(&path, &below, &metadata)?;
            if metadata.is_dir() {
                for entry in fs::read_dir(&path)? {
                    waiting.push(below.join(entry?.file_name()));
                }
            }
            Ok(())
        };
        step().map_err(|error| Failure::of_io(format!("cannot read {path:?}"), &error))?;
    }
    Ok(())
}

fn pack_entry(
    path: &Path,
    below: &Path,
    metadata: &Metadata,
    out: &mut impl Write,
    meter: &impl Meter,
) -> io::Result<()> {
    let blob = |path: &Path| Blob(path.as_os_str().as_bytes().into());
    let header = |content| frames::message(&Header { path: blob(below), mode: metadata.permissions().mode(), content });
    if metadata.is_dir() {
        return out.write_all(&header(Content::Directory {}));
    }
    if metadata.is_symlink() {
        return out.write_all(&header(Content::Link { target: blob(&fs::read_link(path)?) }));
    }
    // A socket or a device has nothing to copy.
    if !metadata.is_file() {
        return Ok(());
    }
    let file = File::open(path)?;
    let size = metadata.len();
    out.write_all(&header(Content::File { size, modified: metadata.modified()?.into() }))?;
    let mut content = Metered { inner: file.take(size), meter };
    let copied = io::copy(&mut content, out);
    // The size is promised, so a file that has shrunk is padded, and the last frame then says that it is wrong.
    let missing = content.inner.limit();
    io::copy(&mut io::repeat(0).take(missing), out)?;
    out.write_all(&[u8::from(missing == 0)])?;
    copied?;
    if missing == 0 { Ok(()) } else { Err(io::Error::other("it changed while it was being copied")) }
}

/// Makes the tree at `root`. What is there already stays, unless the tree has an entry of the same name.
pub fn unpack(root: &Path, mut stream: impl BufRead, meter: &impl Meter) -> Result<(), Failure> {
    meter.begin(read_frame::<Summary>(&mut stream)?.unwrap_or_default().bytes);
    // The directories that lead to the last entry. Each gets its mode when it is left, since that may forbid writing.
    let mut open: Vec<(PathBuf, u32)> = Vec::new();
    let mut is_first = true;
    loop {
        let header = read_frame::<Header>(&mut stream)?;
        let path = header.as_ref().map(|header| checked_path(root, &header.path.0, is_first)).transpose()?;
        let parent = path.as_deref().and_then(Path::parent);
        while let Some((left, mode)) = open.pop_if(|(directory, _)| Some(directory.as_path()) != parent) {
            // One that was there already may be someone else's.
            let _ = fs::set_permissions(left, Permissions::from_mode(mode));
        }
        let Some((header, path)) = header.zip(path) else { return Ok(()) };
        // So every entry is in a real directory that this call has checked, and no link leads it elsewhere.
        if open.is_empty() && !std::mem::take(&mut is_first) {
            return Err(
                Code::InvalidArgument.because(format!("refused {path:?}, which is in no directory of the tree"))
            );
        }
        let mode = header.mode & PERMISSION_BITS;
        let written = match header.content {
            Content::File { size, modified } => unpack_file(&path, mode, size, modified, &mut stream, meter),
            // The next copy to this destination would follow it.
            Content::Link { .. } if open.is_empty() => Err(io::Error::other("a link came in place of the tree")),
            Content::Link { target } => unpack_link(&path, &target.0),
            Content::Directory {} => unpack_directory(&path, mode).map(|mode| open.push((path.clone(), mode))),
        };
        written.map_err(|error| Failure::of_io(format!("cannot write {path:?}"), &error))?;
    }
}

fn checked_path(root: &Path, below: &[u8], is_first: bool) -> Result<PathBuf, Failure> {
    let below = Path::new(OsStr::from_bytes(below));
    let is_plain = below.components().all(|component| matches!(component, Component::Normal(_)));
    if !is_plain || below.as_os_str().is_empty() != is_first {
        return Err(Code::InvalidArgument.because(format!("refused {below:?}, which leads out of the destination")));
    }
    // Rebuilt from its parts, since the kernel follows a link whose name is followed by a slash.
    Ok(root.components().chain(below.components()).collect())
}

fn unpack_file(
    path: &Path,
    mode: u32,
    size: u64,
    modified: Time,
    stream: &mut impl BufRead,
    meter: &impl Meter,
) -> io::Result<()> {
    // Beside a directory that is the destination itself, the draft would be outside.
    if fs::symlink_metadata(path).is_ok_and(|existing| existing.is_dir()) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let mut file = WholeFile::beside(path)?;
    file.file().set_permissions(Permissions::from_mode(mode))?;
    file.fill(Metered { inner: stream.by_ref().take(size), meter })?;
    let mut is_whole = [0];
    stream.read_exact(&mut is_whole)?;
    if is_whole == [0] {
        return Ok(());
    }
    file.file().set_modified(modified.into())?;
    file.finish(path)
}

fn unpack_link(path: &Path, target: &[u8]) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => symlink(OsStr::from_bytes(target), path),
    }
}

/// Returns the mode that it should end with. One that is there already keeps its own.
fn unpack_directory(path: &Path, mode: u32) -> io::Result<u32> {
    match fs::symlink_metadata(path) {
        Ok(existing) if existing.is_dir() => Ok(existing.permissions().mode()),
        Ok(_) => Err(io::Error::other("a file or a link is where a directory goes")),
        Err(_) => {
            fs::create_dir(path)?;
            // The bit that hands a shared workspace's group down stays.
            let inherited = fs::metadata(path)?.permissions().mode() & !PERMISSION_BITS;
            fs::set_permissions(path, Permissions::from_mode(inherited | mode | OWNER_BITS))?;
            Ok(inherited | mode)
        }
    }
}

/// Returns `None` at the proper end.
fn read_frame<T: DeserializeOwned>(stream: &mut impl Read) -> Result<Option<T>, Failure> {
    let cut = |_| Code::InvalidArgument.because("the transfer was cut");
    let garbled = |_| Code::InvalidArgument.because("the transfer made no sense");
    let mut header = [0; frames::HEADER_SIZE];
    stream.read_exact(&mut header).map_err(cut)?;
    let (is_last, length) = frames::parse_header(header)?;
    let mut json = vec![0; length];
    stream.read_exact(&mut json).map_err(cut)?;
    if !is_last {
        return serde_json::from_slice(&json).map(Some).map_err(garbled);
    }
    let trailer: Trailer = serde_json::from_slice(&json).map_err(garbled)?;
    trailer.error.map_or(Ok(None), |failure| Err(failure.distrusted()))
}

struct Metered<'a, R, M> {
    inner: R,
    meter: &'a M,
}

impl<R: Read, M: Meter> Read for Metered<'_, R, M> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|length| self.meter.advance(*length as u64))
    }
}

impl<R: BufRead, M: Meter> BufRead for Metered<'_, R, M> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.inner.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.meter.advance(amount as u64);
        self.inner.consume(amount);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures;

    /// Each entry's path, mode and content.
    fn listing(root: &Path) -> Vec<(PathBuf, u32, Vec<u8>)> {
        let mut entries = Vec::new();
        let mut add = |path: &Path, below: &Path, metadata: &Metadata| {
            let link = fs::read_link(path).map(|target| target.as_os_str().as_bytes().to_vec());
            entries.push((below.into(), metadata.permissions().mode(), link.or(fs::read(path)).unwrap_or_default()));
            Ok(())
        };
        walk(root, &mut add).unwrap();
        entries.sort();
        entries
    }

    #[test]
    fn a_tree_arrives_with_its_modes_links_and_odd_names_and_a_cut_one_leaves_no_part_of_a_file() {
        let scratch = tempfile::tempdir().unwrap();
        let [source, copy, cut] = ["source", "copy", "cut"].map(|name| scratch.path().join(name));
        fs::create_dir_all(source.join("locked/empty")).unwrap();
        fs::write(source.join("locked/a \"b\"\n日本語"), "x".repeat(5000)).unwrap();
        fs::write(source.join("run"), "").unwrap();
        symlink("../nowhere", source.join("link")).unwrap();
        fs::set_permissions(source.join("run"), Permissions::from_mode(0o751)).unwrap();
        fs::set_permissions(source.join("locked"), Permissions::from_mode(0o750)).unwrap();

        let mut stream = Vec::new();
        pack(&source, &mut stream, &()).unwrap();
        for _again in 0..2 {
            unpack(&copy, stream.as_slice(), &()).unwrap();
            assert_eq!(listing(&copy), listing(&source));
        }
        assert!(unpack(&cut, &stream[..stream.len() / 2], &()).is_err());
        assert!(listing(&cut).iter().all(|(.., content)| !content.starts_with(b"x")));
    }

    proptest! {
        #![proptest_config(fixtures::seeded())]

        #[test]
        fn no_stream_writes_outside_its_destination(
            root_kind in 0..3,
            entries in prop::collection::vec(("(a|old|\\.\\.|\\.|OUTSIDE)(/(a|victim|\\.\\.|\\.|)){0,2}", 0..3), 0..6),
        ) {
            let scratch = tempfile::tempdir().unwrap();
            let [outside, inside] = ["outside", "inside"].map(|name| scratch.path().join(name));
            fs::create_dir_all(&outside).unwrap();
            fs::write(outside.join("victim"), "untouched").unwrap();
            if root_kind == 0 {
                fs::create_dir(&inside).unwrap();
                symlink(&outside, inside.join("old")).unwrap();
            }
            let before = listing(&outside);

            let mut stream = frames::message(&Summary::default()).to_vec();
            for (path, kind) in [(String::new(), root_kind)].into_iter().chain(entries) {
                let content = match kind {
                    0 => Content::Directory {},
                    1 => Content::Link { target: Blob(outside.as_os_str().as_bytes().into()) },
                    _ => Content::File { size: 4, modified: fixtures::at(0) },
                };
                let path = Blob(path.replace("OUTSIDE", outside.to_str().unwrap()).into());
                stream.extend(frames::message(&Header { path, mode: 0o4700, content }));
                stream.extend(if kind == 2 { &b"evil\x01"[..] } else { b"" });
            }
            stream.extend(frames::last(None));
            let _ = unpack(&inside, stream.as_slice(), &());
            prop_assert_eq!(listing(&outside), before);
            prop_assert!(fs::read_dir(scratch.path()).unwrap().count() <= 2 && !inside.is_symlink());
        }
    }
}
