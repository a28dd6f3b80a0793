//! Files on Unix.

use std::fs::{self, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

pub fn is_executable(metadata: &Metadata) -> bool {
    metadata.mode() & 0o100 != 0
}

pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

/// The permissions to create a file with; the umask still applies.
pub fn creation_permissions(executable: bool) -> Option<Permissions> {
    Some(Permissions::from_mode(if executable { 0o777 } else { 0o666 }))
}

pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// The inode and the time of its last change in nanoseconds, which no edit can keep.
pub fn identity(metadata: &Metadata) -> Option<(u64, i64)> {
    Some((metadata.ino(), metadata.ctime() * 1_000_000_000 + metadata.ctime_nsec()))
}

/// Where dub looks for the machine's `settings.json`, weakest first.
pub fn dub_system_dirs() -> Vec<std::path::PathBuf> {
    vec!["/var/lib/dub".into(), "/etc/dub".into()]
}

pub fn dub_user_dir() -> Option<std::path::PathBuf> {
    Some(dirs::home_dir()?.join(".dub"))
}

/// Makes the allocator hand large blocks back to the system when they are freed. glibc stops doing
/// so after the first, and then cannot reuse aligned ones, so the process keeps growing.
pub fn release_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only sets a number, under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
    }
}
