//! Says why a step runs, by comparing its key with those that it had in this project before.

use super::key::{COMMAND, Difference, ENVIRONMENT, Key};
use super::store::Miss;
use crate::cache;
use crate::diagnostic::first_few;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// One step has another key in each build type and in a test build, so several are kept.
const MOST_KEYS: usize = 4;

/// So many differences are named in one explanation.
const MOST_REASONS: usize = 3;

/// The latest keys of one step of one project, the newest first.
pub struct History {
    file: PathBuf,
    keys: Vec<Key>,
}

impl History {
    pub fn read(file: PathBuf) -> Self {
        Self { keys: cache::read_checked(&file).unwrap_or_default(), file }
    }

    /// Losing the history costs only an explanation, so a failure to write it is no error.
    pub fn add(mut self, key: &Key) {
        if self.keys.first() == Some(key) {
            return;
        }
        let is_same_variant = |other: &Key| {
            [COMMAND, ENVIRONMENT].iter().all(|part| other.get(part) == key.get(part))
        };
        self.keys.retain(|other| !is_same_variant(other));
        self.keys.insert(0, key.clone());
        self.keys.truncate(MOST_KEYS);
        let _ = cache::write_checked(&self.file, &self.keys);
    }

    /// `miss` is `None` for a step that was forced. `shown` gives a path as the user knows it.
    pub fn reason(&self, key: &Key, miss: Option<&Miss>, shown: &dyn Fn(&str) -> String) -> String {
        let named = |part: &str| if part.starts_with('/') { shown(part) } else { part.to_owned() };
        let comparisons = self.keys.iter().map(|earlier| key.differences(earlier));
        let nearest = comparisons.min_by_key(Vec::len).unwrap_or_default();
        match miss {
            None => "it was forced".to_owned(),
            Some(Miss::Damaged) => "its entry in the cache is damaged".to_owned(),
            Some(Miss::Unobservable) => "what it reads cannot be observed here".to_owned(),
            Some(_) if !nearest.is_empty() => {
                let reasons = nearest.iter().map(|(part, difference)| match difference {
                    Difference::New => format!("{} is new", named(part)),
                    Difference::Gone => format!("{} is gone", named(part)),
                    Difference::Changed { old, new } => {
                        format!("{} changed{}", named(part), changed_items(old, new))
                    }
                });
                first_few(&reasons.collect::<Vec<_>>(), MOST_REASONS, "; ")
            }
            Some(Miss::Changed(path)) => format!("{} changed", named(path)),
            Some(Miss::Unknown) => "the cache has no result for it".to_owned(),
        }
    }
}

/// For a part that is a list, the items that came and went.
fn changed_items(old: &[String], new: &[String]) -> String {
    let (old, new): (BTreeSet<_>, BTreeSet<_>) = (old.iter().collect(), new.iter().collect());
    let added = new.difference(&old).map(|item| format!("+{item}"));
    let removed = old.difference(&new).map(|item| format!("-{item}"));
    let changes: Vec<_> = added.chain(removed).collect();
    if old.len().max(new.len()) < 2 || changes.is_empty() {
        return String::new();
    }
    format!(" ({})", first_few(&changes, MOST_REASONS, ", "))
}
