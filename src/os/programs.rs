//! Where a system keeps its programs and libraries.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

/// The `PATH` of a build step, after the toolchain's own folder.
pub const SYSTEM_PATH: &str = "/usr/local/bin:/usr/bin:/bin";

/// All that a build step sees of the system.
pub const SYSTEM_FOLDERS: [&str; 15] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/libx32",
    "/nix/store",
    "/gnu/store",
    "/etc/alternatives",
    "/etc/ld.so.cache",
    "/etc/ld.so.conf",
    "/etc/ld.so.conf.d",
    "/etc/ldc2.conf",
    "/etc/dmd.conf",
];

pub fn is_system(path: &Path) -> bool {
    SYSTEM_FOLDERS.iter().any(|folder| path.starts_with(folder))
}

/// The variables without which this system's programs do not work.
pub fn essential_environment() -> Vec<(String, String)> {
    if cfg!(target_os = "linux") {
        return vec![("PATH".to_owned(), SYSTEM_PATH.to_owned())];
    }
    let names = [
        "PATH",
        "SystemRoot",
        "ComSpec",
        "PATHEXT",
        "ProgramFiles(x86)",
        "ProgramData",
        "SDKROOT",
        "DEVELOPER_DIR",
    ];
    names
        .into_iter()
        .filter_map(|name| Some((name.to_owned(), std::env::var(name).ok()?)))
        .collect()
}

/// The program and the flag that run a command line.
pub const SHELL: [&str; 2] = if cfg!(windows) { ["cmd.exe", "/C"] } else { ["/bin/sh", "-c"] };

pub const PATH_SEPARATOR: &str = if cfg!(windows) { ";" } else { ":" };

/// Every place on a search path where a program of this name could be.
pub fn programs_named(name: &str, path: &OsStr) -> Vec<PathBuf> {
    let file = OsString::from(format!("{name}{}", std::env::consts::EXE_SUFFIX));
    std::env::split_paths(path).map(|dir| dir.join(&file)).collect()
}

pub fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| {
        metadata.is_file() && (cfg!(windows) || super::is_executable(&metadata))
    })
}

pub fn find_program(name: &str, path: &OsStr) -> Option<PathBuf> {
    programs_named(name, path).into_iter().find(|place| is_program(place))
}

/// The shared libraries that programs load, as far as `ldd` can tell.
pub fn loaded_libraries(programs: &[PathBuf]) -> Vec<PathBuf> {
    let mut ldd = Command::new("ldd");
    ldd.args(programs).env_clear().envs(essential_environment());
    let listing = super::signals::output(&mut ldd).map(|output| output.stdout).unwrap_or_default();
    let library = |line: &str| {
        let path = line.rsplit_once(" (0x")?.0.rsplit("=> ").next()?.trim();
        path.starts_with('/').then(|| PathBuf::from(path))
    };
    String::from_utf8_lossy(&listing).lines().filter_map(library).collect()
}
