//! Collects one package's own settings, before any pass between packages.
//!
//! `gather` adds the recipe's top level and then its configuration. It takes the lists for this
//! platform, finds the sources in the folders and applies the exclusions. `expand` then replaces
//! the variables, and turns each path into an absolute one in the sandbox.

use super::environments::Environments;
use super::values::{BuildSettings, Environment};
use super::variables::Variables;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::glob;
use crate::inputs::{Kind, Wanted};
use crate::layout::{self, SandboxPath};
use crate::plan::commands::asks_for_side_file;
use crate::plan::packages::graph::default_paths;
use crate::plan::{PackageId, Project};
use crate::recipe::{Key, Settings};
use crate::toolchain::{BuildOption, Dialect};
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// The lists that hold paths once a package's sources have been found.
pub(in crate::plan) const PATHS: [Key; 7] = [
    Key::SourceFiles,
    Key::InjectSourceFiles,
    Key::CopyFiles,
    Key::ExtraDependencyFiles,
    Key::ImportPaths,
    Key::CImportPaths,
    Key::StringImportPaths,
];

impl Project<'_> {
    /// The settings of a member in its chosen configuration.
    pub fn settings(&self, package: PackageId) -> Result<BuildSettings> {
        let member = &self.graph.members[package];
        let configuration = &self.configurations[package];
        let mut written =
            BuildSettings { target_type: member.target_type(configuration)?, ..Default::default() };
        for (level, settings) in member.settings(configuration).enumerate() {
            self.gather(&mut written, package, settings, level == 0)?;
        }
        if written.target_name.is_empty() {
            written.target_name = member.name.replace(':', "_");
        }
        written.extract_options(Dialect::Dmd);
        let with_defaults = |environments: &Environments| {
            let mut all =
                BuildSettings { environments: environments.clone(), ..Default::default() };
            let environments = self.context.defaults.environments().collect();
            all.merge(&BuildSettings { environments, ..Default::default() });
            all.environments
        };
        written.environments = with_defaults(&self.environments[package]);
        self.expand(package, written, with_defaults(self.trusted_environments(package)))
    }

    /// Settings that stand apart from the configurations: a build type's, or a dependency's.
    pub fn detached_settings(
        &self,
        package: PackageId,
        settings: &Settings,
    ) -> Result<BuildSettings> {
        let mut written = BuildSettings::default();
        self.gather(&mut written, package, settings, false)?;
        written.environments = self.environments_in([settings].into_iter());
        let trusted = written.environments.clone();
        self.expand(package, written, trusted)
    }

    /// The variables that some levels of a recipe set for this platform.
    pub(in crate::plan) fn environments_in<'s>(
        &self,
        levels: impl Iterator<Item = &'s Settings>,
    ) -> BTreeMap<Key, Environment> {
        let mut environments = BTreeMap::<Key, Environment>::new();
        for settings in levels {
            for &key in settings.maps.keys().filter(|key| **key != Key::SubConfigurations) {
                for (name, value) in settings.map(key, self.platform()) {
                    // As in dub, the first value stays.
                    let environment = environments.entry(key).or_default();
                    environment.entry(name.clone()).or_insert_with(|| value.clone());
                }
            }
        }
        environments
    }

    /// Adds one level of a recipe. Paths stay as written, since exclusions match them that way.
    fn gather(
        &self,
        into: &mut BuildSettings,
        package: PackageId,
        settings: &Settings,
        top: bool,
    ) -> Result<()> {
        let listed = |key| self.listed(package, settings, key, top);
        for (key, field) in [
            (Key::TargetPath, &mut into.target_path),
            (Key::TargetName, &mut into.target_name),
            (Key::WorkingDirectory, &mut into.working_directory),
        ] {
            if let Some(text) = settings.text(key).filter(|text| !text.is_empty()) {
                *field = text.to_owned();
            }
        }
        self.gather_sources(into, package, settings, top);
        for folder in listed(Key::StringImportPaths) {
            let dir = self.named_folder(package, Key::StringImportPaths, &folder);
            into.own_string_import_paths.push(dir);
        }

        let mut keys: BTreeSet<_> = settings.lists.keys().copied().collect();
        // These two may have default folders although the recipe lacks them.
        keys.extend([Key::ImportPaths, Key::StringImportPaths]);
        for key in keys.into_iter().filter(|key| key.setting().takes_platform) {
            match key {
                Key::SourceFiles
                | Key::SourcePaths
                | Key::CSourcePaths
                | Key::ExcludedSourceFiles => {}
                Key::Dflags => into.dflags.add(listed(key)),
                Key::Lflags => into.lflags.add(listed(key)),
                Key::BuildOptions => {
                    for name in listed(key).iter().filter(|name| *name != "none") {
                        let unknown = || {
                            Error::input(format!("unknown build option `{name}`"))
                                .at(settings.position(key))
                        };
                        into.options.insert(BuildOption::named(name).ok_or_else(unknown)?);
                    }
                }
                _ if key.is_commands() => into.commands.entry(key).or_default().extend(listed(key)),
                _ => into.add(key, listed(key)),
            }
        }
        Ok(())
    }

    /// Adds the source files of one level of a recipe, and takes out those that it excludes.
    fn gather_sources(
        &self,
        into: &mut BuildSettings,
        package: PackageId,
        settings: &Settings,
        top: bool,
    ) {
        let member = &self.graph.members[package];
        let listed = |key| self.listed(package, settings, key, top);
        if let Some(main) = settings.text(Key::MainSourceFile).filter(|main| !main.is_empty()) {
            into.main_source_file = tidy(main);
            into.add(Key::SourceFiles, [tidy(main)]);
        }
        let searches = [(Key::SourcePaths, &[".d"][..]), (Key::CSourcePaths, &[".c", ".i"])];
        for (key, endings) in searches {
            for folder in listed(key) {
                let dir = self.named_folder(package, key, &folder);
                let mut files = self.files_in(&dir, Wanted::Code);
                files.retain(|file| endings.iter().any(|ending| file.ends_with(ending)));
                into.add(Key::SourceFiles, files.iter().map(|file| as_written(&member.dir, file)));
            }
        }
        into.sets.entry(Key::SourceFiles).or_default().sort();
        into.add(Key::SourceFiles, listed(Key::SourceFiles).iter().map(|file| tidy(file)));
        let excluded: HashSet<_> =
            listed(Key::ExcludedSourceFiles).iter().map(|pattern| tidy(pattern)).collect();
        let patterns: Vec<_> = excluded.iter().filter(|text| glob::is_pattern(text)).collect();
        into.retain(Key::SourceFiles, |file| {
            !excluded.contains(file) && !patterns.iter().any(|pattern| glob::matches(pattern, file))
        });
    }

    /// A list of one level for this platform. At the `top` level, the default folders come first.
    fn listed(&self, package: PackageId, settings: &Settings, key: Key, top: bool) -> Vec<String> {
        let mut values = Vec::new();
        if top {
            values = default_paths(&self.graph.members[package], key, self.context.disk);
        }
        values.extend(settings.list(key, self.platform()).cloned());
        values
    }

    /// The files below a folder that are not hidden.
    pub(in crate::plan) fn files_in(&self, dir: &str, wanted: Wanted) -> Vec<SandboxPath> {
        let mut files = self.context.disk.files(dir, wanted);
        files.retain(|file| !layout::file_name(file).starts_with('.'));
        files
    }

    /// The files in the string import paths that some settings name themselves.
    pub(in crate::plan) fn string_import_files(
        &self,
        settings: &BuildSettings,
    ) -> Vec<SandboxPath> {
        let folders = settings.own_string_import_paths.iter();
        folders.flat_map(|dir| self.files_in(dir, Wanted::All)).collect()
    }

    /// The path of a folder that the setting `key` names. There is a warning if it does not exist.
    fn named_folder(&self, package: PackageId, key: Key, folder: &str) -> SandboxPath {
        let member = &self.graph.members[package];
        let disk = self.context.disk;
        let dir = disk.layout.resolve(&member.dir, folder);
        let may_be_generated = || {
            [Key::PreGenerateCommands, Key::PreBuildCommands]
                .iter()
                .any(|&phase| !self.written(package, phase).is_empty())
        };
        if !member.vendored
            && !folder.contains('$')
            && !may_be_generated()
            && disk.kind(&dir) != Kind::Folder
        {
            let warning =
                format!("{} names the folder `{folder}`, which does not exist", key.setting().json);
            self.warn_once(Diagnostic::new(warning).at(self.position(package, key)));
        }
        dir
    }

    /// Expands variables and patterns, and makes paths absolute. Commands wait until they run.
    /// What decides where the package writes, or what it copies, gets only the `trusted` variables.
    fn expand(
        &self,
        package: PackageId,
        mut written: BuildSettings,
        trusted: Environments,
    ) -> Result<BuildSettings> {
        let bare = Variables { project: self, member: package, environment: &Environment::new() };
        let mut trusted = BuildSettings { environments: trusted, ..Default::default() };
        for (key, environment) in written.environments.iter_mut().chain(&mut trusted.environments) {
            for value in environment.values_mut() {
                *value = bare.expand(*key, value)?;
            }
        }
        let [environment, trusted] = [&written, &trusted]
            .map(|settings| settings.environment(&[Key::Environments, Key::BuildEnvironments]));
        let variables = Variables { environment: &environment, ..bare };
        let trusted = Variables { environment: &trusted, ..bare };
        let expand = |key: Key, text: &str| {
            let expanded = variables.expand(key, text)?;
            if !decides_writes(key, &expanded) {
                return Ok(expanded);
            }
            trusted.expand(key, text).map_err(|_| self.untrusted_variable(package, key, text))
        };
        let disk = self.context.disk;
        let path = |key: Key, text: &str| {
            let dir = &self.graph.members[package].dir;
            Ok::<_, Error>(disk.layout.resolve(dir, &expand(key, text)?).to_string())
        };

        written.target_path = path(Key::TargetPath, &written.target_path)?;
        for (key, field) in [
            (Key::WorkingDirectory, &mut written.working_directory),
            (Key::MainSourceFile, &mut written.main_source_file),
        ] {
            if !field.is_empty() {
                *field = path(key, field)?;
            }
        }
        for (key, flags) in [(Key::Dflags, &mut written.dflags), (Key::Lflags, &mut written.lflags)]
        {
            let expanded =
                flags.iter().map(|flag| expand(key, flag)).collect::<Result<Vec<_>>>()?;
            *flags = Default::default();
            flags.add(expanded);
        }
        for (key, values) in std::mem::take(&mut written.sets) {
            for value in values {
                let value =
                    if PATHS.contains(&key) { path(key, &value)? } else { expand(key, &value)? };
                let is_sources = matches!(key, Key::SourceFiles | Key::InjectSourceFiles);
                if is_sources && glob::is_pattern(&value) && disk.kind(&value) == Kind::Absent {
                    written.add(key, disk.matching(&value).iter().map(SandboxPath::as_str));
                } else {
                    written.add(key, [value]);
                }
            }
        }
        Ok(written)
    }

    fn untrusted_variable(&self, package: PackageId, key: Key, text: &str) -> Error {
        let setting = key.setting().json;
        let message = format!(
            "`{text}` in {setting} takes a variable from a vendored package, which may not choose \
             where the project writes or what it copies"
        );
        Error::failed(message)
            .at(self.position(package, key))
            .help("set it in the project's own `environments`, or pass it with `--env`")
    }
}

/// Whether a value of a setting says where a build or its program writes, or what is copied.
fn decides_writes(key: Key, value: &str) -> bool {
    match key {
        Key::TargetPath | Key::WorkingDirectory | Key::CopyFiles => true,
        Key::Dflags | Key::Lflags => asks_for_side_file(value),
        _ => false,
    }
}

/// A file that was found, as a recipe in `dir` would have to write it.
pub(in crate::plan) fn as_written(dir: &str, file: &str) -> String {
    let relative = if layout::is_within(file, dir) {
        layout::shortened(file, dir).to_owned()
    } else {
        layout::relative(dir, file)
    };
    relative.replace('$', "$$")
}

/// A written path without `./`, doubled slashes or backslashes.
fn tidy(path: &str) -> String {
    let parts: Vec<_> = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    format!("{}{}", if path.starts_with('/') { "/" } else { "" }, parts.join("/"))
}
