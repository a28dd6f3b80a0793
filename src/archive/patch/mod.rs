//! Patches between two trees, in the format of `git diff --text`.
//!
//! A patch compares bytes, so line ends, encodings and binary files come through unchanged. It
//! also carries the executable bit and symbolic links, but no empty folders. Both `git apply` and
//! `patch --binary -p1` can apply what `create` writes.

mod apply;
mod create;
mod parse;
mod quoting;
#[cfg(test)]
mod tests;

pub use apply::apply;
pub use create::{create, file_diff};
pub use parse::description;

use super::{Item, Kind};
use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

/// What a patch does to each path: the new content, or `None` for a removal.
pub type Edits = BTreeMap<String, Option<Blob>>;

/// The content of a file, or the target of a link.
#[derive(Clone, Debug, PartialEq)]
pub struct Blob {
    pub mode: Mode,
    pub bytes: Vec<u8>,
}

/// The three kinds of entry that a patch can describe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    File,
    Executable,
    Link,
}

/// Why a patch cannot be read or applied.
#[derive(Debug, thiserror::Error)]
pub enum PatchError {
    #[error("line {line}: {cause}")]
    AtLine { line: usize, cause: String },
    #[error(transparent)]
    Tree(#[from] io::Error),
}

impl PatchError {
    fn at(line: usize, cause: impl Into<String>) -> Self {
        Self::AtLine { line, cause: cause.into() }
    }
}

impl Mode {
    const ALL: [Self; 3] = [Self::File, Self::Executable, Self::Link];

    /// The number that git writes for this mode.
    fn octal(self) -> &'static str {
        match self {
            Self::File => "100644",
            Self::Executable => "100755",
            Self::Link => "120000",
        }
    }
}

impl Blob {
    /// Reads an entry of the tree in `dir`. A folder has no content.
    pub fn read<T>(dir: &Path, item: &Item<T>) -> io::Result<Option<Self>> {
        let (mode, bytes) = match &item.kind {
            Kind::Folder => return Ok(None),
            Kind::Link(target) => (Mode::Link, target.clone().into_bytes()),
            Kind::File { executable, .. } => {
                let mode = if *executable { Mode::Executable } else { Mode::File };
                (mode, fs::read(dir.join(&item.path))?)
            }
        };
        Ok(Some(Self { mode, bytes }))
    }

    fn kind(&self) -> Kind {
        let size = self.bytes.len() as u64;
        match self.mode {
            Mode::File => Kind::File { executable: false, size },
            Mode::Executable => Kind::File { executable: true, size },
            Mode::Link => Kind::Link(String::from_utf8_lossy(&self.bytes).into_owned()),
        }
    }
}

/// Splits at `\n` only. Each line keeps its ending, which the last one may lack.
fn lines(bytes: &[u8]) -> Vec<&[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n').collect()
}
