//! The error for a compiler or a linker that did not succeed.

use super::super::goal::CachedStep;
use super::super::session::Session;
use crate::diagnostic::Error;
use crate::exec::Job;
use crate::os;
use std::path::Path;

/// The status of a program that the system killed.
const KILLED: i32 = 137;

pub fn compiler_failed(session: &Session, step: &CachedStep, code: i32) -> Error {
    let error =
        Error::failed(format!("cannot {}: the compiler ended with status {code}", step.name));
    if code == KILLED {
        return error.help("it was killed, which a lack of memory can cause; try -j1");
    }
    match misread_path(session, &step.job) {
        Some((path, character)) => error.help(format!(
            "compilers misread the `{character}` in {}; build in the sandbox, or use a folder without it",
            path.display()
        )),
        None => error,
    }
}

/// A real path with a character that compilers misread, and that character. They take an import
/// path for a list with quotes, and llvm-ar takes `%` for a random digit.
fn misread_path<'a>(session: &'a Session, job: &'a Job) -> Option<(&'a Path, char)> {
    if session.runner.launcher.is_sandboxed() {
        return None;
    }
    let find = |path: &'a Path, special: &str| {
        let is_special = |c: &char| special.contains(*c) || os::PATH_SEPARATOR.contains(*c);
        Some((path, path.to_string_lossy().chars().find(is_special)?))
    };
    let mut others = job.mounts.iter().filter(|mount| mount.path != job.cwd);
    find(session.cache.root(), "\"%").or_else(|| others.find_map(|mount| find(&mount.host, "\"")))
}
