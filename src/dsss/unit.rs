//! What one section becomes on one platform, before the platforms are joined into a recipe.

use super::report::Origin;
use crate::recipe::Key;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// Where packages that exist only to serve a hook leave their output.
pub const HELPER_DIR: &str = ".dub/hooks";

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

#[derive(Clone, Debug, Default)]
pub struct Draft {
    pub entries: Vec<Entry>,
    present: BTreeSet<(Key, String)>,
}

impl Draft {
    pub fn with_options(options: &[&str]) -> Self {
        let mut draft = Self::default();
        options.iter().for_each(|&option| draft.add(Key::BuildOptions, option, None));
        draft
    }

    pub fn add(&mut self, key: Key, value: impl Into<String>, origin: impl Into<Option<Origin>>) {
        let value = value.into();
        if self.present.insert((key, value.clone())) || is_sequence(key) {
            self.entries.push(Entry { key, value, origin: origin.into() });
        }
    }

    pub fn set(&mut self, key: Key, value: impl Into<String>, origin: impl Into<Option<Origin>>) {
        self.remove(|entry| entry.key == key);
        self.add(key, value, origin);
    }

    pub fn extend<'a>(&mut self, entries: impl IntoIterator<Item = &'a Entry>) {
        entries.into_iter().for_each(|entry| self.add(entry.key, &entry.value, entry.origin));
    }

    /// Returns what it removed.
    pub fn remove(&mut self, unwanted: impl Fn(&Entry) -> bool) -> Vec<Entry> {
        let removed: Vec<_> = self.entries.extract_if(.., |entry| unwanted(entry)).collect();
        for entry in &removed {
            self.present.remove(&(entry.key, entry.value.clone()));
        }
        removed
    }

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The root package builds it.
    Default,
    /// It is built when named.
    Optional,
    /// It has only hooks, which run because the packages after it depend on it.
    Hooks,
    /// A hook builds it.
    Helper,
}

/// The build types that `debugflags` and `releaseflags` become.
pub const BUILD_TYPES: [&str; 2] = ["debug", "release"];

#[derive(Clone, Debug)]
pub struct Unit {
    pub name: String,
    pub origin: Origin,
    pub role: Role,
    pub settings: Draft,
    /// One for each of `BUILD_TYPES`, where the section has flags for it.
    pub build_types: [Option<Draft>; 2],
    /// The D files that it compiles.
    pub files: Vec<String>,
    /// The modules that they import and the project lacks.
    pub missing: BTreeSet<String>,
    /// Whether they import modules that only a dependency can provide.
    pub lacks_modules: bool,
}

impl Unit {
    pub fn new(name: String, origin: Origin, role: Role) -> Self {
        let (settings, build_types, files, missing, lacks_modules) = Default::default();
        Self { name, origin, role, settings, build_types, files, missing, lacks_modules }
    }
}

/// Gives each sub-package one name of its own, the same on every platform.
#[derive(Default)]
pub struct Names(RefCell<BTreeMap<String, String>>);

impl Names {
    /// `wish`, qualified by `dir` and then by a number if another has it.
    pub fn get(&self, id: &str, wish: &str, dir: &str) -> String {
        let mut names = self.0.borrow_mut();
        if let Some(name) = names.get(id) {
            return name.clone();
        }
        let mut candidates = [wish.to_owned(), format!("{dir}-{wish}")]
            .into_iter()
            .chain((2..).map(|number| format!("{wish}-{number}")))
            .map(|candidate| package_name(&candidate));
        let name = candidates.find(|name| !names.values().any(|taken| taken == name));
        names.entry(id.to_owned()).or_insert(name.unwrap_or_default()).clone()
    }
}

/// The nearest name that DUB takes without a warning.
pub fn package_name(text: &str) -> String {
    let text = text.to_ascii_lowercase();
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    if name.is_empty() { "project".to_owned() } else { name }
}
