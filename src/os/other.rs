//! Files on Windows, which has no modes and no change time.

use std::fs::{Metadata, Permissions};
use std::io;
use std::path::Path;

/// Whether files have a change time that no edit can keep.
pub const HAS_STAMPS: bool = false;

pub fn is_executable(_: &Metadata) -> bool {
    false
}

pub fn set_mode(_: &Path, _: u32) -> io::Result<()> {
    Ok(())
}

pub fn creation_permissions(_: bool) -> Option<Permissions> {
    None
}

pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    std::os::windows::fs::symlink_file(target, link)
}

pub fn has_same_owner(_: &Path, _: &Path) -> bool {
    true
}

pub fn identity(_: &Metadata) -> Option<(u64, i64)> {
    None
}

pub fn file_clock() -> i64 {
    0
}

pub fn dub_system_dirs() -> Vec<std::path::PathBuf> {
    std::env::var_os("ProgramData").iter().map(|dir| Path::new(dir).join("dub")).collect()
}

pub fn dub_user_dir() -> Option<std::path::PathBuf> {
    Some(dirs::config_dir()?.join("dub"))
}

pub fn release_large_blocks() {}
