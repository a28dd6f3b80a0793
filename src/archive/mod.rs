//! Deterministic `.tar.gz` archives of one folder, and the hash of the tree that they hold.
//!
//! A tree is a list of `Item`s, and `Rules` say which trees are acceptable. `write` packs one and
//! `read` unpacks one. Both stream, and both yield a `Listing`, from which the tree hash follows.
//! `patch` describes the difference between two trees.
//!
//! What breaks the `Rules` is an error of kind `InvalidData`.

mod gzip;
mod kinds;
mod listing;
mod names;
pub mod patch;
mod read;
mod rules;
mod write;

pub use gzip::label;
pub use listing::Listing;
pub use names::Names;
pub use read::{Extract, read};
pub use rules::{Rules, StrayLink, refusal, take_stray_links};
pub use write::{items_in, write};

/// The time of every entry: the start of 1980, the earliest that a zip can also hold.
pub const FILE_TIME: u64 = 315_532_800;

/// One entry of a tree. Folders that hold something are implied.
#[derive(Clone, Debug)]
pub struct Item<T> {
    /// Relative to the tree's top, with `/` between the parts.
    pub path: String,
    pub kind: Kind,
    /// Where the caller finds the content, or what it knows about it.
    pub data: T,
}

/// What an entry is. A link holds its target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    File { executable: bool, size: u64 },
    Link(String),
    Folder,
}

impl Kind {
    pub fn is_executable(&self) -> bool {
        matches!(self, Self::File { executable: true, .. })
    }

    /// The permissions that every entry of this kind gets.
    pub fn mode(&self) -> u32 {
        match self {
            Self::File { executable: false, .. } => 0o644,
            Self::File { executable: true, .. } | Self::Folder => 0o755,
            Self::Link(_) => 0o777,
        }
    }
}

/// What an archive was found to be, after writing or reading all of it.
pub struct Packed {
    pub listing: Listing,
    /// Of the archive's own bytes.
    pub sha256: String,
}

#[cfg(test)]
mod tests;
