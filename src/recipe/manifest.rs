//! What a recipe means, with its spelling and layout set aside.
//!
//! These types are all that the rest of dubseal sees of a recipe. Their values are checked, but
//! variables are not expanded, and no platform or configuration is chosen yet.

use super::platform::Platform;
use super::settings::Key;
use crate::diagnostic::{Error, Position, Result};
use std::collections::BTreeMap;

/// The meaning of one package's recipe.
#[derive(Clone, Debug, Default)]
pub struct Manifest {
    pub name: String,
    /// Settings of the package (`version`, `authors`, `license`) and its top-level build settings.
    pub settings: Settings,
    /// For each tool (`dub`, `frontend`, `dmd`, `ldc`, `gdc`), a range of versions or `no`.
    pub toolchain_requirements: BTreeMap<String, String>,
    pub configurations: Vec<Configuration>,
    pub build_types: BTreeMap<String, Settings>,
    pub sub_packages: Vec<SubPackage>,
}

impl Manifest {
    /// The top-level settings, then those of each configuration.
    pub fn all_settings(&self) -> impl Iterator<Item = &Settings> {
        let configured = self.configurations.iter().map(|configuration| &configuration.settings);
        std::iter::once(&self.settings).chain(configured)
    }

    /// Makes the one `.d` file that holds the recipe the package's only source.
    pub fn restrict_to_file(&mut self, file_name: &str) -> Result<()> {
        use Key::{CImportPaths, CSourcePaths, ImportPaths, SourceFiles, SourcePaths};
        let settings = &mut self.settings;
        for key in [SourceFiles, SourcePaths, CSourcePaths, ImportPaths, CImportPaths] {
            // An empty list switches dub's default folders off.
            let empty = PerPlatform::from([(String::new(), Vec::new())]);
            if settings.lists.insert(key, empty).is_some() {
                let message = format!("a single-file package cannot set `{}`", key.setting().json);
                return Err(Error::input(message).at(settings.position(key)));
            }
        }
        settings.texts.insert(Key::MainSourceFile, file_name.replace('$', "$$"));
        settings.texts.entry(Key::TargetType).or_insert_with(|| "executable".to_owned());
        Ok(())
    }
}

/// One of the ways to build a package. Its settings add to those at the top level.
#[derive(Clone, Debug, Default)]
pub struct Configuration {
    pub name: String,
    /// Suffixes of which one must match; none means every platform.
    pub platforms: Vec<String>,
    pub settings: Settings,
}

/// A sub-package, which is either in a folder of its own or written in the recipe.
#[derive(Clone, Debug)]
pub enum SubPackage {
    Path { path: String, position: Option<Position> },
    Inline(Box<Manifest>),
}

/// Values by platform suffix. The empty suffix sorts first, which is the order to join them in.
pub type PerPlatform<T> = BTreeMap<String, T>;

/// The settings of a package, a configuration, a build type or a dependency, sorted by their shape.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Text settings, and flags as `true` or `false`.
    pub texts: BTreeMap<Key, String>,
    /// A list that is present and empty differs from an absent one.
    pub lists: BTreeMap<Key, PerPlatform<Vec<String>>>,
    pub maps: BTreeMap<Key, PerPlatform<BTreeMap<String, String>>>,
    /// The dependencies, in written order.
    pub dependencies: Vec<Dependency>,
    pub extensions: Vec<Extension>,
    /// Where each setting is first written.
    pub positions: BTreeMap<Key, Position>,
}

impl Settings {
    pub fn text(&self, key: Key) -> Option<&str> {
        self.texts.get(&key).map(String::as_str)
    }

    /// The values of a list setting that apply to a platform.
    pub fn list<'a>(
        &'a self,
        key: Key,
        platform: &'a Platform,
    ) -> impl Iterator<Item = &'a String> {
        applicable(self.lists.get(&key), platform).flatten()
    }

    /// The entries of a map setting that apply to a platform; a later one overrides an earlier.
    pub fn map<'a>(
        &'a self,
        key: Key,
        platform: &'a Platform,
    ) -> impl Iterator<Item = (&'a String, &'a String)> {
        applicable(self.maps.get(&key), platform).flatten()
    }

    pub fn position(&self, key: Key) -> Option<Position> {
        self.positions.get(&key).cloned()
    }
}

fn applicable<'a, T>(
    groups: Option<&'a PerPlatform<T>>,
    platform: &'a Platform,
) -> impl Iterator<Item = &'a T> {
    let groups = groups.into_iter().flatten();
    groups.filter(|(suffix, _)| platform.matches(suffix)).map(|(_, values)| values)
}

/// A package that another depends on, and where to get it.
#[derive(Clone, Debug, Default)]
pub struct Dependency {
    /// As written: `name`, `name:sub` or `:sub`.
    pub name: String,
    /// A range or a branch; with `repository`, a commit, tag or branch. `path` overrides it.
    pub version: Option<String>,
    pub path: Option<String>,
    pub repository: Option<String>,
    pub optional: bool,
    /// Whether an optional dependency is selected when nothing has been selected yet.
    pub default: bool,
    pub settings: Settings,
    pub position: Option<Position>,
}

impl Dependency {
    /// The name with `:sub` spelt out, for a recipe of the top-level package `owner`.
    pub fn qualified_name(&self, owner: &str) -> String {
        qualify(&self.name, owner)
    }
}

/// Spells out `:sub` as `owner:sub`.
pub fn qualify(name: &str, owner: &str) -> String {
    if name.starts_with(':') { format!("{owner}{name}") } else { name.to_owned() }
}

/// The top-level package in a name: `name` for `name:sub`.
pub fn base_name(name: &str) -> &str {
    name.split_once(':').map_or(name, |(base, _)| base)
}

/// An `ext:NAME` directive.
#[derive(Clone, Debug)]
pub struct Extension {
    pub name: String,
    /// A platform suffix, or empty.
    pub platform: String,
    /// The range of the extension's package; any if absent.
    pub version: Option<String>,
    /// Everything else in the directive.
    pub parameters: serde_json::Value,
    pub position: Option<Position>,
}

impl Extension {
    /// The package that implements the directive.
    pub fn dependency(&self) -> Dependency {
        Dependency {
            name: format!("dub-ext-{}", self.name),
            version: Some(self.version.clone().unwrap_or_else(|| "*".to_owned())),
            position: self.position.clone(),
            ..Dependency::default()
        }
    }
}
