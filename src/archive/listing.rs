//! A tree's identity: the hash of each of its files, and the tree hash over all of them.

use super::{Item, Kind, Rules, items_in};
use crate::hash;
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

/// The sorted entries of a tree, each file with the SHA-256 of its content.
pub struct Listing(pub(super) Vec<Item<String>>);

impl Listing {
    /// Hashes what is on disk.
    pub fn of_folder(dir: &Path, rules: &Rules) -> io::Result<Self> {
        Self::of_items(items_in(dir)?, rules)
    }

    /// Hashes some entries of a folder, as `items_in` gives them.
    pub fn of_items(items: Vec<Item<PathBuf>>, rules: &Rules) -> io::Result<Self> {
        let mut hashed = Vec::with_capacity(items.len());
        for Item { path, kind, data: file } in rules.arrange(items)? {
            let digest = match kind {
                Kind::File { .. } => hash::of_file(&file)?,
                Kind::Link(_) | Kind::Folder => String::new(),
            };
            hashed.push(Item { path, kind, data: digest });
        }
        Ok(Self(hashed))
    }

    pub fn items(&self) -> &[Item<String>] {
        &self.0
    }

    /// SHA-256 over `KIND DIGEST PATH\0` for each entry; docs/lock-format.md promises this form.
    pub fn tree_hash(&self) -> String {
        let mut hasher = Sha256::new();
        for Item { path, kind, data } in &self.0 {
            hasher.update(match kind {
                Kind::File { executable: false, .. } => format!("file {data} {path}\0"),
                Kind::File { executable: true, .. } => format!("exec {data} {path}\0"),
                Kind::Link(target) => format!("link {} {path}\0", hash::of_bytes(target)),
                Kind::Folder => format!("dir {} {path}\0", hash::of_bytes("")),
            });
        }
        hash::hex(&hasher.finalize())
    }

    /// Each path that differs in `newer`, with `added`, `removed` or `changed`.
    pub fn changes<'a>(&'a self, newer: &'a Self) -> BTreeMap<&'a str, &'static str> {
        let mut older: BTreeMap<_, _> = self.0.iter().map(|item| (&*item.path, item)).collect();
        let mut changes = BTreeMap::new();
        for item in &newer.0 {
            let change = match older.remove(&*item.path) {
                Some(old) if old.kind == item.kind && old.data == item.data => continue,
                Some(_) => "changed",
                None => "added",
            };
            changes.insert(&*item.path, change);
        }
        changes.extend(older.into_keys().map(|path| (path, "removed")));
        changes
    }
}
