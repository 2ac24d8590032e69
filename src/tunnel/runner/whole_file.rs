//! Writes a file so that it is whole or absent: readers see the old one until the new one is complete.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufRead, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, fchown},
    path::Path,
};

use tempfile::NamedTempFile;

/// What the name of a file starts with until it is whole.
pub const DRAFT_PREFIX: &str = ".porthole-";
/// Less the umask, as for any new file.
const NEW_FILE_MODE: u32 = 0o666;

/// A file that is being written beside its place. Dropping it removes it.
pub struct WholeFile {
    draft: NamedTempFile,
}

impl WholeFile {
    /// Begins a file that has the owner and permissions of the one at `path`, if there is one.
    pub fn beside(path: &Path) -> io::Result<Self> {
        let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut builder = tempfile::Builder::new();
        let draft =
            builder.prefix(DRAFT_PREFIX).permissions(Permissions::from_mode(NEW_FILE_MODE)).tempfile_in(directory)?;
        if let Ok(old) = fs::symlink_metadata(path)
            && old.is_file()
        {
            // Only root may give a file away.
            let _ = fchown(draft.as_file(), Some(old.uid()), Some(old.gid()));
            draft.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { draft })
    }

    pub fn file(&self) -> &File {
        self.draft.as_file()
    }

    /// Writes all that is left of `content`, and returns how much that was.
    pub fn fill(&mut self, mut content: impl BufRead) -> io::Result<u64> {
        let mut written = 0;
        loop {
            let piece = content.fill_buf()?;
            if piece.is_empty() {
                return Ok(written);
            }
            self.draft.as_file_mut().write_all(piece)?;
            let length = piece.len();
            content.consume(length);
            written += length as u64;
        }
    }

    /// Puts it in place. A link at that path is replaced, and not followed.
    pub fn finish(self, path: &Path) -> io::Result<()> {
        // NFS reports a full disk only when a file is closed, and dropping one would ignore that.
        nix::unistd::close(self.file().try_clone()?)?;
        self.draft.persist(path).map(drop).map_err(|failed| failed.error)
    }
}
