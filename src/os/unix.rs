//! Files on Unix.

use std::borrow::Cow;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// Whether the disk keeps executable bits, and any user can make links on it.
pub const HAS_MODES_AND_LINKS: bool = true;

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

pub fn has_same_owner(one: &Path, other: &Path) -> bool {
    let owner = |path: &Path| path.metadata().ok().map(|found| found.uid());
    owner(one) == owner(other)
}

/// Where a path leads, with no link left in it.
pub fn canonical(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    fs::canonicalize(path)
}

/// A path with the system's own separator between its parts.
pub fn native(path: &Path) -> Cow<'_, Path> {
    Cow::Borrowed(path)
}

/// The text of a path with `/` between its parts.
pub fn with_slashes(path: &str) -> Cow<'_, str> {
    Cow::Borrowed(path)
}

/// Why no file can have this name.
pub fn name_fault(_: &str) -> Option<String> {
    None
}

/// The inode and the time of its last change in nanoseconds, which no edit can keep.
pub fn identity(_: &Path, metadata: &Metadata) -> Option<(u64, i64)> {
    Some((metadata.ino(), metadata.ctime() * 1_000_000_000 + metadata.ctime_nsec()))
}

/// A time in nanoseconds that no later change to a file can be stamped before.
pub fn file_clock() -> i64 {
    // Linux stamps files with its coarse clock. Other systems' clocks lag by at most a tick.
    #[cfg(target_os = "linux")]
    let (clock, lag) = (libc::CLOCK_REALTIME_COARSE, 0);
    #[cfg(not(target_os = "linux"))]
    let (clock, lag) = (libc::CLOCK_REALTIME, 20_000_000);
    // SAFETY: zeroes are a valid time, and the pointer outlives the call.
    let now = unsafe {
        let mut now: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(clock, &mut now);
        now
    };
    let nanoseconds = i128::from(now.tv_sec) * 1_000_000_000 + i128::from(now.tv_nsec);
    nanoseconds as i64 - lag
}

/// Opens a file or a folder so that its times can be set.
pub fn open_for_times(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Opens a folder so that it can be locked.
pub fn open_for_locking(dir: &Path) -> io::Result<File> {
    File::open(dir)
}

/// Where dub looks for the machine's `settings.json`, weakest first.
pub fn dub_system_dirs() -> Vec<PathBuf> {
    vec!["/var/lib/dub".into(), "/etc/dub".into()]
}

pub fn dub_user_dir() -> Option<PathBuf> {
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
