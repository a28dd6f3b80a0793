//! Paths as build steps see them. They have `/` between their parts on every system.
//!
//! Build settings keep paths among other text, so the functions here also work on plain strings.

use crate::{files, os};
use serde::{Deserialize, Serialize};
use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};

/// An absolute path inside the sandbox, without `.` and `..`. It is the same on every machine.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "String")]
pub struct SandboxPath(String);

impl SandboxPath {
    pub fn new(path: &str) -> Self {
        Self(join("/", path))
    }

    pub fn root() -> Self {
        Self::new("/")
    }

    /// `path` as it is found from this folder.
    pub fn join(&self, path: &str) -> Self {
        Self(join(self, path))
    }

    /// The entry of this folder that has a plain `name`.
    pub fn child(&self, name: &str) -> Self {
        Self([self.trim_end_matches('/'), "/", name].concat())
    }

    /// The folder above. That of the root is the root.
    pub fn parent(&self) -> Self {
        Self(parent(self).unwrap_or("/").to_owned())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<String> for SandboxPath {
    fn from(path: String) -> Self {
        Self::new(&path)
    }
}

impl From<&str> for SandboxPath {
    fn from(path: &str) -> Self {
        Self::new(path)
    }
}

impl Deref for SandboxPath {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Borrow<str> for SandboxPath {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SandboxPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The host's path for `rest` below the folder `dir`.
pub fn below(dir: &Path, rest: &str) -> PathBuf {
    match rest.trim_start_matches('/') {
        "" => dir.to_owned(),
        rest => dir.join(os::native(rest.as_ref())),
    }
}

/// Those of the host's paths that lie within none of the others, in sorted order.
pub fn outermost<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> Vec<PathBuf> {
    let mut paths: Vec<_> = paths.cloned().collect();
    paths.sort();
    paths.dedup_by(|inner, outer| inner.starts_with(outer));
    paths
}

pub fn is_absolute(path: &str) -> bool {
    path.starts_with('/') || Path::new(path).is_absolute()
}

/// `path` as it is found from the folder `dir`, without `.` and `..`.
pub fn join(dir: &str, path: &str) -> String {
    let path = &*os::with_slashes(path);
    let start = if is_absolute(path) { "" } else { dir };
    let mut parts = Vec::new();
    for part in start.split('/').chain(path.split('/')) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    let is_rooted = if start.is_empty() { path.starts_with('/') } else { start.starts_with('/') };
    format!("{}{}", if is_rooted { "/" } else { "" }, parts.join("/"))
}

/// The way from the folder `dir` to `path`.
pub fn relative(dir: &str, path: &str) -> String {
    files::relative(dir.as_ref(), path.as_ref())
}

/// The folder above a path, unless that is the root.
pub fn parent(path: &str) -> Option<&str> {
    path.rsplit_once('/').map(|(dir, _)| dir).filter(|dir| !dir.is_empty())
}

/// The path itself, then each folder above it except the root.
pub fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| parent(path))
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// Whether a path is the folder `dir`, or lies below it.
pub fn is_within(path: &str, dir: &str) -> bool {
    path.strip_prefix(dir).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The path relative to `dir` if it lies within that folder, and else as it is.
pub fn shortened<'a>(path: &'a str, dir: &str) -> &'a str {
    match path.strip_prefix(dir) {
        Some("") => ".",
        Some(rest) => rest.strip_prefix('/').unwrap_or(path),
        None => path,
    }
}
