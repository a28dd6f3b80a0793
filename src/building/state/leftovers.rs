//! The files that the project's hooks have created in it. They look like sources, and a hook may
//! keep one that it finds, so `reproduce` and `bundle` must be told which they are.

use crate::diagnostic::Result;
use crate::writer::{STATE_FOLDER, Writer};
use crate::{files, hash};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The list's name in the state folder.
pub const LIST: &str = "leftovers.json";

/// Each path with the hash that a hook left it with. Folders and links have none.
pub type Leftovers = BTreeMap<PathBuf, Option<String>>;

/// What the hooks of the project at `root` created, and nobody has changed since.
pub fn intact(root: &Path) -> Leftovers {
    let mut all = read(root);
    all.retain(|path, then| state(path).as_ref() == Some(then));
    all
}

/// A list that is missing or damaged is empty.
fn read(root: &Path) -> Leftovers {
    let text = std::fs::read(root.join(STATE_FOLDER).join(LIST)).unwrap_or_default();
    let stored: Leftovers = serde_json::from_slice(&text).unwrap_or_default();
    stored.into_iter().map(|(name, hash)| (files::normalize(&root.join(name)), hash)).collect()
}

fn write(writer: &Writer, root: &Path, all: &Leftovers) -> Result<()> {
    let stored: BTreeMap<_, _> =
        all.iter().map(|(path, hash)| (files::relative(root, path), hash)).collect();
    writer
        .for_folder(root)
        .write_state(LIST, &format!("{:#}\n", serde_json::json!(stored)))
        .map(drop)
}

/// What the list would hold for a path now, or `None` if nothing is there.
fn state(path: &Path) -> Option<Option<String>> {
    if path.symlink_metadata().ok()?.is_file() {
        return hash::of_file(path).ok().map(Some);
    }
    Some(None)
}

/// The folders in which the hooks of one project may write.
pub struct Watch<'a> {
    pub root: &'a Path,
    pub writer: &'a Writer,
    pub folders: Vec<PathBuf>,
    /// The cache, which may lie in the project.
    pub cache: &'a Path,
}

impl Watch<'_> {
    /// Runs a hook, and lists what it created even if it fails. Hooks run one at a time.
    pub fn around(&self, hook: impl FnOnce() -> Result<()>) -> Result<()> {
        let known = intact(self.root);
        let before = self.paths();
        let outcome = hook();
        let created = self.paths().into_iter().filter(|path| !before.contains(path));
        let old = read(self.root);
        let mut new = old.clone();
        for path in known.into_keys().chain(created) {
            match state(&path) {
                Some(hash) => new.insert(path, hash),
                None => new.remove(&path),
            };
        }
        let listed = if new == old { Ok(()) } else { write(self.writer, self.root, &new) };
        outcome.and(listed)
    }

    fn paths(&self) -> BTreeSet<PathBuf> {
        let mut folders = self.folders.clone();
        let mut paths = BTreeSet::new();
        while let Some(folder) = folders.pop() {
            for (path, kind) in files::list(&folder).unwrap_or_default() {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                if name.starts_with(STATE_FOLDER) || name == ".git" || path == self.cache {
                    continue;
                }
                if kind.is_dir() {
                    folders.push(path.clone());
                }
                paths.insert(path);
            }
        }
        paths
    }
}
