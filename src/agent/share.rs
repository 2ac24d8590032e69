//! Lets all of a pod's users write to the repositories that one of them is about to clone.
//!
//! They share a group, but a new file is writable for its group only if its maker's umask allows that. A default ACL
//! takes the umask's place, and a directory hands it down to all that is made in it.

use std::{
    fs::{self, Permissions},
    io,
    os::unix::fs::PermissionsExt,
    path::Path,
};

use rustix::fs::{XattrFlags, setxattr};

/// Anyone may write, and new entries get the directory's group.
const OPEN_MODE: u32 = 0o2777;
const ACL_VERSION: u32 = 2;
/// Linux's tags for the owner, the group and others, each with its `rwx` bits.
const ACL_ENTRIES: [(u16, u16); 3] = [(0x01, 0o7), (0x04, 0o7), (0x20, 0o5)];
const NO_ID: u32 = u32::MAX;

/// Makes the directory that the clone works in. Storage that has no ACLs is no reason to keep the pod from starting.
pub fn run(workspace: &Path) {
    if let Err(error) = prepare(&workspace.join(".porthole")) {
        eprintln!("New files in the repositories will follow their maker's umask: {error}");
    }
}

fn prepare(own_directory: &Path) -> io::Result<()> {
    let staging = own_directory.join("shared");
    for directory in [own_directory, &staging] {
        fs::create_dir_all(directory)?;
        fs::set_permissions(directory, Permissions::from_mode(OPEN_MODE))?;
    }
    let mut acl = ACL_VERSION.to_le_bytes().to_vec();
    for (tag, permissions) in ACL_ENTRIES {
        acl.extend(tag.to_le_bytes().into_iter().chain(permissions.to_le_bytes()).chain(NO_ID.to_le_bytes()));
    }
    Ok(setxattr(&staging, "system.posix_acl_default", &acl, XattrFlags::empty())?)
}
