//! What the calls about files do on the disk. All of it blocks.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufRead},
    os::unix::fs::{PermissionsExt, chown, fchown},
    path::Path,
};

use crate::tunnel::runner::{
    failure::{Code, Failure},
    messages::{Entry, Kind},
    whole_file::WholeFile,
};

pub const MAX_ENTRIES: usize = 10_000;
const MODE_BITS: u32 = 0o7777;

/// A user other than the runner's own.
#[derive(Clone, Copy)]
pub struct User {
    pub uid: u32,
    pub gid: u32,
}

pub fn open(path: &Path) -> io::Result<File> {
    check_is_file(&fs::metadata(path)?)?;
    File::open(path)
}

/// Writes a whole file, and makes the directories above it.
pub fn write(path: &Path, mode: Option<u32>, owner: Option<User>, content: impl BufRead) -> io::Result<()> {
    // As an editor does, this writes through a link.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    match fs::metadata(&path) {
        Ok(existing) => check_is_file(&existing)?,
        Err(_) => path.parent().map_or(Ok(()), |parent| make_directories(parent, owner))?,
    }
    let mut file = WholeFile::beside(&path)?;
    if let Some(User { uid, gid }) = owner {
        fchown(file.file(), Some(uid), Some(gid))?;
    }
    if let Some(mode) = mode {
        file.file().set_permissions(Permissions::from_mode(mode & MODE_BITS))?;
    }
    file.fill(content)?;
    file.finish(&path)
}

pub fn make_directories(path: &Path, owner: Option<User>) -> io::Result<()> {
    let missing: Vec<_> = path.ancestors().take_while(|ancestor| !ancestor.exists()).collect();
    fs::create_dir_all(path)?;
    let Some(User { uid, gid }) = owner else { return Ok(()) };
    missing.into_iter().try_for_each(|made| chown(made, Some(uid), Some(gid)))
}

/// A variable that was never set must not empty the workspace.
pub fn check_may_be_removed(path: &str) -> Result<(), Failure> {
    if Path::new(path).file_name().is_none() || path.trim_end_matches('/') == "~" {
        return Err(Code::InvalidArgument.because(format!("refused to delete {path:?}: name what is in it instead")));
    }
    Ok(())
}

pub fn remove(path: &Path) -> io::Result<()> {
    // Without a last slash, which would lead through a link.
    let path = path.components().as_path();
    if fs::symlink_metadata(path)?.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
}

pub fn describe(path: &Path) -> io::Result<Entry> {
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

/// A pipe or a device could block for ever, or never end.
fn check_is_file(metadata: &fs::Metadata) -> io::Result<()> {
    if metadata.is_file() {
        return Ok(());
    }
    Err(io::Error::other(if metadata.is_dir() { "it is a directory" } else { "it is not a regular file" }))
}
