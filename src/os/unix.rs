//! Files on Unix.

use std::fs::{self, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

/// Whether files have a change time that no edit can keep.
pub const HAS_STAMPS: bool = true;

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

/// The inode and the time of its last change in nanoseconds, which no edit can keep.
pub fn identity(metadata: &Metadata) -> Option<(u64, i64)> {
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
