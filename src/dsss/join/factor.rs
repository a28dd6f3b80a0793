//! Joins the settings that were found on each platform into settings with suffixes.
//!
//! Most values are independent of each other, so each gets the suffixes of the platforms that have
//! it. Commands and flags are sequences whose order matters, so each platform's sequence is kept
//! whole.

use crate::dsss::platforms::PlatformSet;
use crate::dsss::read::Origin;
use crate::dsss::translate::{Draft, Entry, is_sequence};
use crate::recipe::Key;
use indexmap::IndexMap;
use std::collections::BTreeSet;

/// One value of a recipe setting, with its platform suffix. Its origin does not count in
/// comparisons.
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

    /// A value for all platforms that no line of dsss.conf asked for.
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
pub fn group<T: PartialEq>(
    all: impl IntoIterator<Item = (PlatformSet, T)>,
) -> Vec<(PlatformSet, T)> {
    let mut groups: Vec<(PlatformSet, T)> = Vec::new();
    for (set, thing) in all {
        match groups.iter_mut().find(|(_, known)| *known == thing) {
            Some((known, _)) => *known = *known | set,
            None => groups.push((set, thing)),
        }
    }
    groups
}

/// Joins the settings that take a suffix. The suffixes may select any platform outside `within`.
pub fn factor(drafts: &[(PlatformSet, &Draft)], within: PlatformSet) -> Vec<Item> {
    let mut sequence_keys = BTreeSet::new();
    let mut values: IndexMap<(Key, &str), (PlatformSet, &Entry)> = IndexMap::new();
    for &(platforms, draft) in drafts {
        for entry in &draft.entries {
            if is_sequence(entry.key) {
                sequence_keys.insert(entry.key);
            } else if entry.key.setting().takes_platform {
                let (known, _) =
                    values.entry((entry.key, &entry.value)).or_insert((platforms, entry));
                *known = *known | platforms;
            }
        }
    }

    let mut items = Vec::new();
    // DUB joins the suffixes that match in no fixed order, so a sequence must stay under one.
    for key in sequence_keys {
        let sequences = drafts.iter().map(|(platforms, draft)| {
            let sequence: Vec<_> = draft.of(key).map(|entry| Item::new(entry, "")).collect();
            (*platforms, sequence)
        });
        for (platforms, sequence) in group(sequences) {
            for suffix in platforms.suffixes(within) {
                items.extend(sequence.iter().map(|item| Item { suffix, ..item.clone() }));
            }
        }
    }
    for (platforms, entry) in values.into_values() {
        for suffix in platforms.suffixes(within) {
            items.push(Item::new(entry, suffix));
        }
    }
    items
}

/// Takes out of each list what all of them have, and returns that. A sequence is taken only if it
/// is the same in every list.
pub fn extract_common(lists: Vec<&mut Vec<Item>>) -> Vec<Item> {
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
