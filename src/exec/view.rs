//! The file system as one job sees it.
//!
//! Two jobs can find different things at one path, since each sees only its own mounts. So what a
//! step found is always noted, and checked again, through the view of that step.

use super::job::Mount;
use crate::layout::{self, SandboxPath};
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

/// The kernel makes up what these hold, and no edit changes it.
const KERNEL_FOLDERS: [&str; 3] = ["/proc", "/dev", "/sys"];

/// All that is mounted, linked or made for one job.
#[derive(Clone, Default)]
pub struct View {
    mounts: HashMap<SandboxPath, Mount>,
    /// The links at the top of the sandbox, such as `/bin`.
    links: HashMap<SandboxPath, PathBuf>,
    /// The folders that the sandbox makes, most of them to hold mounts.
    folders: BTreeSet<SandboxPath>,
}

/// What is behind a path that passes through no link.
pub enum Place<'v> {
    /// The path is a mount, or lies within one.
    Mounted(&'v Mount),
    /// A folder that the sandbox made.
    Folder,
    Link(&'v PathBuf),
    Kernel,
    Nothing,
}

impl View {
    pub fn mount(&mut self, mount: Mount) {
        self.add_folder(&mount.path.parent());
        self.mounts.insert(mount.path.clone(), mount);
    }

    pub fn add_link(&mut self, path: &str, target: PathBuf) {
        self.links.insert(SandboxPath::new(path), target);
    }

    /// Adds a folder and those above it.
    pub fn add_folder(&mut self, path: &str) {
        for folder in layout::ancestors(path).chain(["/"]) {
            if !self.folders.insert(SandboxPath::new(folder)) {
                return;
            }
        }
    }

    pub fn mounts(&self) -> impl Iterator<Item = &Mount> {
        self.mounts.values()
    }

    pub fn locate(&self, path: &str) -> Place<'_> {
        for folder in layout::ancestors(path) {
            if let Some(mount) = self.mounts.get(folder) {
                return Place::Mounted(mount);
            }
            if KERNEL_FOLDERS.contains(&folder) {
                // A project may lie in `/dev/shm`.
                return if self.folders.contains(path) { Place::Folder } else { Place::Kernel };
            }
        }
        if let Some(root) = self.mounts.get("/") {
            Place::Mounted(root)
        } else if let Some(target) = self.links.get(path) {
            Place::Link(target)
        } else if self.folders.contains(path) {
            Place::Folder
        } else {
            Place::Nothing
        }
    }

    /// The names in a folder that the sandbox made.
    pub fn names_in(&self, dir: &SandboxPath) -> BTreeSet<&str> {
        let all = self.folders.iter().chain(self.mounts.keys()).chain(self.links.keys());
        let inside = all.filter(|path| *path != dir && path.parent() == *dir);
        inside.map(|path| layout::file_name(path)).collect()
    }
}
