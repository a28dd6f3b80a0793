//! Applies a patch to an unpacked tree.
//!
//! The whole result is worked out in memory and checked against the rules for packages before the
//! first file changes, so a patch can neither write through a link nor leave one that leads out.

use super::parse::{Action, FilePatch, Hunk, parse};
use super::{Blob, Edits, Mode, PatchError, lines};
use crate::archive::read::{create_file, make_folder, set_fixed_time};
use crate::archive::{Item, Kind, Names, Rules, items_in, kinds};
use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The entries of a tree before it is patched, by path.
type Tree = BTreeMap<String, Item<PathBuf>>;

/// Patches the tree in `dir`. A hunk may have moved within its file, but must match exactly.
pub fn apply(patch: &[u8], dir: &Path) -> Result<(), PatchError> {
    let items = Rules::PACKAGE.arrange(items_in(dir)?)?;
    let tree: Tree = items.into_iter().map(|item| (item.path.clone(), item)).collect();
    let mut edits = Edits::new();
    for file in parse(patch)? {
        let old = match (edits.remove(&file.path), tree.get(&file.path)) {
            (Some(edited), _) => edited,
            (None, Some(item)) => Blob::read(dir, item)?,
            (None, None) => None,
        };
        let new = patch_file(&file, old)?;
        edits.insert(file.path, new);
    }
    let result = checked_result(dir, &tree, &edits)?;
    // Every link is made anew, since a copy of a file that changes may stand in for it.
    for item in tree.values() {
        if edits.contains_key(&item.path) || matches!(item.kind, Kind::Link(_)) {
            remove(dir, item)?;
        }
    }
    for (path, blob) in &edits {
        if let Some(blob) = blob.as_ref().filter(|blob| blob.mode != Mode::Link) {
            write(&dir.join(path), blob)?;
        }
    }
    Ok(kinds::complete(dir, &result)?)
}

fn patch_file(file: &FilePatch, old: Option<Blob>) -> Result<Option<Blob>, PatchError> {
    let refuse = |line, fault: &str| PatchError::at(line, format!("{:?} {fault}", file.path));
    let old = match (old, file.action) {
        (None, Action::Add) => Blob { mode: Mode::File, bytes: Vec::new() },
        (Some(_), Action::Add) => return Err(refuse(file.line, "exists already")),
        (None, _) => return Err(refuse(file.line, "does not exist")),
        (Some(old), _) => old,
    };
    let bytes = apply_hunks(&old.bytes, &file.hunks)
        .map_err(|hunk| refuse(hunk.line, "lacks the lines that this hunk changes"))?;
    match file.action {
        Action::Remove if bytes.is_empty() => Ok(None),
        Action::Remove => Err(refuse(file.line, "holds more than the patch removes")),
        _ => Ok(Some(Blob { mode: file.new_mode.unwrap_or(old.mode), bytes })),
    }
}

/// The patched content, or the first hunk that does not fit.
fn apply_hunks<'a>(content: &[u8], hunks: &'a [Hunk<'a>]) -> Result<Vec<u8>, &'a Hunk<'a>> {
    let old = lines(content);
    let mut new = Vec::new();
    let mut consumed = 0;
    // How far the last hunk had moved, which the next one is likely to have too.
    let mut drift = 0;
    for hunk in hunks {
        let expected = hunk.old_start.saturating_add_signed(drift);
        let start = locate(hunk, &old, consumed, expected).ok_or(hunk)?;
        new.extend_from_slice(&old[consumed..start]);
        new.extend_from_slice(&hunk.new);
        consumed = start + hunk.old.len();
        drift = start.wrapping_sub(hunk.old_start) as isize;
    }
    new.extend_from_slice(&old[consumed..]);
    Ok(new.concat())
}

/// The place nearest to `expected`, and not before `earliest`, where the hunk's old lines stand.
fn locate(hunk: &Hunk, old: &[&[u8]], earliest: usize, expected: usize) -> Option<usize> {
    let latest = old.len().checked_sub(hunk.old.len())?;
    let fits = |start: &usize| old[*start..].starts_with(&hunk.old);
    let expected = expected.min(latest).max(earliest);
    let below = (expected..=latest).find(fits);
    if below == Some(expected) {
        return below;
    }
    let above = (earliest..expected).rev().find(fits);
    above.into_iter().chain(below).min_by_key(|start| start.abs_diff(expected))
}

/// The tree that the edits leave, if it keeps the rules and the disk can hold it.
fn checked_result(dir: &Path, tree: &Tree, edits: &Edits) -> io::Result<Vec<Item<()>>> {
    let mut result = Vec::new();
    for (path, item) in tree {
        if !edits.contains_key(path) {
            result.push(Item { path: path.clone(), kind: item.kind.clone(), data: () });
        }
    }
    for (path, blob) in edits {
        if let Some(blob) = blob {
            result.push(Item { path: path.clone(), kind: blob.kind(), data: () });
        }
    }
    let result = Rules::PACKAGE.arrange(result)?;
    let mut names = Names::new(dir);
    result.iter().try_for_each(|item| names.admit(&item.path))?;
    Ok(result)
}

/// Removes an entry and, as git does, the folders that this leaves empty.
fn remove(top: &Path, item: &Item<PathBuf>) -> io::Result<()> {
    match item.kind {
        Kind::Folder => fs::remove_dir(&item.data)?,
        Kind::Link(_) => kinds::remove_link(&item.data)?,
        Kind::File { .. } => fs::remove_file(&item.data)?,
    }
    for folder in item.data.ancestors().skip(1) {
        if folder == top || fs::remove_dir(folder).is_err() {
            break;
        }
    }
    Ok(())
}

fn write(path: &Path, blob: &Blob) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        make_folder(folder)?;
    }
    let mut file = create_file(path, &blob.kind())?;
    file.write_all(&blob.bytes)?;
    set_fixed_time(&file)
}
