//! Links and executable bits in an unpacked tree, also on a disk that has neither.
//!
//! On such a disk, a copy of its target stands in for each link, and a note at the tree's top lists
//! the links and the executable files. Reading the tree undoes both, so it has the same hash, and
//! gives the same patches, as anywhere else. A copy that has been edited counts as what it now is.

use super::read::{make_folder, set_fixed_time};
use super::rules::{Destination, MAX_LINK_HOPS, follow, link_targets};
use super::write::entries_in;
use super::{Item, Kind, Rules};
use crate::{hash, os};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// The note's name.
pub(super) const NOTE: &str = ".dubseal-kinds";

#[derive(Default, Serialize, Deserialize)]
struct Note {
    executables: BTreeSet<String>,
    links: BTreeMap<String, Link>,
}

#[derive(Serialize, Deserialize)]
struct Link {
    target: String,
    /// The `fingerprint` of the copy that stands in for it.
    copy: String,
}

/// What is on the disk, by path.
type Entries = BTreeMap<String, Item<PathBuf>>;

/// Completes a tree whose files and folders have been written, and none of whose links.
pub(super) fn complete<T>(dir: &Path, items: &[Item<T>]) -> io::Result<()> {
    let targets = link_targets(items);
    for path in targets.keys() {
        dir.join(path).parent().map_or(Ok(()), make_folder)?;
    }
    if os::HAS_MODES_AND_LINKS {
        return targets.iter().try_for_each(|(path, to)| os::symlink(to.as_ref(), &dir.join(path)));
    }
    let kinds = items.iter().map(|item| (item.path.as_str(), &item.kind)).collect();
    let mut copier = Copier { dir, kinds, targets: &targets, entries: 0, bytes: 0 };
    for path in targets.keys() {
        copier.copy_target(path, &dir.join(path), &[])?;
    }
    write_note(dir, items)
}

fn write_note<T>(dir: &Path, items: &[Item<T>]) -> io::Result<()> {
    let entries = by_path(entries_in(dir)?);
    let mut note = Note::default();
    for Item { path, kind, .. } in items {
        if let Kind::Link(target) = kind {
            let link = Link { target: target.clone(), copy: fingerprint(&entries, path)? };
            note.links.insert(path.clone(), link);
        } else if kind.is_executable() {
            note.executables.insert(path.clone());
        }
    }
    if note.links.is_empty() && note.executables.is_empty() && !entries.contains_key(NOTE) {
        return Ok(());
    }
    fs::write(dir.join(NOTE), serde_json::to_vec(&note)?)
}

/// The tree that the entries found in `dir` stand for.
pub(super) fn recall(dir: &Path, found: Vec<Item<PathBuf>>) -> io::Result<Vec<Item<PathBuf>>> {
    if os::HAS_MODES_AND_LINKS {
        return Ok(found);
    }
    let mut entries = by_path(found);
    let note: Note = match entries.remove(NOTE) {
        Some(file) => serde_json::from_slice(&fs::read(file.data)?)?,
        None => Note::default(),
    };
    for path in &note.executables {
        if let Some(Item { kind: Kind::File { executable, .. }, .. }) = entries.get_mut(path) {
            *executable = true;
        }
    }
    for (path, Link { target, copy }) in note.links {
        Rules::check_path(&path)?;
        let data = dir.join(&path);
        if !data.parent().is_some_and(Path::is_dir) || fingerprint(&entries, &path)? != copy {
            continue;
        }
        let copied: Vec<_> = at_and_below(&entries, &path).map(|item| item.path.clone()).collect();
        for path in copied {
            entries.remove(&path);
        }
        entries.insert(path.clone(), Item { path, kind: Kind::Link(target), data });
    }
    Ok(entries.into_values().collect())
}

/// Removes a link, or whatever stands in for it.
pub(super) fn remove_link(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

fn by_path(items: Vec<Item<PathBuf>>) -> Entries {
    items.into_iter().map(|item| (item.path.clone(), item)).collect()
}

fn at_and_below<'e>(
    entries: &'e Entries,
    path: &str,
) -> impl Iterator<Item = &'e Item<PathBuf>> + use<'e> {
    // `0` follows `/` in ASCII.
    let below = entries.range(format!("{path}/")..format!("{path}0"));
    entries.get(path).into_iter().chain(below.map(|(_, item)| item))
}

/// A hash of the names and contents at a path and below it.
fn fingerprint(entries: &Entries, path: &str) -> io::Result<String> {
    let mut lines = String::new();
    for item in at_and_below(entries, path) {
        let content = match item.kind {
            Kind::File { .. } => hash::of_file(&item.data)?,
            Kind::Link(_) | Kind::Folder => String::new(),
        };
        lines += &format!("{content} {}\0", item.path);
    }
    Ok(hash::of_bytes(lines))
}

/// Makes the copies that stand in for a tree's links. Together they are held to a package's limits.
struct Copier<'a> {
    dir: &'a Path,
    kinds: BTreeMap<&'a str, &'a Kind>,
    targets: &'a BTreeMap<&'a str, &'a str>,
    entries: usize,
    bytes: u64,
}

impl Copier<'_> {
    /// Copies what a link leads to. `within` are the links whose copies this one is a part of.
    /// Nothing stands in for a link that leads nowhere, or to a folder that would hold itself.
    fn copy_target(&mut self, link: &str, to: &Path, within: &[&str]) -> io::Result<()> {
        let Destination::Inside(target) = follow(link, self.targets) else { return Ok(()) };
        if self.kinds.contains_key(target.as_str()) {
            return self.copy(&target, to, within);
        }
        let within = [within, &[link]].concat();
        let prefix = format!("{target}/");
        let holds_itself = target.is_empty() || within.iter().any(|own| own.starts_with(&prefix));
        if holds_itself || within.len() > MAX_LINK_HOPS {
            return Ok(());
        }
        let paths = self.kinds.keys().copied();
        let below: Vec<_> = paths.filter(|path| path.starts_with(&prefix)).collect();
        for path in below {
            self.copy(path, &to.join(&path[prefix.len()..]), &within)?;
        }
        Ok(())
    }

    fn copy(&mut self, path: &str, to: &Path, within: &[&str]) -> io::Result<()> {
        let kind = self.kinds[path];
        self.entries += 1;
        if let Kind::File { size, .. } = kind {
            self.bytes += size;
        }
        Rules::PACKAGE.check_totals(self.entries, self.bytes)?;
        match kind {
            Kind::Link(_) => self.copy_target(path, to, within),
            Kind::Folder => make_folder(to),
            Kind::File { .. } => {
                to.parent().map_or(Ok(()), make_folder)?;
                let mut copy = File::create_new(to)?;
                io::copy(&mut File::open(self.dir.join(path))?, &mut copy)?;
                set_fixed_time(&copy)
            }
        }
    }
}
