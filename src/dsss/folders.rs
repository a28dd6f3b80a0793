//! Shortens a long list of source files by naming folders, without changing what is compiled.

use super::body::Body;
use super::factor::Item;
use super::paths;
use super::tree::Tree;
use crate::recipe::Key;
use std::collections::BTreeSet;

/// Fewer files than this read better as a list than as their folder.
const FEWEST_FILES: usize = 4;
/// A folder is named only if it has this many files to compile for each one to exclude.
const FILES_PER_EXCLUSION: usize = 8;

/// `items` are the top-level settings of `body`, or those of one of its configurations.
pub fn with_folders(tree: &Tree, items: &[Item], body: &Body) -> Vec<Item> {
    let files = sources(items.iter().filter(|item| item.suffix.is_empty()));
    let configured = body.configurations.iter().flat_map(|configuration| &configuration.items);
    let wanted_anywhere = sources(body.items.iter().chain(configured));
    let parents = files.iter().flat_map(|file| file.match_indices('/').map(|(at, _)| &file[..at]));
    let (mut items, mut folders) = (items.to_vec(), Vec::new());
    for dir in parents.collect::<BTreeSet<_>>() {
        let count = files.iter().filter(|file| paths::is_below(file, dir)).count();
        let is_covered = folders.iter().any(|outer: &&str| paths::is_below(dir, outer));
        if count < FEWEST_FILES || is_covered || dir.ends_with("..") {
            continue;
        }
        let all = tree.sources(dir, &mut |_| true);
        let (used, unused): (BTreeSet<_>, Vec<_>) = (
            all.iter().filter(|file| files.contains(file.as_str())).collect(),
            all.iter().filter(|file| !files.contains(file.as_str())).collect(),
        );
        let is_excludable = |file: &&String| {
            !wanted_anywhere.contains(file.as_str()) && !file.contains(['*', '?', '[', '{'])
        };
        let fewest = FEWEST_FILES.max(unused.len() * FILES_PER_EXCLUSION);
        if used.len() < fewest || !unused.iter().all(is_excludable) {
            continue;
        }
        // A generated file, which has an origin, may be absent when DUB lists the folder.
        let is_listed = |item: &Item| item.origin.is_none() && used.contains(&item.value);
        items.retain(|item| item.key != Key::SourceFiles || !is_listed(item));
        items.push(Item::plain(Key::SourcePaths, dir));
        items.extend(unused.into_iter().map(|file| Item::plain(Key::ExcludedSourceFiles, file)));
        folders.push(dir);
    }
    items
}

fn sources<'a>(items: impl Iterator<Item = &'a Item>) -> BTreeSet<&'a str> {
    let files = items.filter(|item| matches!(item.key, Key::SourceFiles | Key::MainSourceFile));
    files.map(|item| item.value.as_str()).collect()
}
