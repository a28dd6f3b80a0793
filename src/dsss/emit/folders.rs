//! Shortens a long list of source files by naming folders, without changing what is compiled.
//!
//! A folder replaces its files if the package compiles nearly all of them. The few others are
//! excluded by name. Outer folders are tried before inner ones.

use crate::dsss::join::{Body, Item};
use crate::dsss::read::SourceTree;
use crate::recipe::Key;
use std::collections::{BTreeMap, BTreeSet};

/// Fewer files than this read better as a list than as their folder.
const FEWEST_FILES: usize = 4;
/// A folder is named only if it has this many files to compile for each one to exclude.
const FILES_PER_EXCLUSION: usize = 8;

/// Returns `items` with folders in place of files where that is shorter.
///
/// `items` are the top-level settings of `body`, or those of one of its configurations.
pub fn with_folders(tree: &SourceTree, items: &[Item], body: &Body) -> Vec<Item> {
    let files = sources(items.iter().filter(|item| item.suffix.is_empty()));
    let wanted_anywhere = sources(body.all_items());
    let mut counts = BTreeMap::<&str, usize>::new();
    for dir in files.iter().flat_map(|file| folders_above(file)) {
        *counts.entry(dir).or_default() += 1;
    }

    let mut named = BTreeSet::new();
    let mut replaced = BTreeSet::new();
    let mut additions = Vec::new();
    for (dir, count) in counts {
        let is_covered = folders_above(dir).any(|outer| named.contains(outer));
        if count < FEWEST_FILES || is_covered || dir.ends_with("..") {
            continue;
        }
        let all = tree.sources(dir, &mut |_| true);
        let (used, unused): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|file| files.contains(file.as_str()));
        // An exclusion is a pattern, and holds on every platform.
        let is_excludable = |file: &String| {
            !wanted_anywhere.contains(file.as_str()) && !file.contains(['*', '?', '[', '{'])
        };
        let fewest = FEWEST_FILES.max(unused.len() * FILES_PER_EXCLUSION);
        if used.len() < fewest || !unused.iter().all(is_excludable) {
            continue;
        }
        named.insert(dir);
        replaced.extend(used);
        additions.push(Item::plain(Key::SourcePaths, dir));
        additions
            .extend(unused.into_iter().map(|file| Item::plain(Key::ExcludedSourceFiles, file)));
    }

    // A generated file, which has an origin, stays: it may be absent when DUB lists the folder.
    let is_replaced = |item: &Item| {
        item.key == Key::SourceFiles && item.origin.is_none() && replaced.contains(&item.value)
    };
    items.iter().filter(|item| !is_replaced(item)).cloned().chain(additions).collect()
}

/// The folders that lead to a path, the outermost first.
fn folders_above(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(end, _)| &path[..end])
}

/// The source files that some settings name.
fn sources<'a>(items: impl Iterator<Item = &'a Item>) -> BTreeSet<&'a str> {
    let files = items.filter(|item| matches!(item.key, Key::SourceFiles | Key::MainSourceFile));
    files.map(|item| item.value.as_str()).collect()
}
