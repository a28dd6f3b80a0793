//! What a step found at each path that it used, and whether that still holds.

use super::job::{Backing, Mount};
use super::view::{Place, View};
use crate::hash::Digest;
use crate::inputs::{InputTracker, Links, Node};
use crate::layout::SandboxPath;
use crate::parallel::lock;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;

/// What a step found at one path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fact {
    /// The step passed through this or asked about it, and did not open it.
    Probed(Node),
    /// The step opened a file. There is no digest if the file could not be read.
    Content { digest: Option<Digest>, executable: bool },
    /// The step opened a folder. This is the digest of the names in it.
    Names(Digest),
    /// The step used something in the vendored package that is mounted here.
    Package(Digest),
}

/// All that a step found, by path. No path passes through a link, since a link on the way to a file
/// is a fact of its own.
pub type Facts = BTreeMap<SandboxPath, Fact>;

impl Fact {
    /// What a step with this view would find at a path now. The tracker learns of the look.
    pub(super) fn at(path: &SandboxPath, opened: bool, view: &View, inputs: &InputTracker) -> Self {
        match view.locate(path) {
            Place::Mounted(mount) => match mount.backing {
                Backing::Archive(identity) | Backing::PrivateCopy(identity) => {
                    Self::Package(identity)
                }
                Backing::Tracked | Backing::Derived => Self::on_host(path, opened, mount, inputs),
                Backing::Temporary => Self::Probed(Node::Absent),
            },
            Place::Folder if opened => Self::Names(Digest::of_parts(view.names_in(path))),
            Place::Folder => Self::Probed(Node::Folder),
            Place::Kernel => Self::Probed(Node::Special),
            Place::Link(target) => Self::Probed(Node::Link(target.clone())),
            Place::Nothing => Self::Probed(Node::Absent),
        }
    }

    fn on_host(path: &SandboxPath, opened: bool, mount: &Mount, inputs: &InputTracker) -> Self {
        let (host, links) = behind(path, mount);
        match inputs.node(&host, links) {
            Node::File { executable, .. } if opened => {
                Self::Content { digest: inputs.digest(&host).ok(), executable }
            }
            Node::Folder if opened => Self::Names(inputs.list(&host).1),
            node => Self::Probed(node),
        }
    }

    fn is_from_opening(&self) -> bool {
        matches!(self, Self::Content { .. } | Self::Names(_))
    }
}

/// The host's path for one within a mount. Mounting a link shows what that link leads to.
pub(super) fn behind(path: &SandboxPath, mount: &Mount) -> (PathBuf, Links) {
    (mount.host_path(path), if *path == mount.path { Links::Follow } else { Links::Keep })
}

/// The first path at which things are not as a step found them. Folders sort before what they
/// hold, so no look passes through a link that was not there for the step.
pub(super) fn first_change<'f>(
    facts: &'f Facts,
    view: &View,
    inputs: &InputTracker,
) -> Option<&'f SandboxPath> {
    let has_changed = |(path, then): &(&SandboxPath, &Fact)| {
        Fact::at(path, then.is_from_opening(), view, inputs) != **then
    };
    facts.iter().find(has_changed).map(|(path, _)| path)
}

/// The facts of a step that is running, with those of the builds that it asks for.
pub struct Findings(Mutex<Option<Facts>>);

impl Default for Findings {
    fn default() -> Self {
        Self(Mutex::new(Some(Facts::new())))
    }
}

impl Findings {
    /// Notes that the step used something that facts cannot express, so that it is not cached.
    pub fn give_up(&self) {
        *lock(&self.0) = None;
    }

    pub(super) fn add(&self, facts: impl IntoIterator<Item = (SandboxPath, Fact)>) {
        let mut guard = lock(&self.0);
        let Some(known) = guard.as_mut() else { return };
        for (path, fact) in facts {
            let is_consistent = match known.get(&path) {
                None => true,
                Some(earlier) if *earlier == fact => continue,
                Some(Fact::Probed(node)) => can_be_opened_as(node, &fact),
                Some(earlier) => match &fact {
                    Fact::Probed(node) if can_be_opened_as(node, earlier) => continue,
                    _ => false,
                },
            };
            if !is_consistent {
                *guard = None;
                return;
            }
            known.insert(path, fact);
        }
    }

    /// The result is `None` if the facts do not tell all that the step depends on.
    pub(super) fn take(&self) -> Option<Facts> {
        lock(&self.0).take()
    }
}

fn can_be_opened_as(node: &Node, fact: &Fact) -> bool {
    matches!(
        (node, fact),
        (Node::File { .. }, Fact::Content { .. }) | (Node::Folder, Fact::Names(_))
    )
}
