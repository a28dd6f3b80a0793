//! The questions that a build asks about the disk, and their answers.

use super::node::{self, Entry, Kind, Node, Wanted};
use crate::files::Stamp;
use crate::hash::Digest;
use crate::os;
use serde::{Deserialize, Serialize};
use std::io;
use std::path::{Path, PathBuf};

/// One thing that a build wanted to know about one path of the host.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Question(pub PathBuf, pub Aspect);

/// What a question asks about its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Aspect {
    /// Whether the path leads to a file, to a folder or to nothing.
    Kind,
    /// What is at the path itself, which may be a link.
    Node,
    /// What the path leads to.
    Target,
    /// Where the path leads, with no link left in it.
    RealPath,
    Content,
    /// Every name in the folder.
    Names,
    /// The names in the folder that a search for some files looks at.
    Search(Wanted),
    /// Whether the file was touched at all, as `make` would notice.
    Stamp,
}

/// What the disk said to a question.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    Kind(Kind),
    Node(Node),
    Path(Option<PathBuf>),
    /// The digest of a file or of a listing. It is `None` if the file cannot be read.
    Digest(Option<Digest>),
    Stamp(Option<Stamp>),
}

/// A function that gives the digest of a file, perhaps from a cache.
pub type Hasher<'a> = &'a (dyn Fn(&Path) -> io::Result<Digest> + Sync);

impl Question {
    pub fn ask(&self, hasher: Hasher) -> Answer {
        let Self(path, aspect) = self;
        match *aspect {
            Aspect::Kind => Answer::Kind(Kind::at(path)),
            Aspect::Node => Answer::Node(Node::new(path, path.symlink_metadata().ok().as_ref())),
            Aspect::Target => Answer::Node(Node::new(path, path.metadata().ok().as_ref())),
            Aspect::RealPath => Answer::Path(os::canonical(path).ok()),
            Aspect::Content => Answer::Digest(hasher(path).ok()),
            Aspect::Names => Answer::Digest(Some(digest_of_names(&node::entries(path)))),
            Aspect::Search(wanted) => {
                Answer::Digest(Some(digest_of_search(&node::entries(path), wanted)))
            }
            Aspect::Stamp => Answer::Stamp(Stamp::at(path)),
        }
    }

    /// The path whose stamp must change before `answer` can. It is `None` if there is no such path.
    pub fn voucher(&self, answer: &Answer) -> Option<&Path> {
        let Self(path, aspect) = self;
        match (aspect, answer) {
            (Aspect::RealPath, _) => None,
            // A name appears, disappears or is given to something else only by a change to its folder.
            (Aspect::Node, Answer::Node(node)) if !node.is_file() => path.parent(),
            _ => Some(path),
        }
    }
}

/// The digest of what a program is told when it lists a folder.
pub fn digest_of_names<'e>(entries: impl IntoIterator<Item = &'e Entry>) -> Digest {
    Digest::of_parts(entries.into_iter().flat_map(|entry| {
        let sort: &[u8] = match entry.kind {
            _ if entry.is_link => b"link",
            Kind::Folder => b"folder",
            Kind::File | Kind::Absent => b"file",
        };
        [entry.name.as_encoded_bytes(), sort]
    }))
}

/// Every link counts, since what it leads to can change while the folder does not.
pub fn digest_of_search(entries: &[Entry], wanted: Wanted) -> Digest {
    digest_of_names(entries.iter().filter(|entry| entry.is_link || entry.matters(wanted)))
}
