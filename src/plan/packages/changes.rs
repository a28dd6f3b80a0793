//! The changes that an extension makes to a recipe or a target.
//!
//! An extension runs as a program of its own. It is given the settings as JSON, and answers with a
//! list of `Change`s. Those from `processRecipes` are applied to a manifest, before settings pass
//! between packages. Those from `processTarget` are applied to one target's final settings.

use super::graph::{Member, unsuffixed};
use crate::layout;
use crate::plan::settings::collect;
use crate::plan::settings::{BuildSettings, Flags, TargetType};
use crate::plan::{PackageId, Project};
use crate::recipe::{Dependency, Key, Manifest, SETTINGS, Scope, Shape};
use crate::toolchain::BuildOption;
use serde::Deserialize;
use serde_json::{Map, Value, json};

/// What a change does. Each is a method of `Recipe` or `Target` in `extension/dub/extension.d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Action {
    Add,
    Remove,
    Set,
    AddDependency,
    RemoveDependency,
    AddSource,
    AddStringImport,
}

/// One call that an extension made on a package's recipe or target.
#[derive(Clone, Debug, Deserialize)]
pub struct Change {
    pub package: String,
    pub action: Action,
    /// A setting, a dependency or a file.
    pub subject: String,
    pub values: Vec<String>,
}

/// A member's settings as its recipe writes them, for an extension to read.
pub fn written(project: &Project, package: PackageId) -> Value {
    let member = &project.graph.members[package];
    let levels = || member.settings(&project.configurations[package]);
    let mut fields = Map::new();
    for setting in SETTINGS {
        let value = match setting.shape {
            Shape::List => json!(project.written(package, setting.key)),
            Shape::Dependencies => levels()
                .flat_map(|level| &level.dependencies)
                .map(|dependency| member.qualify(&dependency.name))
                .collect(),
            _ => json!(levels().rev().find_map(|level| level.text(setting.key))),
        };
        if !value.is_null() {
            fields.insert(setting.json.to_owned(), value);
        }
    }
    fields.into()
}

impl Change {
    /// The setting that the change names, if that can take the action.
    fn key(&self) -> Result<Key, String> {
        let shape = if self.action == Action::Set { Shape::Text } else { Shape::List };
        let setting = SETTINGS.iter().find(|setting| {
            setting.json == self.subject && setting.scope == Scope::Build && setting.shape == shape
        });
        let kind = if shape == Shape::Text { "holds one text" } else { "holds a list" };
        setting.map(|setting| setting.key).ok_or_else(|| {
            format!("changes `{}`, which is no build setting that {kind}", self.subject)
        })
    }

    /// Edits the manifest of `member`. An error completes a sentence that starts with the
    /// extension's name.
    pub fn apply_to_recipe(&self, member: &Member, manifest: &mut Manifest) -> Result<(), String> {
        let configured =
            manifest.configurations.iter_mut().map(|configuration| &mut configuration.settings);
        let mut levels: Vec<_> =
            std::iter::once(&mut manifest.settings).chain(configured).collect();
        match self.action {
            Action::AddDependency => {
                let added = Dependency { name: self.subject.clone(), ..Dependency::default() };
                levels[0].dependencies.push(added);
            }
            Action::RemoveDependency => {
                let removed = member.qualify(&self.subject);
                for level in levels {
                    level.dependencies.retain(|own| member.qualify(&own.name) != removed);
                }
            }
            Action::Set => {
                let key = self.key()?;
                for level in levels {
                    level.texts.insert(key, self.values.concat());
                }
            }
            Action::Remove => {
                let key = self.key()?;
                for level in levels {
                    let Some(by_platform) = level.lists.get_mut(&key) else { continue };
                    for list in by_platform.values_mut() {
                        list.retain(|value| !self.values.contains(value));
                    }
                }
            }
            _ => {
                let key = self.key()?;
                // At the top level, a path would switch off the default folders. So the values go
                // into each configuration, if there is any.
                let first = if levels.len() > 1 { 1 } else { 0 };
                for level in &mut levels[first..] {
                    unsuffixed(level, key).extend(self.values.iter().cloned());
                }
            }
        }
        Ok(())
    }

    /// Edits a target's final settings. Relative paths start from `dir`.
    pub fn apply_to_target(&self, dir: &str, settings: &mut BuildSettings) -> Result<(), String> {
        if matches!(self.action, Action::AddDependency | Action::RemoveDependency) {
            return Err("changes a target's dependencies, which only processRecipes can".to_owned());
        }
        let key = self.key()?;
        let adds = self.action == Action::Add;
        let is_path = collect::PATHS.contains(&key)
            || matches!(key, Key::TargetPath | Key::WorkingDirectory | Key::MainSourceFile);
        let values: Vec<_> = self
            .values
            .iter()
            .map(|value| if is_path { layout::join(dir, value) } else { value.clone() })
            .collect();
        let kept = |value: &str| !values.iter().any(|removed| removed == value);
        let edit_flags =
            |flags: &mut Flags| if adds { flags.add(values.clone()) } else { flags.retain(kept) };
        match key {
            Key::TargetName => settings.target_name = values.concat(),
            Key::TargetPath => settings.target_path = values.concat(),
            Key::WorkingDirectory => settings.working_directory = values.concat(),
            Key::MainSourceFile => settings.main_source_file = values.concat(),
            Key::TargetType => {
                settings.target_type = TargetType::parse(&values.concat())
                    .map_err(|error| format!("sets an {error}"))?
            }
            Key::Dflags => edit_flags(&mut settings.dflags),
            Key::Lflags => edit_flags(&mut settings.lflags),
            Key::BuildOptions => {
                for name in &values {
                    let option = BuildOption::named(name)
                        .ok_or_else(|| format!("names the unknown build option `{name}`"))?;
                    if adds {
                        settings.options.insert(option);
                    } else {
                        settings.options.remove(&option);
                    }
                }
            }
            Key::SourcePaths
            | Key::CSourcePaths
            | Key::ExcludedSourceFiles
            | Key::SystemDependencies => {
                return Err(format!(
                    "changes a target's `{}`, which only processRecipes can",
                    self.subject
                ));
            }
            _ if key.is_commands() && adds => {
                settings.commands.entry(key).or_default().extend(values)
            }
            _ if key.is_commands() => {
                settings.commands.entry(key).or_default().retain(|command| kept(command))
            }
            _ if adds => settings.add(key, values),
            _ => settings.retain(key, kept),
        }
        Ok(())
    }
}
