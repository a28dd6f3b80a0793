//! Turns packages into targets, and passes settings between them as dub does.

use super::settings::{BuildSettings, Flags, TargetType};
use super::{Project, configurations, layout};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap};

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

/// One thing to build. Targets are named by the index of their member.
#[derive(Clone, Default)]
pub struct Target {
    pub member: usize,
    /// Packages without an output of their own, compiled into this one.
    pub embedded: IndexSet<usize>,
    pub dependencies: IndexSet<usize>,
    /// All the libraries below, each before those that it needs.
    pub linked: Vec<usize>,
    pub settings: BuildSettings,
}

pub struct Plan {
    pub targets: BTreeMap<usize, Target>,
    /// The targets, each after its dependencies.
    pub order: Vec<usize>,
    /// Each active member's settings before any passed between packages.
    pub own: BTreeMap<usize, BuildSettings>,
}

impl Plan {
    pub fn root(&self) -> &Target {
        &self.targets[&0]
    }

    /// The targets to build: a static library needs only its dependencies' sources.
    pub fn to_build(&self, deep: bool) -> Vec<&Target> {
        let alone = self.root().settings.target_type == TargetType::StaticLibrary && !deep;
        self.order
            .iter()
            .filter(|&&index| !alone || index == 0)
            .map(|index| &self.targets[index])
            .collect()
    }

    fn settings(&mut self, index: usize) -> &mut BuildSettings {
        &mut self.targets.entry(index).or_default().settings
    }

    /// Edits one target while reading the others.
    fn edit(&mut self, index: usize, edit: impl FnOnce(&mut Target, &mut Self)) {
        let mut target = self.targets.remove(&index).unwrap_or_default();
        edit(&mut target, self);
        self.targets.insert(index, target);
    }
}

impl Project<'_> {
    pub fn plan(&self) -> Result<Plan> {
        let own = self
            .active
            .iter()
            .map(|&index| Ok((index, self.settings(index)?)))
            .collect::<Result<BTreeMap<_, _>>>()?;
        let mut plan = self.connect(own)?;
        self.pass_down(&mut plan);
        self.pass_up(&mut plan);
        override_string_imports(&mut plan);
        self.force_dependency_flags(&mut plan)?;
        plan.targets.retain(|index, _| plan.order.contains(index));
        self.add_build_type(&mut plan)?;
        Ok(plan)
    }

    /// Decides what each package yields, and which targets need which.
    fn connect(&self, own: BTreeMap<usize, BuildSettings>) -> Result<Plan> {
        let mut targets = BTreeMap::<usize, Target>::new();
        let mut mains = Vec::new();
        for &index in &self.active {
            let mut target = Target {
                member: index,
                settings: self.shaped(index, &own[&index], &mut mains),
                ..Default::default()
            };
            self.collect_dependencies(index, &mut target, &targets, &mut IndexSet::new());
            targets.insert(index, target);
        }
        let order = configurations::walk(self.graph.members.len(), &|index| {
            targets[&index].dependencies.iter().copied().collect()
        })
        .1;
        let mut plan = Plan { targets, order, own };
        if plan.root().settings.target_type == TargetType::Executable
            || self.graph.root().single_file
        {
            plan.settings(0).add(Key::SourceFiles, mains);
        }
        Ok(plan)
    }

    /// A package's settings with a definite target type. A library's main file goes to `mains`.
    fn shaped(&self, index: usize, own: &BuildSettings, mains: &mut Vec<String>) -> BuildSettings {
        let mut settings = own.clone();
        if matches!(settings.target_type, TargetType::Autodetect | TargetType::Library) {
            settings.target_type = TargetType::StaticLibrary;
        }
        if settings.target_type.has_output() && settings.get(Key::SourceFiles).next().is_none() {
            let member = &self.graph.members[index];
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
            TargetType::DynamicLibrary => drop(settings.options.insert(BuildOption::Pic)),
            _ => {}
        }
        if !own.main_source_file.is_empty() {
            settings.retain(Key::SourceFiles, |file| file != own.main_source_file);
            mains.push(own.main_source_file.clone());
        }
        settings
    }

    fn collect_dependencies(
        &self,
        from: usize,
        target: &mut Target,
        done: &BTreeMap<usize, Target>,
        met: &mut IndexSet<usize>,
    ) {
        for index in &self.dependencies[from] {
            let dependency = &done[index];
            let kind = dependency.settings.target_type;
            if !met.insert(*index) {
                continue;
            }
            if !kind.has_output() {
                target.embedded.insert(*index);
                self.collect_dependencies(*index, target, done, met);
            } else if kind != TargetType::Executable
                || target.settings.target_type == TargetType::None
            {
                target.dependencies.insert(*index);
                let below =
                    if kind.is_binary_library() { dependency.linked.as_slice() } else { &[] };
                let moved: IndexSet<_> = std::iter::once(index).chain(below).copied().collect();
                target.linked.retain(|other| !moved.contains(other));
                target.linked.extend(moved);
            }
        }
    }

    fn pass_down(&self, plan: &mut Plan) {
        for index in plan.order.clone().into_iter().rev() {
            plan.edit(index, |parent, plan| {
                let parent_settings = &parent.settings;
                for &dependency in &parent.dependencies {
                    let child = plan.settings(dependency);
                    child.inherit(parent_settings, &[Key::Versions, Key::DebugVersions]);
                    child.options.extend(
                        parent_settings.options.iter().filter(|option| option.is_inherited()),
                    );
                    for flag in parent_settings
                        .dflags
                        .iter()
                        .filter(|flag| ABI_FLAGS.iter().any(|start| flag.starts_with(start)))
                    {
                        child.dflags.add([flag.clone()]);
                    }
                }
            });
        }
    }

    fn pass_up(&self, plan: &mut Plan) {
        let have = |index: &usize| {
            let name =
                self.graph.members[*index].name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            format!("Have_{name}")
        };
        for index in plan.order.clone() {
            plan.edit(index, |target, plan| {
                let settings = &mut target.settings;
                settings.add(
                    Key::Versions,
                    [&index]
                        .into_iter()
                        .chain(&target.embedded)
                        .chain(&target.dependencies)
                        .map(have),
                );
                for embedded in &target.embedded {
                    settings.merge(&plan.targets[embedded].settings);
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
            parent.add(
                Key::SourceFiles,
                child
                    .get(Key::SourceFiles)
                    .filter(|file| self.context.toolchain.is_linker_file(file)),
            );
            parent.inherit(child, &[Key::Libs, Key::Frameworks]);
            parent.lflags.merge(&child.lflags);
        }
    }

    /// The `dflags` that the root gives a dependency hold for everything below that too.
    fn force_dependency_flags(&self, plan: &mut Plan) -> Result<()> {
        let root = self.graph.root();
        let mut forced = HashMap::<usize, Flags>::new();
        for dependency in
            root.settings(&self.configurations[0]).flat_map(|settings| &settings.dependencies)
        {
            let index = root.dependencies.get(&root.qualify(&dependency.name));
            if let Some(&index) = index.filter(|index| plan.root().dependencies.contains(*index)) {
                forced
                    .entry(index)
                    .or_default()
                    .merge(&self.detached_settings(index, &dependency.settings)?.dflags);
            }
        }
        for index in plan.order.clone().into_iter().rev() {
            let Some(flags) = forced.remove(&index) else { continue };
            plan.settings(index).dflags.merge(&flags);
            for &dependency in &plan.targets[&index].dependencies {
                forced.entry(dependency).or_default().merge(&flags);
            }
        }
        Ok(())
    }

    fn add_build_type(&self, plan: &mut Plan) -> Result<()> {
        let context = &self.context;
        let for_root = self.build_type_settings()?;
        let mut for_others = for_root.clone();
        for_others.options.remove(&BuildOption::Unittests);
        for (&index, Target { settings, .. }) in &mut plan.targets {
            settings.dflags.add(context.toolchain.arch_flags.iter().cloned());
            settings.add(Key::Versions, context.versions.iter().map(String::as_str));
            settings.add(Key::DebugVersions, context.debug_versions.iter().map(String::as_str));
            if !settings.contains(Key::BuildRequirements, "noDefaultFlags") {
                settings.merge(if index == 0 { &for_root } else { &for_others });
            }
            settings
                .options
                .extend(context.defaults.default_low_memory.then_some(BuildOption::Lowmem));
            settings.extract_options(context.toolchain.dialect);
            settings.enforce_requirements();
        }
        Ok(())
    }

    /// Refuses a root from which dub would build nothing.
    pub fn check_buildable(&self, plan: &Plan) -> Result<()> {
        let (root, name) = (plan.root(), &self.graph.root().name);
        let message = match root.settings.target_type {
            TargetType::None if root.dependencies.is_empty() => {
                format!("{name} has nothing to build: no source files, and no dependency with any")
            }
            TargetType::SourceLibrary if !root.settings.has(BuildOption::SyntaxOnly) => {
                format!("{name} is a sourceLibrary, which is built only as part of another package")
            }
            _ => return Ok(()),
        };
        let error = Error::failed(message).at(self.position(0, Key::TargetType));
        Err(if self.graph.root().manifest.sub_packages.is_empty() {
            error
        } else {
            error.help("name one of its sub-packages, as in `dubseal build :NAME`")
        })
    }
}

/// A file in a dependent's string import paths replaces a dependency's file of the same name.
fn override_string_imports(plan: &mut Plan) {
    let mut above = HashMap::<usize, IndexSet<String>>::new();
    for index in plan.order.clone().into_iter().rev() {
        plan.edit(index, |parent, plan| {
            let mut names = above.remove(&index).unwrap_or_default();
            names.extend(
                parent
                    .settings
                    .string_import_files
                    .iter()
                    .map(|file| layout::file_name(file).to_owned()),
            );
            for &dependency in &parent.dependencies {
                let child = plan.settings(dependency);
                if child
                    .string_import_files
                    .iter()
                    .any(|file| names.contains(layout::file_name(file)))
                {
                    let own = child.sets.remove(&Key::StringImportPaths).unwrap_or_default();
                    child.add(
                        Key::StringImportPaths,
                        parent
                            .settings
                            .get(Key::StringImportPaths)
                            .filter(|path| !own.contains(*path)),
                    );
                    child.add(Key::StringImportPaths, own);
                }
                above.entry(dependency).or_default().extend(names.iter().cloned());
            }
        });
    }
}
