//! Build settings for one platform and configuration.
//!
//! A recipe's `Settings` hold a list for each platform suffix. `BuildSettings` hold what is left
//! once the platform is known, in a form that can be merged as settings pass between packages.

use crate::diagnostic::{Error, Result};
use crate::layout::{self, SandboxPath};
use crate::recipe::Key;
use crate::toolchain::{BuildOption, Dialect, Options};
use indexmap::IndexSet;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Environment variables, by name.
pub type Environment = BTreeMap<String, String>;

/// A recipe's `targetType`: what building a package yields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TargetType {
    #[default]
    Autodetect,
    None,
    Executable,
    Library,
    SourceLibrary,
    DynamicLibrary,
    StaticLibrary,
    Object,
}

impl TargetType {
    /// The names in recipes. `name` relies on their having the order of the variants.
    const NAMES: [(Self, &str); 8] = [
        (Self::Autodetect, "autodetect"),
        (Self::None, "none"),
        (Self::Executable, "executable"),
        (Self::Library, "library"),
        (Self::SourceLibrary, "sourceLibrary"),
        (Self::DynamicLibrary, "dynamicLibrary"),
        (Self::StaticLibrary, "staticLibrary"),
        (Self::Object, "object"),
    ];

    pub fn parse(name: &str) -> Result<Self> {
        let found = Self::NAMES.iter().find(|(_, own)| *own == name);
        found
            .map(|(kind, _)| *kind)
            .ok_or_else(|| Error::input(format!("unknown target type `{name}`")))
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn has_output(self) -> bool {
        !matches!(self, Self::None | Self::SourceLibrary)
    }

    /// Whether the linker makes such a target.
    pub fn is_linked(self) -> bool {
        matches!(self, Self::Executable | Self::DynamicLibrary)
    }

    pub fn is_binary_library(self) -> bool {
        matches!(self, Self::StaticLibrary | Self::DynamicLibrary)
    }
}

/// A list of flags, kept in the runs in which recipes gave them, since a flag may take the next one
/// as its value. A run that arrives again by another way moves to the end. dub repeats it, which
/// doubles the list at each level of a graph.
#[derive(Clone, Debug, Default)]
pub struct Flags(Vec<Arc<[String]>>);

impl Flags {
    pub fn add(&mut self, flags: impl IntoIterator<Item = String>) {
        let run: Arc<[String]> = flags.into_iter().collect();
        if !run.is_empty() {
            self.merge(&Self(vec![run]));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.retain(|run| !other.0.contains(run));
        self.0.extend(other.0.iter().cloned());
    }

    pub fn iter(&self) -> impl Iterator<Item = &String> {
        self.0.iter().flat_map(|run| run.iter())
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&str) -> bool) {
        for run in std::mem::take(&mut self.0) {
            self.add(run.iter().filter(|flag| keep(flag)).cloned());
        }
    }
}

/// The settings of one package or target.
#[derive(Clone, Debug, Default)]
pub struct BuildSettings {
    pub target_type: TargetType,
    pub target_path: String,
    pub target_name: String,
    pub working_directory: String,
    pub main_source_file: String,
    pub dflags: Flags,
    pub lflags: Flags,
    pub options: Options,
    /// Every list in which a value stands once: files, paths, identifiers, libraries, requirements.
    pub sets: BTreeMap<Key, IndexSet<Arc<str>>>,
    pub commands: BTreeMap<Key, Vec<String>>,
    pub environments: BTreeMap<Key, Environment>,
    /// The string import paths that the package names itself, without those of its dependencies.
    pub own_string_import_paths: Vec<SandboxPath>,
}

impl BuildSettings {
    /// The values of one of the `sets`, in order.
    pub fn get(&self, key: Key) -> impl DoubleEndedIterator<Item = &str> {
        self.sets.get(&key).into_iter().flatten().map(|value| &**value)
    }

    pub fn contains(&self, key: Key, value: &str) -> bool {
        self.sets.get(&key).is_some_and(|set| set.contains(value))
    }

    pub fn add<T: Into<Arc<str>>>(&mut self, key: Key, values: impl IntoIterator<Item = T>) {
        self.sets.entry(key).or_default().extend(values.into_iter().map(Into::into));
    }

    pub fn retain(&mut self, key: Key, keep: impl Fn(&str) -> bool) {
        self.sets.entry(key).or_default().retain(|value| keep(value));
    }

    /// Adds the values that `other` has in these `sets`.
    pub fn inherit(&mut self, other: &Self, keys: &[Key]) {
        for &key in keys {
            self.add(key, other.sets.get(&key).into_iter().flatten().cloned());
        }
    }

    pub fn commands(&self, key: Key) -> &[String] {
        self.commands.get(&key).map_or(&[], Vec::as_slice)
    }

    /// Several environment settings as one; later ones win.
    pub fn environment(&self, keys: &[Key]) -> Environment {
        let maps = keys.iter().filter_map(|key| self.environments.get(key));
        maps.flatten().map(|(name, value)| (name.clone(), value.clone())).collect()
    }

    pub fn has(&self, option: BuildOption) -> bool {
        self.options.contains(&option)
    }

    pub fn measures_coverage(&self) -> bool {
        self.has(BuildOption::Coverage) || self.has(BuildOption::CoverageCtfe)
    }

    /// Whether this build runs the linker for the target.
    pub fn is_linked(&self) -> bool {
        self.target_type.is_linked() && !self.has(BuildOption::SyntaxOnly)
    }

    /// The folders on the target's run-time search path that exist only in the sandbox.
    pub fn fixed_rpaths(&self) -> Vec<&str> {
        let words: Vec<_> = self
            .lflags
            .iter()
            .chain(self.dflags.iter())
            .flat_map(|flag| flag.split(['=', ',']))
            .collect();
        let values = words
            .windows(2)
            .filter(|pair| pair[0].ends_with("-rpath"))
            .map(|pair| pair[1].trim_start_matches("-L"));
        values
            .flat_map(|value| value.split(':'))
            .filter(|dir| layout::is_within(dir, layout::TOP))
            .collect()
    }

    /// Adds everything that adds up; the target's own type, names and paths stay.
    pub fn merge(&mut self, other: &Self) {
        self.dflags.merge(&other.dflags);
        self.lflags.merge(&other.lflags);
        self.options.extend(&other.options);
        self.inherit(other, &other.sets.keys().copied().collect::<Vec<_>>());
        for (key, commands) in &other.commands {
            self.commands.entry(*key).or_default().extend(commands.iter().cloned());
        }
        for (key, environment) in &other.environments {
            let own = self.environments.entry(*key).or_default();
            for (name, value) in environment {
                own.entry(name.clone()).or_insert_with(|| value.clone());
            }
        }
        self.own_string_import_paths.extend(other.own_string_import_paths.iter().cloned());
    }

    /// Turns flags that have a portable meaning into options and identifiers.
    pub fn extract_options(&mut self, dialect: Dialect) {
        let mut dflags = std::mem::take(&mut self.dflags);
        dflags.retain(|flag| {
            if let Some(option) = BuildOption::of_flag(flag, dialect) {
                self.options.insert(option);
            } else if let Some(version) = flag.strip_prefix(dialect.version_prefix()) {
                self.add(Key::Versions, [version]);
            } else if let Some(version) = flag.strip_prefix(dialect.debug_prefix()) {
                self.add(Key::DebugVersions, [version]);
            } else {
                return true;
            }
            false
        });
        self.dflags = dflags;
    }

    /// Makes warnings errors, as dub does by default, and then applies the `buildRequirements`.
    pub fn enforce_requirements(&mut self) {
        use BuildOption::*;
        // Each requirement, with the options that it removes and the one that it adds.
        let rules: [(&str, &[BuildOption], Option<BuildOption>); 9] = [
            ("allowWarnings", &[WarningsAsErrors], Some(Warnings)),
            ("silenceWarnings", &[WarningsAsErrors, Warnings], None),
            (
                "disallowDeprecations",
                &[IgnoreDeprecations, DeprecationWarnings],
                Some(DeprecationErrors),
            ),
            (
                "silenceDeprecations",
                &[DeprecationErrors, DeprecationWarnings],
                Some(IgnoreDeprecations),
            ),
            ("disallowInlining", &[Inline], None),
            ("disallowOptimization", &[Optimize], None),
            ("requireBoundsCheck", &[NoBoundsCheck], None),
            ("requireContracts", &[ReleaseMode], None),
            ("relaxProperties", &[Property], None),
        ];
        self.options.insert(WarningsAsErrors);
        for (requirement, removed, added) in rules {
            if self.contains(Key::BuildRequirements, requirement) {
                self.options.retain(|option| !removed.contains(option));
                self.options.extend(added);
            }
        }
    }
}
