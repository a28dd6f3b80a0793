//! A tree's identity.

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
        let hashed = rules.arrange(items)?.into_iter().map(|Item { path, kind, data }| {
            let is_file = matches!(kind, Kind::File { .. });
            let data = if is_file { hash::of_file(&data)? } else { String::new() };
            Ok(Item { path, kind, data })
        });
        hashed.collect::<io::Result<_>>().map(Self)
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
            match older.remove(&*item.path) {
                Some(old) if (&old.kind, &old.data) == (&item.kind, &item.data) => None,
                Some(_) => changes.insert(&*item.path, "changed"),
                None => changes.insert(&*item.path, "added"),
            };
        }
        changes.extend(older.into_keys().map(|path| (path, "removed")));
        changes
    }
}
