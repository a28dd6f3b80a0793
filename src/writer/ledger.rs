//! The list of what dubseal has written in and around a folder: `.dubseal/outputs.json`.
//!
//! It lies in the folder, since it must outlive the cache and move with the files. Hooks see it
//! read-only. It may still have come with a stranger's checkout, so on its word alone nothing is
//! removed outside the folders that the recipes name. An entry for any other place counts only with
//! the file's stamp, which nobody can know from afar.

use super::place::Place;
use crate::files::{self, Stamp};
use crate::hash::Digest;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::BufReader;
use std::path::{Path, PathBuf};

/// The folder in a project for records and the lists of what builds wrote.
pub const STATE_FOLDER: &str = ".dubseal";
pub(super) const LEDGER: &str = "outputs.json";

/// Entries by their paths from the ledger's folder, as the user knows them.
pub(super) type Entries = BTreeMap<String, Entry>;

/// One file or folder that dubseal made.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Entry {
    /// A file, with no word of where links led when it was written. Version 0.1 stores these.
    Hash(Digest),
    Placed {
        /// The way from the ledger's folder, with no link in it.
        real: StoredPath,
        /// A folder has none.
        sha256: Option<Digest>,
        /// Only a file outside the ledger's folder has one.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        stamp: Option<Stamp>,
    },
}

/// A path, which is stored as text if it is UTF-8.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum StoredPath {
    Text(String),
    Bytes(OsString),
}

impl Entry {
    pub fn digest(&self) -> Option<Digest> {
        match self {
            Self::Hash(digest) => Some(*digest),
            Self::Placed { sha256, .. } => *sha256,
        }
    }
}

/// The ledger of one folder, with the changes that are yet to be stored.
pub(super) struct Ledger {
    root: PathBuf,
    real_root: PathBuf,
    pub entries: Entries,
    /// `None` stands for an entry that was dropped.
    changes: BTreeMap<String, Option<Entry>>,
}

impl Ledger {
    pub fn open(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            real_root: files::real_path(root),
            entries: read(root),
            changes: BTreeMap::new(),
        }
    }

    /// The name under which a path is entered.
    pub fn key(&self, path: &Path) -> String {
        match stored(files::way(&self.root, path)) {
            StoredPath::Text(text) => text.replace(std::path::MAIN_SEPARATOR, "/"),
            StoredPath::Bytes(bytes) => bytes.as_encoded_bytes().escape_ascii().to_string(),
        }
    }

    /// Where the file of an entry was written, if the entry says.
    pub fn real_path(&self, entry: &Entry) -> Option<PathBuf> {
        let Entry::Placed { real, .. } = entry else { return None };
        let way: &Path = match real {
            StoredPath::Text(text) => text.as_ref(),
            StoredPath::Bytes(bytes) => bytes.as_ref(),
        };
        Some(files::normalize(&self.real_root.join(way)))
    }

    /// The entry for what was written at a place, unless a link has led elsewhere since.
    pub fn find(&self, place: &Place) -> Option<&Entry> {
        let entry = self.entries.get(&self.key(&place.path()))?;
        let is_same_place = self.real_path(entry).is_none_or(|real| real == place.real_path());
        (is_same_place && place.link_on_the_way().is_none()).then_some(entry)
    }

    /// Enters what the user knows as `path`, and what lies at `real`.
    pub fn enter(&mut self, path: &Path, real: &Path, sha256: Option<Digest>) {
        let is_outside = sha256.is_some() && !real.starts_with(&self.real_root);
        let stamp = is_outside.then(|| Stamp::at(real)).flatten();
        let real = stored(files::way(&self.real_root, real));
        let key = self.key(path);
        let entry = Entry::Placed { real, sha256, stamp };
        if self.entries.insert(key.clone(), entry.clone()).as_ref() != Some(&entry) {
            self.changes.insert(key, Some(entry));
        }
    }

    pub fn forget(&mut self, key: &str) {
        self.entries.remove(key);
        self.changes.insert(key.to_owned(), None);
    }

    /// What the file must now hold, if anything has changed. It is read again, since other builds
    /// may have had a turn while this run's program ran.
    pub fn take_update(&mut self) -> Option<Entries> {
        if self.changes.is_empty() {
            return None;
        }
        let mut entries = read(&self.root);
        for (key, change) in std::mem::take(&mut self.changes) {
            match change {
                Some(entry) => entries.insert(key, entry),
                None => entries.remove(&key),
            };
        }
        Some(entries)
    }
}

fn stored(path: PathBuf) -> StoredPath {
    path.into_os_string().into_string().map_or_else(StoredPath::Bytes, StoredPath::Text)
}

/// The place of a file in the state folder of the project at `root`.
pub(super) fn state_place(root: &Path, name: impl AsRef<Path>) -> Place {
    Place::new(root, Path::new(STATE_FOLDER).join(name))
}

/// A ledger that is missing or damaged is empty, and so vouches for nothing.
fn read(root: &Path) -> Entries {
    let file = state_place(root, LEDGER).open().ok();
    file.and_then(|file| serde_json::from_reader(BufReader::new(file)).ok()).unwrap_or_default()
}

/// The files that builds have written, by path from the project's folder, each with its hash.
pub fn outputs(root: &Path) -> BTreeMap<String, String> {
    let hashed = |(key, entry): (String, Entry)| Some((key, entry.digest()?.to_string()));
    read(root).into_iter().filter_map(hashed).collect()
}
