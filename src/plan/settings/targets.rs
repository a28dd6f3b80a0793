//! Turns packages into targets, and passes settings between them as dub does.
//!
//! `Project::plan` lists the passes in their order. Version identifiers, some options and the flags
//! that affect the ABI pass down, from a target to its dependencies. Then identifiers, import
//! paths, flags and libraries pass up. The build type is added last, to every target.

use super::values::{BuildSettings, Flags, TargetType};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::layout;
use crate::plan::commands::gcc;
use crate::plan::packages::configurations;
use crate::plan::steps::Conventions;
use crate::plan::{PackageId, Project};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap, HashSet};

/// Flags that change the calling convention, so every dependency must share them.
const ABI_FLAGS: [&str; 9] = [
    "-mattr=",
    "-mcpu=",
    "-mtriple=",
    "-checkaction=",
    "-boundscheck=",
    "-fsanitize=",
    "-march=",
    "-mfpu=",
    "-mfloat-abi=",
];

/// The lists that a target takes over from each of its dependencies.
const PASSED_UP: [Key; 8] = [
    Key::Versions,
    Key::DebugVersions,
    Key::VersionFilters,
    Key::DebugVersionFilters,
    Key::ImportPaths,
    Key::CImportPaths,
    Key::StringImportPaths,
    Key::InjectSourceFiles,
];

/// One thing to build. A target is named by the id of its package.
#[derive(Clone, Default)]
pub struct Target {
    pub member: PackageId,
    /// Packages without an output of their own, compiled into this one.
    pub embedded: IndexSet<PackageId>,
    /// The targets that this one needs directly, or through a package that it embeds.
    pub dependencies: IndexSet<PackageId>,
    /// All the libraries below, each before those that it needs.
    pub linked: Vec<PackageId>,
    pub settings: BuildSettings,
}

/// The targets of a build, with all their settings.
pub struct Plan {
    pub targets: BTreeMap<PackageId, Target>,
    /// The targets, each after its dependencies.
    pub order: Vec<PackageId>,
    /// Each active package's own settings, before any have passed between packages.
    pub own: BTreeMap<PackageId, BuildSettings>,
}

impl Plan {
    pub fn root(&self) -> &Target {
        &self.targets[&PackageId::ROOT]
    }

    /// The targets to build. A static library needs only its dependencies' sources, so it is built
    /// alone unless `deep` is set.
    pub fn to_build(&self, deep: bool) -> Vec<&Target> {
        let alone = self.root().settings.target_type == TargetType::StaticLibrary && !deep;
        self.order
            .iter()
            .filter(|&&package| !alone || package == PackageId::ROOT)
            .map(|package| &self.targets[package])
            .collect()
    }

    fn settings(&mut self, package: PackageId) -> &mut BuildSettings {
        &mut self.targets.entry(package).or_default().settings
    }

    /// Edits one target while reading the others.
    fn edit(&mut self, package: PackageId, edit: impl FnOnce(&mut Target, &mut Self)) {
        let mut target = self.targets.remove(&package).unwrap_or_default();
        edit(&mut target, self);
        self.targets.insert(package, target);
    }
}

impl Project<'_> {
    /// Works out the targets and their final settings.
    pub fn plan(&self) -> Result<Plan> {
        let mut own = BTreeMap::new();
        for &package in &self.active {
            own.insert(package, self.settings(package)?);
        }
        self.warn_of_withheld_variables();
        let mut plan = self.connect(own)?;
        self.pass_down(&mut plan);
        self.pass_up(&mut plan);
        self.override_string_imports(&mut plan);
        self.force_dependency_flags(&mut plan)?;
        plan.targets.retain(|package, _| plan.order.contains(package));
        self.add_build_type(&mut plan)?;
        Ok(plan)
    }

    /// Decides what each package yields, and which targets need which.
    fn connect(&self, own: BTreeMap<PackageId, BuildSettings>) -> Result<Plan> {
        let mut targets = BTreeMap::<PackageId, Target>::new();
        let mut mains = Vec::new();
        for &package in &self.active {
            let mut target = Target {
                member: package,
                settings: self.shaped(package, &own[&package], &mut mains),
                ..Default::default()
            };
            self.collect_dependencies(package, &mut target, &targets, &mut IndexSet::new());
            targets.insert(package, target);
        }
        let dependencies = |id: PackageId| targets[&id].dependencies.iter().copied().collect();
        let order = configurations::walk(&dependencies).dependencies_first;
        let mut plan = Plan { targets, order, own };
        if plan.root().settings.target_type == TargetType::Executable
            || self.graph.root().single_file
        {
            plan.settings(PackageId::ROOT).add(Key::SourceFiles, mains);
        }
        Ok(plan)
    }

    /// A package's settings with a definite target type. A library's main file goes to `mains`.
    fn shaped(
        &self,
        package: PackageId,
        own: &BuildSettings,
        mains: &mut Vec<String>,
    ) -> BuildSettings {
        let mut settings = own.clone();
        if matches!(settings.target_type, TargetType::Autodetect | TargetType::Library) {
            let is_embedded = self.context.combined && package != PackageId::ROOT;
            settings.target_type =
                if is_embedded { TargetType::SourceLibrary } else { TargetType::StaticLibrary };
        }
        if settings.target_type.has_output() && settings.get(Key::SourceFiles).next().is_none() {
            let member = &self.graph.members[package];
            if !member.vendored {
                let warning = Diagnostic::new(format!(
                    "{} has no source files, so nothing is built for it",
                    member.name
                ));
                self.warn_once(warning.help("if that is meant, set its targetType to \"none\""));
            }
            settings.target_type = TargetType::None;
        }
        match settings.target_type {
            TargetType::None => {
                let BuildSettings { target_type, target_path, .. } = settings;
                return BuildSettings { target_type, target_path, ..Default::default() };
            }
            TargetType::Executable => return settings,
            TargetType::DynamicLibrary => {
                settings.options.insert(BuildOption::Pic);
            }
            _ => {}
        }
        if !own.main_source_file.is_empty() {
            settings.retain(Key::SourceFiles, |file| file != own.main_source_file);
            mains.push(own.main_source_file.clone());
        }
        settings
    }

    /// Adds the dependencies of the package `from` to a target. One that has no output is embedded,
    /// and its own dependencies are added in turn. `done` holds the targets of them all.
    fn collect_dependencies(
        &self,
        from: PackageId,
        target: &mut Target,
        done: &BTreeMap<PackageId, Target>,
        met: &mut IndexSet<PackageId>,
    ) {
        for package in &self.dependencies[from] {
            let dependency = &done[package];
            let kind = dependency.settings.target_type;
            if !met.insert(*package) {
                continue;
            }
            if !kind.has_output() {
                target.embedded.insert(*package);
                self.collect_dependencies(*package, target, done, met);
            } else if kind != TargetType::Executable
                || target.settings.target_type == TargetType::None
            {
                target.dependencies.insert(*package);
                let below =
                    if kind.is_binary_library() { dependency.linked.as_slice() } else { &[] };
                let moved: IndexSet<_> = std::iter::once(package).chain(below).copied().collect();
                target.linked.retain(|other| !moved.contains(other));
                target.linked.extend(moved);
            }
        }
    }

    /// Gives each dependency the identifiers, the inherited options and the ABI flags of its
    /// dependents.
    fn pass_down(&self, plan: &mut Plan) {
        for package in plan.order.clone().into_iter().rev() {
            plan.edit(package, |parent, plan| {
                let parent_settings = &parent.settings;
                for &dependency in &parent.dependencies {
                    let child = plan.settings(dependency);
                    child.inherit(parent_settings, &[Key::Versions, Key::DebugVersions]);
                    let options = parent_settings.options.iter();
                    child.options.extend(options.filter(|option| option.is_inherited()));
                    for flag in parent_settings.dflags.iter() {
                        if ABI_FLAGS.iter().any(|start| flag.starts_with(start)) {
                            child.dflags.add([flag.clone()]);
                        }
                    }
                }
            });
        }
    }

    /// Gives each target its `Have_` identifiers, all settings of the packages that it embeds, and
    /// what it needs of its other dependencies' settings.
    fn pass_up(&self, plan: &mut Plan) {
        let have = |package: &PackageId| {
            let name = &self.graph.members[*package].name;
            format!("Have_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"))
        };
        for package in plan.order.clone() {
            plan.edit(package, |target, plan| {
                let settings = &mut target.settings;
                let own = std::iter::once(&package).chain(&target.embedded);
                settings.add(Key::Versions, own.chain(&target.dependencies).map(have));
                for embedded in &target.embedded {
                    let mut taken = plan.targets[embedded].settings.clone();
                    taken.environments = self.passable(&taken.environments, *embedded, package);
                    settings.merge(&taken);
                }
                let mut injected = BuildSettings::default();
                for dependency in &target.dependencies {
                    let child = &plan.targets[dependency].settings;
                    injected.inherit(child, &[Key::InjectSourceFiles]);
                    self.take_from_dependency(settings, child);
                }
                if settings.target_type.is_linked() {
                    settings.add(Key::SourceFiles, injected.get(Key::InjectSourceFiles));
                }
            });
        }
    }

    fn take_from_dependency(&self, parent: &mut BuildSettings, child: &BuildSettings) {
        parent.dflags.merge(&child.dflags);
        parent.inherit(child, &PASSED_UP);
        if child.target_type.is_binary_library() {
            let toolchain = self.context.toolchain;
            let files = child.get(Key::SourceFiles);
            parent.add(Key::SourceFiles, files.filter(|file| toolchain.is_linker_file(file)));
            parent.inherit(child, &[Key::Libs, Key::Frameworks]);
            parent.lflags.merge(&child.lflags);
        }
    }

    /// The `dflags` that the root gives a dependency hold for everything below that too.
    fn force_dependency_flags(&self, plan: &mut Plan) -> Result<()> {
        let root = self.graph.root();
        let mut forced = HashMap::<PackageId, Flags>::new();
        let levels = root.settings(self.configurations.root());
        for dependency in levels.flat_map(|settings| &settings.dependencies) {
            if let Some(&package) = root.dependencies.get(&root.qualify(&dependency.name))
                && plan.root().dependencies.contains(&package)
            {
                let given = self.detached_settings(package, &dependency.settings)?;
                forced.entry(package).or_default().merge(&given.dflags);
            }
        }
        for package in plan.order.clone().into_iter().rev() {
            let Some(flags) = forced.remove(&package) else { continue };
            plan.settings(package).dflags.merge(&flags);
            for &dependency in &plan.targets[&package].dependencies {
                forced.entry(dependency).or_default().merge(&flags);
            }
        }
        Ok(())
    }

    /// Adds the build type and the command line's settings to every target. Only the root gets unit
    /// tests.
    fn add_build_type(&self, plan: &mut Plan) -> Result<()> {
        let context = &self.context;
        let for_root = self.build_type_settings()?;
        let mut for_others = for_root.clone();
        for_others.options.remove(&BuildOption::Unittests);
        // A build type's commands are written for the project's files, which a vendored package's hooks
        // cannot change.
        let for_vendored = BuildSettings { commands: BTreeMap::new(), ..for_others.clone() };
        for (&package, Target { settings, .. }) in &mut plan.targets {
            let is_vendored =
                self.graph.members[package].vendored && context.conventions == Conventions::Current;
            settings.dflags.add(context.toolchain.arch_flags.iter().cloned());
            settings.add(Key::Versions, context.versions.iter().map(String::as_str));
            settings.add(Key::DebugVersions, context.debug_versions.iter().map(String::as_str));
            if !settings.contains(Key::BuildRequirements, "noDefaultFlags") {
                settings.merge(match package {
                    PackageId::ROOT => &for_root,
                    _ if is_vendored => &for_vendored,
                    _ => &for_others,
                });
            }
            // No file is delivered for a vendored package, so its debug information stays in its code.
            if is_vendored {
                settings.dflags.retain(|flag| flag != gcc::SPLIT_DWARF);
            }
            if context.defaults.default_low_memory {
                settings.options.insert(BuildOption::Lowmem);
            }
            settings.extract_options(context.toolchain.dialect);
            settings.enforce_requirements();
        }
        Ok(())
    }

    /// Refuses a root from which dub would build nothing.
    pub fn check_buildable(&self, plan: &Plan) -> Result<()> {
        let root = plan.root();
        let name = &self.graph.root().name;
        let message = match root.settings.target_type {
            TargetType::None if root.dependencies.is_empty() => {
                format!("{name} has nothing to build: no source files, and no dependency with any")
            }
            TargetType::SourceLibrary if !root.settings.has(BuildOption::SyntaxOnly) => {
                format!("{name} is a sourceLibrary, which is built only as part of another package")
            }
            _ => return Ok(()),
        };
        let error = Error::failed(message).at(self.position(PackageId::ROOT, Key::TargetType));
        Err(if !self.graph.root().manifest.sub_packages.is_empty() {
            error.help("name one of its sub-packages, as in `dubseal build :NAME`")
        } else if root.settings.target_type == TargetType::SourceLibrary {
            error.help("`dubseal test` builds its tests, and `dubseal build -b syntax` checks it")
        } else {
            error
        })
    }

    /// A file in a dependent's string import paths replaces a dependency's file of the same name.
    fn override_string_imports(&self, plan: &mut Plan) {
        let own_names = |plan: &Plan, package: PackageId| -> HashSet<String> {
            let files = self.string_import_files(&plan.targets[&package].settings);
            files.iter().map(|file| layout::file_name(file).to_owned()).collect()
        };
        // A folder is listed only if its names matter, so that other builds do not depend on them.
        let mut names = HashMap::<PackageId, HashSet<String>>::new();
        let mut above = HashMap::<PackageId, IndexSet<PackageId>>::new();
        for parent in plan.order.clone().into_iter().rev() {
            let mut dependents = above.remove(&parent).unwrap_or_default();
            dependents.insert(parent);
            for child in plan.targets[&parent].dependencies.clone() {
                above.entry(child).or_default().extend(&dependents);
                if names.entry(child).or_insert_with(|| own_names(plan, child)).is_empty() {
                    continue;
                }
                for &dependent in &dependents {
                    names.entry(dependent).or_insert_with(|| own_names(plan, dependent));
                }
                if dependents.iter().any(|other| !names[other].is_disjoint(&names[&child])) {
                    search_dependent_first(plan, parent, child);
                }
            }
        }
    }
}

/// Puts a dependent's string import paths before those of its dependency.
fn search_dependent_first(plan: &mut Plan, dependent: PackageId, dependency: PackageId) {
    const KEY: Key = Key::StringImportPaths;
    plan.edit(dependency, |Target { settings, .. }, plan| {
        let own = settings.sets.remove(&KEY).unwrap_or_default();
        let theirs = plan.targets[&dependent].settings.get(KEY);
        settings.add(KEY, theirs.filter(|path| !own.contains(*path)));
        settings.add(KEY, own);
    });
}
