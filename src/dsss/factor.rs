//! Joins the settings found on each platform into settings with suffixes.

use super::platforms::Set;
use super::report::Origin;
use super::unit::{Draft, Entry, is_sequence};
use crate::recipe::Key;
use std::collections::{BTreeMap, BTreeSet};

/// One value of a recipe.
#[derive(Clone, Debug)]
pub struct Item {
    pub key: Key,
    pub suffix: &'static str,
    pub value: String,
    pub origin: Option<Origin>,
}

impl Item {
    pub fn new(entry: &Entry, suffix: &'static str) -> Self {
        Self { key: entry.key, suffix, value: entry.value.clone(), origin: entry.origin }
    }

    pub fn plain(key: Key, value: impl Into<String>) -> Self {
        Self { key, suffix: "", value: value.into(), origin: None }
    }

    fn identity(&self) -> (Key, &'static str, &str) {
        (self.key, self.suffix, &self.value)
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

/// Gathers the platforms of equal things, in order of first appearance.
pub fn group<T: PartialEq>(all: impl IntoIterator<Item = (Set, T)>) -> Vec<(Set, T)> {
    let mut groups: Vec<(Set, T)> = Vec::new();
    for (set, thing) in all {
        match groups.iter_mut().find(|(_, known)| *known == thing) {
            Some((known, _)) => *known = *known | set,
            None => groups.push((set, thing)),
        }
    }
    groups
}

/// The settings that take a suffix. Outside `within`, they may select anything.
pub fn factor(columns: &[(Set, &Draft)], within: Set) -> Vec<Item> {
    let entries =
        || columns.iter().flat_map(|(set, draft)| draft.entries.iter().map(move |e| (*set, e)));
    let keys: BTreeSet<_> = entries().map(|(_, entry)| entry.key).collect();
    let mut items = Vec::new();
    // DUB joins the groups that match in no fixed order, so a platform's sequence stays in one.
    for key in keys.into_iter().filter(|&key| is_sequence(key)) {
        let whole = |draft: &Draft| draft.of(key).map(|e| Item::new(e, "")).collect::<Vec<_>>();
        for (set, sequence) in group(columns.iter().map(|(set, draft)| (*set, whole(draft)))) {
            for suffix in set.suffixes(within) {
                items.extend(sequence.iter().map(|item| Item { suffix, ..item.clone() }));
            }
        }
    }
    let mut places = BTreeMap::new();
    let mut found: Vec<(Set, &Entry)> = Vec::new();
    for (set, entry) in
        entries().filter(|(_, e)| e.key.setting().takes_platform && !is_sequence(e.key))
    {
        let index = *places.entry((entry.key, &entry.value)).or_insert(found.len());
        match found.get_mut(index) {
            Some((known, _)) => *known = *known | set,
            None => found.push((set, entry)),
        }
    }
    for (set, entry) in found {
        items.extend(set.suffixes(within).into_iter().map(|suffix| Item::new(entry, suffix)));
    }
    items
}

/// Takes out of each list what all of them have.
pub fn extract_common(lists: &mut [&mut Vec<Item>]) -> Vec<Item> {
    let Some((first, others)) = lists.split_first() else { return Vec::new() };
    let sets: Vec<BTreeSet<_>> =
        others.iter().map(|list| list.iter().map(Item::identity).collect()).collect();
    let is_common = |item: &&Item| {
        if !is_sequence(item.key) {
            return sets.iter().all(|set| set.contains(&item.identity()));
        }
        let has_key = |other: &&Item| other.key == item.key;
        others.iter().all(|list| list.iter().filter(has_key).eq(first.iter().filter(has_key)))
    };
    let common: Vec<_> = first.iter().filter(is_common).cloned().collect();
    let taken: BTreeSet<_> = common.iter().map(Item::identity).collect();
    for list in lists {
        list.retain(|item| !taken.contains(&item.identity()));
    }
    common
}
