//! What can be at a path, and what a folder can hold.

use crate::{files, os};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

/// What a path leads to, once all links are followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Absent,
    File,
    Folder,
}

impl Kind {
    pub(super) fn at(path: &Path) -> Self {
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => Self::Folder,
            Ok(_) => Self::File,
            Err(_) => Self::Absent,
        }
    }
}

/// What a program learns of a path without opening it, apart from times and owners.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Node {
    Absent,
    Folder,
    File {
        executable: bool,
        size: u64,
    },
    Link(PathBuf),
    /// A pipe, a socket or a device.
    Special,
}

impl Node {
    /// `metadata` is that of `path`, if anything is there.
    pub(super) fn new(path: &Path, metadata: Option<&Metadata>) -> Self {
        match metadata {
            None => Self::Absent,
            Some(found) if found.is_dir() => Self::Folder,
            Some(found) if found.is_symlink() => path.read_link().map_or(Self::Absent, Self::Link),
            Some(found) if found.is_file() => {
                Self::File { executable: os::is_executable(found), size: found.len() }
            }
            Some(_) => Self::Special,
        }
    }

    pub fn is_file(&self) -> bool {
        matches!(self, Self::File { .. })
    }
}

/// Which files of a folder a search is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Wanted {
    /// D and C sources and headers.
    Code,
    All,
}

impl Wanted {
    fn takes(self, name: &str) -> bool {
        let ending = name.rsplit_once('.').map(|(_, ending)| ending);
        self == Self::All || matches!(ending, Some("d" | "di" | "c" | "i" | "h"))
    }
}

/// One name in a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: OsString,
    /// For a link, this is the kind of what it leads to.
    pub kind: Kind,
    pub is_link: bool,
}

impl Entry {
    /// Whether a search for `wanted` files looks at this entry. It never enters hidden folders.
    pub fn matters(&self, wanted: Wanted) -> bool {
        let name = self.name.to_string_lossy();
        match self.kind {
            Kind::Folder => !name.starts_with('.'),
            Kind::File => wanted.takes(&name),
            Kind::Absent => false,
        }
    }
}

/// The entries of a folder by name, less the files that dubseal is still writing. A folder that
/// cannot be read holds nothing that a compiler could find.
pub(super) fn entries(dir: &Path) -> Vec<Entry> {
    let mut entries = Vec::new();
    for (path, file_type) in files::list(dir).unwrap_or_default() {
        let name = path.file_name().unwrap_or_default().to_owned();
        if name.as_encoded_bytes().starts_with(files::TEMPORARY_PREFIX.as_bytes()) {
            continue;
        }
        let kind = if file_type.is_symlink() {
            Kind::at(&path)
        } else if file_type.is_dir() {
            Kind::Folder
        } else {
            Kind::File
        };
        entries.push(Entry { name, kind, is_link: file_type.is_symlink() });
    }
    entries
}
