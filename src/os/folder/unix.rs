//! An opened folder on Unix. Each operation takes one name in it, and follows no link.

use rustix::fs::{self, Access, AtFlags, CWD, Mode, OFlags};
use std::ffi::OsStr;
use std::fs::{File, Permissions};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Linux can hold a folder that the user may enter and may not list.
#[cfg(target_os = "linux")]
const HOLD: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
#[cfg(not(target_os = "linux"))]
const HOLD: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

/// A folder that stays the same one, whatever happens to the path that led to it.
pub struct Folder(OwnedFd);

impl Folder {
    /// Opens the folder that a path leads to, through any links.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs::openat(CWD, path, HOLD, Mode::empty())?))
    }

    /// Whether this user may add files to the folder at a path.
    pub fn is_writable(path: &Path) -> bool {
        fs::access(path, Access::WRITE_OK).is_ok()
    }

    pub fn enter(&self, name: &OsStr) -> io::Result<Self> {
        Ok(Self(fs::openat(&self.0, name, HOLD | OFlags::NOFOLLOW, Mode::empty())?))
    }

    pub fn create_folder(&self, name: &OsStr) -> io::Result<()> {
        Ok(fs::mkdirat(&self.0, name, Mode::from_raw_mode(0o777))?)
    }

    /// Creates a file that must not exist yet. With `is_public`, the umask does not count, and
    /// everybody can read the file.
    pub fn create_file(&self, name: &OsStr, executable: bool, is_public: bool) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mode = Mode::from_raw_mode(if executable { 0o777 } else { 0o666 });
        let file = File::from(fs::openat(&self.0, name, flags, mode)?);
        if is_public {
            file.set_permissions(Permissions::from_mode(if executable { 0o755 } else { 0o644 }))?;
        }
        Ok(file)
    }

    pub fn create_link(&self, name: &OsStr, target: &Path) -> io::Result<()> {
        Ok(fs::symlinkat(target, &self.0, name)?)
    }

    /// Opens a file for reading. A pipe does not make this wait.
    pub fn open_file(&self, name: &OsStr) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        Ok(fs::openat(&self.0, name, flags, Mode::empty())?.into())
    }

    pub fn rename(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        Ok(fs::renameat(&self.0, from, &self.0, to)?)
    }

    pub fn remove_file(&self, name: &OsStr) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::empty())?)
    }

    /// Removes a folder if it is empty.
    pub fn remove_folder(&self, name: &OsStr) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::REMOVEDIR)?)
    }
}
