//! The files that the project's hooks have created in it. They look like sources, and a hook may
//! keep one that it finds, so `reproduce` and `bundle` must be told which they are.

use super::STATE_FOLDER;
use super::session::Session;
use crate::diagnostic::Result;
use crate::exec::lock;
use crate::plan::layout::Role;
use crate::{files, hash};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const LIST: &str = "leftovers.json";

/// Each with the hash that a hook left it with; folders and links have none.
pub type Leftovers = BTreeMap<PathBuf, Option<String>>;

/// What the hooks of the project at `root` created, and nobody has changed since.
pub fn intact(root: &Path) -> Leftovers {
    let mut all = read(root);
    all.retain(|path, then| state(path).as_ref() == Some(then));
    all
}

fn read(root: &Path) -> Leftovers {
    let text = std::fs::read(root.join(STATE_FOLDER).join(LIST)).unwrap_or_default();
    let stored: Leftovers = serde_json::from_slice(&text).unwrap_or_default();
    stored.into_iter().map(|(name, hash)| (files::normalize(&root.join(name)), hash)).collect()
}

pub(super) fn write(root: &Path, all: &Leftovers) -> Result<()> {
    let stored: BTreeMap<_, _> =
        all.iter().map(|(path, hash)| (files::relative(root, path), hash)).collect();
    super::write_list(root, LIST, &stored)
}

/// `None` if nothing is there.
fn state(path: &Path) -> Option<Option<String>> {
    match path.symlink_metadata().ok()?.is_file() {
        true => hash::of_file(path).ok().map(Some),
        false => Some(None),
    }
}

impl Session<'_> {
    /// Runs a hook of the project, and lists what it created even if it fails.
    pub fn noting_leftovers(&self, hook: impl FnOnce() -> Result<()>) -> Result<()> {
        let (known, before) = (intact(self.root()), self.local_paths());
        let outcome = hook();
        let created = self.local_paths().into_iter().filter(|path| !before.contains(path));
        let made: Vec<_> = known.into_keys().chain(created).collect();
        let _one_writer = lock(&self.journal);
        let old = read(self.root());
        let mut new = old.clone();
        for path in made {
            match state(&path) {
                Some(hash) => new.insert(path, hash),
                None => new.remove(&path),
            };
        }
        outcome.and(if new == old { Ok(()) } else { write(self.root(), &new) })
    }

    fn local_paths(&self) -> BTreeSet<PathBuf> {
        let regions = self.layout().regions();
        let local = regions.iter().filter(|region| region.role == Role::Local);
        let mut folders: Vec<_> = local.map(|region| region.host.clone()).collect();
        let mut paths = BTreeSet::new();
        while let Some(folder) = folders.pop() {
            for (path, kind) in files::list(&folder).unwrap_or_default() {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let is_ours = name.starts_with(STATE_FOLDER) || path == self.cache.root();
                if !is_ours && name != ".git" {
                    folders.extend(kind.is_dir().then(|| path.clone()));
                    paths.insert(path);
                }
            }
        }
        paths
    }
}
