//! How a path looked at the moment when a running step was about to use it.
//!
//! A step's result may be kept only if what it used is still the same when it ends. So the first
//! look is taken before the step's own, and the tracker later compares it with a second one.

use super::node::{self, Entry, Node};
use super::question::Aspect;
use crate::files::Stamp;
use crate::hash::Digest;
use std::path::{Path, PathBuf};

/// Whether a look at a path follows a link that is its last part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Links {
    Follow,
    Keep,
}

impl Links {
    pub(super) fn aspect(self) -> Aspect {
        match self {
            Self::Follow => Aspect::Target,
            Self::Keep => Aspect::Node,
        }
    }
}

/// The first look at one path of the host. It counts as an input once the tracker is given it.
#[derive(Clone, Debug)]
pub struct Sighting {
    pub(super) host: PathBuf,
    pub(super) links: Links,
    pub(super) node: Node,
    pub(super) stamp: Option<Stamp>,
    /// The content of a file that changed so lately that the next change could keep its stamp.
    pub(super) early_digest: Option<Digest>,
    pub(super) was_opened: bool,
    /// Whether the step itself changes the file's stamp, and leaves its content.
    pub(super) was_touched: bool,
    /// The entries of a folder that was opened.
    pub(super) entries: Vec<Entry>,
}

impl Sighting {
    pub fn take(host: PathBuf, links: Links) -> Self {
        let (node, stamp) = look(&host, links);
        Self {
            host,
            links,
            node,
            stamp,
            early_digest: None,
            was_opened: false,
            was_touched: false,
            entries: Vec::new(),
        }
    }

    pub fn node(&self) -> &Node {
        &self.node
    }

    pub fn into_node(self) -> Node {
        self.node
    }

    pub fn was_opened(&self) -> bool {
        self.was_opened
    }

    /// Notes that the step is about to read the file or to list the folder.
    pub fn open(&mut self) {
        if self.was_opened {
            return;
        }
        self.was_opened = true;
        if self.node == Node::Folder {
            self.entries = node::entries(&self.host);
        } else if self.node.is_file() && !self.stamp.is_some_and(|stamp| stamp.is_settled()) {
            self.early_digest = Digest::of_file(&self.host).ok();
        }
    }

    /// Notes that the step is about to change the file's mode or times. From then on, only its content
    /// can tell whether someone else has changed it.
    pub fn touch(&mut self) {
        if self.early_digest.is_none() && self.is_current() {
            self.early_digest = Digest::of_file(&self.host).ok();
        }
        self.was_touched = self.early_digest.is_some();
    }

    /// Whether the same thing is at the path now, untouched. A folder may have other entries.
    pub fn is_current(&self) -> bool {
        let (node, stamp) = look(&self.host, self.links);
        let inode = |stamp: Option<Stamp>| stamp.map(|stamp| stamp.inode());
        match self.node {
            _ if self.was_touched => node.is_file(),
            _ if node != self.node => false,
            Node::Folder => inode(stamp) == inode(self.stamp),
            _ => stamp == self.stamp,
        }
    }
}

fn look(host: &Path, links: Links) -> (Node, Option<Stamp>) {
    let metadata = match links {
        Links::Follow => host.metadata().ok(),
        Links::Keep => host.symlink_metadata().ok(),
    };
    (Node::new(host, metadata.as_ref()), metadata.as_ref().and_then(|found| Stamp::of(host, found)))
}
