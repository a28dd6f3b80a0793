//! A growing list of recipe settings, in which each value remembers the line that asked for it.

use crate::dsss::read::Origin;
use crate::recipe::Key;
use std::collections::BTreeSet;

/// One value of a recipe setting.
#[derive(Clone, Debug)]
pub struct Entry {
    pub key: Key,
    pub value: String,
    /// The line that asked for it. `None` for what follows from the sources.
    pub origin: Option<Origin>,
}

/// Whether the order and the repetition of a setting's values matter.
pub fn is_sequence(key: Key) -> bool {
    matches!(key, Key::Dflags | Key::Lflags) || key.is_commands()
}

/// The settings of a package or of a build type in one scenario, in the order of adding.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub entries: Vec<Entry>,
    /// The keys and values of `entries`, for looking them up quickly.
    present: BTreeSet<(Key, String)>,
}

impl Draft {
    /// A draft that has only these `buildOptions`.
    pub fn with_options(options: &[&str]) -> Self {
        let mut draft = Self::default();
        for &option in options {
            draft.add(Key::BuildOptions, option, None);
        }
        draft
    }

    /// Adds a value. One that is already there is added again only to a sequence.
    pub fn add(&mut self, key: Key, value: impl Into<String>, origin: impl Into<Option<Origin>>) {
        let value = value.into();
        if self.present.insert((key, value.clone())) || is_sequence(key) {
            self.entries.push(Entry { key, value, origin: origin.into() });
        }
    }

    /// Makes this the only value of its setting.
    pub fn set(&mut self, key: Key, value: impl Into<String>, origin: impl Into<Option<Origin>>) {
        self.remove(|entry| entry.key == key);
        self.add(key, value, origin);
    }

    pub fn extend<'a>(&mut self, entries: impl IntoIterator<Item = &'a Entry>) {
        for entry in entries {
            self.add(entry.key, &entry.value, entry.origin);
        }
    }

    /// Removes the unwanted entries, and returns them.
    pub fn remove(&mut self, unwanted: impl Fn(&Entry) -> bool) -> Vec<Entry> {
        let removed: Vec<_> = self.entries.extract_if(.., |entry| unwanted(entry)).collect();
        for entry in &removed {
            self.present.remove(&(entry.key, entry.value.clone()));
        }
        removed
    }

    /// The entries of one setting.
    pub fn of(&self, key: Key) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |entry| entry.key == key)
    }

    pub fn values(&self, key: Key) -> impl Iterator<Item = &str> {
        self.of(key).map(|entry| entry.value.as_str())
    }

    pub fn has(&self, key: Key, value: &str) -> bool {
        self.present.contains(&(key, value.to_owned()))
    }
}
