//! Gives each hook to the package and the setting under which DUB runs it in DSSS's order.
//!
//! DUB runs the `preGenerateCommands` of all packages first. It then builds the root's dependencies
//! in the order of their names, each with its `preBuildCommands` and `postBuildCommands`. So hooks
//! that come before the first target become `preGenerateCommands`, and the hooks of a later step
//! without sources join the `postBuildCommands` of the package before it.
//!
//! The schedule also notes which packages must be built before which, so that their names can be
//! numbered if the alphabet would upset that order.

use super::draft::Draft;
use super::hooks::{Command, Effects, Hooks};
use super::library;
use super::target::Target;
use super::unit::{Role, Unit};
use crate::dsss::evaluate::{Context, SectionType, Step};
use crate::dsss::read::is_name;
use crate::dsss::status::Status;
use crate::recipe::Key;
use std::collections::{BTreeSet, HashMap};

/// The packages of one scenario, with every hook in its place.
#[derive(Default)]
pub struct Scheduled {
    /// The hooks that belong to the root package.
    pub root: Draft,
    pub units: Vec<Unit>,
    /// Pairs of packages of which the first must be built before the second.
    pub order: Vec<(String, String)>,
}

/// Takes the steps in DSSS's order, and places their hooks.
pub struct Schedule<'a> {
    cx: &'a Context<'a>,
    result: Scheduled,
    /// Whether the root builds any package at all.
    builds_anything: bool,
    built: Built,
    /// The latest package that has only hooks. The packages after it depend on it.
    last_hooks_package: Option<String>,
}

/// The packages that the root has built so far, as indices into the units.
#[derive(Default)]
struct Built {
    last: Option<usize>,
    libraries: BTreeSet<usize>,
    /// The last package with hooks that run between compilations. Each such package is ordered
    /// after the one before it, so to follow the last is to follow them all.
    last_with_hooks: Option<usize>,
    last_library_with_hooks: Option<usize>,
    /// The names by which a hook may call a package's output, filed under their last words.
    outputs: HashMap<String, Vec<(String, usize)>>,
}

impl Built {
    fn push(&mut self, index: usize, unit: &Unit, is_library: bool) {
        self.last = Some(index);
        if is_library {
            self.libraries.insert(index);
        }
        for target in unit.settings.values(Key::TargetName) {
            for name in [target.to_owned(), format!("lib{target}")] {
                let word = words(&name).last().unwrap_or_default().to_owned();
                self.outputs.entry(word).or_default().push((name, index));
            }
        }
    }

    fn mark_hooks(&mut self, index: usize) {
        self.last_with_hooks = Some(index);
        if self.libraries.contains(&index) {
            self.last_library_with_hooks = Some(index);
        }
    }

    /// The packages whose output some commands may use.
    fn mentioned_by(&self, effects: &Effects) -> BTreeSet<usize> {
        let mut mentioned = BTreeSet::new();
        if effects.mentions("*.a") || effects.mentions("*.lib") {
            mentioned.extend(&self.libraries);
        }
        // A name with no word in it is filed under the empty word.
        let words: BTreeSet<_> = words(&effects.text).chain([""]).collect();
        for (name, index) in words.into_iter().filter_map(|word| self.outputs.get(word)).flatten() {
            if effects.mentions(name) {
                mentioned.insert(*index);
            }
        }
        mentioned
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_name(c)).filter(|word| !word.is_empty())
}

impl<'a> Schedule<'a> {
    pub fn new(cx: &'a Context<'a>, builds_anything: bool) -> Self {
        Self {
            cx,
            result: Scheduled::default(),
            builds_anything,
            built: Built::default(),
            last_hooks_package: None,
        }
    }

    pub fn finish(self) -> Scheduled {
        self.result
    }

    /// Adds the next step, with its package if it has one.
    pub fn add(&mut self, step: &Step, mut hooks: Hooks, target: Option<Target>) {
        let Some(target) = target else { return self.add_hooks_only(step, hooks) };
        if !target.unit.settings.has(Key::TargetType, "sourceLibrary") {
            return self.add_compiled(step, hooks, target);
        }
        if step.installs && step.default {
            for command in library::install_sources(self.cx, step, &target.unit) {
                hooks.install_and_clean.add(Key::PreInstallCommands, command, None);
            }
        }
        self.add_hooks_only(step, hooks);
        self.result.units.push(target.unit);
    }

    /// Adds a package that is compiled. It keeps its own hooks.
    fn add_compiled(&mut self, step: &Step, hooks: Hooks, target: Target) {
        let Target { mut unit, before, after, needs, .. } = target;
        let is_first = self.built.last.is_none() || !step.default;
        let early = if is_first { Key::PreGenerateCommands } else { Key::PreBuildCommands };
        let settings = &mut unit.settings;
        add_commands(settings, early, &hooks.before);
        add_commands(settings, Key::PreBuildCommands, &before);
        add_commands(settings, Key::PostBuildCommands, &after);
        add_commands(settings, Key::PostBuildCommands, &hooks.after);
        settings.extend(&hooks.install_and_clean.entries);
        self.depend_on_earlier_hooks(settings);

        let index = self.result.units.len();
        let uses_generated = settings.of(Key::SourceFiles).any(|entry| entry.origin.is_some());
        self.result.units.push(unit);
        if !step.default {
            return;
        }
        let has_hooks = !hooks.after.is_empty() || (!is_first && !hooks.before.is_empty());
        let follows_any_hook = has_hooks || uses_generated || !needs.is_empty();
        self.order_after_earlier(index, &hooks.effects, follows_any_hook);
        self.built.push(index, &self.result.units[index], step.section.kind != SectionType::Binary);
        if has_hooks {
            self.built.mark_hooks(index);
        }
    }

    fn depend_on_earlier_hooks(&self, settings: &mut Draft) {
        if let Some(name) = &self.last_hooks_package {
            settings.add(Key::Dependencies, format!(":{name}"), None);
        }
    }

    /// Orders a package after the earlier ones whose output or hooks it may need. Every package
    /// may need the hooks of a library.
    fn order_after_earlier(&mut self, index: usize, effects: &Effects, follows_any_hook: bool) {
        let mut earlier = self.built.mentioned_by(effects);
        if follows_any_hook {
            earlier.extend(self.built.last_with_hooks);
        } else {
            earlier.extend(self.built.last_library_with_hooks);
        }
        let Scheduled { units, order, .. } = &mut self.result;
        for &first in earlier.range(..index) {
            order.push((units[first].name.clone(), units[index].name.clone()));
        }
    }

    /// Places the hooks of a step for which DUB compiles nothing.
    fn add_hooks_only(&mut self, step: &Step, hooks: Hooks) {
        let origin = step.section.origin;
        let note = |status, message: &str| self.cx.reporter.note(origin, status, message);
        let commands = [hooks.before, hooks.after].concat();
        if step.section.kind == SectionType::Special {
            note(Status::Translated, "a step that has only hooks");
        }
        if !step.default {
            if !commands.is_empty() || !hooks.install_and_clean.entries.is_empty() {
                note(
                    Status::Manual,
                    "DUB cannot run hooks alone; make it a dependency, or a script",
                );
                let mut unit = self.hooks_package(step, &commands, Role::Optional);
                unit.settings.extend(&hooks.install_and_clean.entries);
                self.result.units.push(unit);
            }
            return;
        }
        self.add_to_root(&hooks.install_and_clean, step);
        if commands.is_empty() {
            return;
        }
        if let Some(last) = self.built.last {
            add_commands(&mut self.result.units[last].settings, Key::PostBuildCommands, &commands);
            self.order_after_earlier(last, &hooks.effects, true);
            self.built.mark_hooks(last);
        } else if self.builds_anything {
            let unit = self.hooks_package(step, &commands, Role::Hooks);
            self.last_hooks_package = Some(unit.name.clone());
            self.result.units.push(unit);
        } else {
            note(Status::Manual, "dub builds nothing without sources; run these hooks another way");
            add_commands(&mut self.result.root, Key::PreGenerateCommands, &commands);
        }
    }

    /// Gives a step's install and clean hooks to the root, whose own run before and after those of
    /// all its dependencies.
    fn add_to_root(&mut self, hooks: &Draft, step: &Step) {
        for entry in &hooks.entries {
            let is_before = if step.section.kind == SectionType::Subdir {
                matches!(entry.key, Key::PreInstallCommands | Key::PreCleanCommands)
            } else {
                self.built.last.is_none()
            };
            let installs = matches!(entry.key, Key::PreInstallCommands | Key::PostInstallCommands);
            let key = match (installs, is_before) {
                (true, true) => Key::PreInstallCommands,
                (true, false) => Key::PostInstallCommands,
                (false, true) => Key::PreCleanCommands,
                (false, false) => Key::PostCleanCommands,
            };
            self.result.root.add(key, &entry.value, entry.origin);
        }
    }

    /// Makes a package that has no sources, and runs `commands` before anything is compiled.
    fn hooks_package(&self, step: &Step, commands: &[Command], role: Role) -> Unit {
        let section = &step.section;
        let wish = match section.variant() {
            Some(name) => name.to_owned(),
            None => format!("{}-hooks", section.name),
        };
        let name = self.cx.names.get(&format!("hooks\n{}", step.id()), &wish, &step.dir);
        let mut unit = Unit::new(name, section.origin, role);
        unit.settings.add(Key::TargetType, "sourceLibrary", None);
        self.depend_on_earlier_hooks(&mut unit.settings);
        add_commands(&mut unit.settings, Key::PreGenerateCommands, commands);
        unit
    }
}

fn add_commands(draft: &mut Draft, key: Key, commands: &[Command]) {
    for (command, origin) in commands {
        draft.add(key, command, *origin);
    }
}
