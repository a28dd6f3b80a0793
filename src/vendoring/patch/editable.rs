//! The editable copy of a vendored package, from which `patch --save` makes a patch.
//!
//! The copy lies in `.dubseal-edit/`, where neither `clean` nor git nor a bundle touches it. A note
//! beside it records which files it was made from. So a copy without edits can be replaced, and
//! one that predates a change of the lock cannot silently undo that change.

use crate::archive::patch::{Blob, Edits};
use crate::archive::{self, Listing, Rules};
use crate::diagnostic::{IoContext, Result};
use crate::files::{self, Temporary};
use crate::lock::Layout;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// What git, dub and dubseal leave in a folder where they are run. No patch adds these.
const TOOL_FOLDERS: [&str; 3] = [".git", ".dub", ".dubseal"];

/// Where one package's copy and its note belong. Neither need exist yet.
pub struct EditableCopy {
    pub dir: PathBuf,
    note: PathBuf,
}

/// The state of a copy when it was last made or saved.
#[derive(Serialize, Deserialize)]
struct Note {
    /// The tree hash that the lock gave the package, with its patch if it had one.
    locked: String,
    /// `EditableCopy::fingerprint` at that time.
    fingerprint: String,
}

impl EditableCopy {
    pub fn of(layout: &Layout, label: &str) -> Self {
        let note = layout.editable.join(format!("{label}.json"));
        Self { dir: layout.editable.join(label), note }
    }

    pub fn exists(&self) -> bool {
        self.dir.is_dir()
    }

    /// Whether the copy holds work that no patch does. Without a note, it may.
    pub fn has_unsaved_edits(&self) -> Result<bool> {
        if !self.exists() {
            return Ok(false);
        }
        let fingerprint = self.fingerprint().reading(&self.dir)?;
        Ok(self.read_note().is_none_or(|note| note.fingerprint != fingerprint))
    }

    /// Whether the copy started from other files than those with this tree hash.
    pub fn is_outdated(&self, tree_hash: &str) -> bool {
        self.read_note().is_some_and(|note| note.locked != tree_hash)
    }

    /// Makes the copy anew. `fill` unpacks the package into the folder that it is given.
    pub fn create(&self, tree_hash: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let parent = self.dir.parent().unwrap_or(&self.dir);
        files::write(&parent.join(".gitignore"), "*\n")?;
        let staging = Temporary::within(parent)?;
        let fresh = staging.path().join("package");
        fill(&fresh)?;
        if self.exists() {
            fs::rename(&self.dir, staging.path().join("old")).writing(&self.dir)?;
        }
        fs::rename(&fresh, &self.dir).writing(&self.dir)?;
        self.mark_saved(tree_hash)
    }

    pub fn mark_saved(&self, tree_hash: &str) -> Result<()> {
        let fingerprint = self.fingerprint().reading(&self.dir)?;
        let note = Note { locked: tree_hash.to_owned(), fingerprint };
        files::write(&self.note, serde_json::to_vec(&note).unwrap_or_default())
    }

    pub fn remove(&self) -> Result<()> {
        fs::remove_dir_all(&self.dir).writing(&self.dir)?;
        fs::remove_file(&self.note).writing(&self.note)
    }

    fn read_note(&self) -> Option<Note> {
        serde_json::from_slice(&fs::read(&self.note).ok()?).ok()
    }

    /// A hash of everything in the copy. Unlike a tree hash, it exists for any content.
    fn fingerprint(&self) -> io::Result<String> {
        let anything = Rules { max_entries: usize::MAX, max_bytes: u64::MAX, outward_links: true };
        Ok(Listing::of_folder(&self.dir, &anything)?.tree_hash())
    }
}

/// The edits that turn the package in `original` into the one in `edited`.
pub fn edits_between(original: &Path, edited: &Path) -> io::Result<Edits> {
    let old = Listing::of_folder(original, &Rules::PACKAGE)?;
    let old_paths: BTreeSet<_> = old.items().iter().map(|item| &item.path).collect();
    let mut items = archive::items_in(edited)?;
    items.retain(|item| {
        let is_a_tools = item.path.split('/').any(|part| TOOL_FOLDERS.contains(&part));
        !is_a_tools || old_paths.contains(&item.path)
    });
    let new = Listing::of_items(items, &Rules::PACKAGE)?;

    let mut edits: Edits = old.changes(&new).into_keys().map(|path| (path.into(), None)).collect();
    for item in new.items() {
        if let Some(edit) = edits.get_mut(&item.path) {
            *edit = Blob::read(edited, item)?;
        }
    }
    Ok(edits)
}
