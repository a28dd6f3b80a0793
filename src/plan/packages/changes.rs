//! The changes that an extension makes to a recipe or a target.

use super::graph::{Member, unsuffixed};
use crate::layout;
use crate::plan::settings::collect;
use crate::plan::settings::{BuildSettings, Flags, TargetType};
use crate::plan::{PackageId, Project};
use crate::recipe::{Dependency, Key, Manifest, SETTINGS, Scope, Shape};
use crate::toolchain::BuildOption;
use serde::Deserialize;
use serde_json::{Map, Value, json};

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
        fields.extend((!value.is_null()).then(|| (setting.json.to_owned(), value)));
    }
    fields.into()
}

impl Change {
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

    pub fn apply_to_recipe(&self, member: &Member, manifest: &mut Manifest) -> Result<(), String> {
        let configured =
            manifest.configurations.iter_mut().map(|configuration| &mut configuration.settings);
        let mut levels: Vec<_> =
            std::iter::once(&mut manifest.settings).chain(configured).collect();
        match self.action {
            Action::AddDependency => levels[0]
                .dependencies
                .push(Dependency { name: self.subject.clone(), ..Dependency::default() }),
            Action::RemoveDependency => {
                let removed = member.qualify(&self.subject);
                levels.iter_mut().for_each(|level| {
                    level
                        .dependencies
                        .retain(|dependency| member.qualify(&dependency.name) != removed)
                });
            }
            Action::Set => {
                let key = self.key()?;
                levels
                    .iter_mut()
                    .for_each(|level| drop(level.texts.insert(key, self.values.concat())));
            }
            Action::Remove => {
                let key = self.key()?;
                let lists = levels
                    .iter_mut()
                    .filter_map(|level| level.lists.get_mut(&key))
                    .flat_map(|groups| groups.values_mut());
                lists.for_each(|list| list.retain(|value| !self.values.contains(value)));
            }
            _ => {
                // At the top, a path would switch off the default folders.
                let (key, own) = (self.key()?, usize::from(levels.len() > 1));
                levels[own..]
                    .iter_mut()
                    .for_each(|level| unsuffixed(level, key).extend(self.values.iter().cloned()));
            }
        }
        Ok(())
    }

    /// Relative paths start from `dir`.
    pub fn apply_to_target(&self, dir: &str, settings: &mut BuildSettings) -> Result<(), String> {
        if matches!(self.action, Action::AddDependency | Action::RemoveDependency) {
            return Err("changes a target's dependencies, which only processRecipes can".to_owned());
        }
        let (key, adds) = (self.key()?, self.action == Action::Add);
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
                    let _ = if adds {
                        settings.options.insert(option)
                    } else {
                        settings.options.remove(&option)
                    };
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
