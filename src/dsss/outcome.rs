//! The whole project on one platform: its packages, with every hook where it runs in DSSS's order.

use super::hooks::{self, Command, Effects, Hooks};
use super::report::{Origin, Status};
use super::sections::{Settings, Type};
use super::steps::{self, Step};
use super::targets::{self, Target};
use super::trace::{Library, Scope};
use super::tree::Conf;
use super::unit::{Draft, Role, Unit, package_name};
use super::{Context, library};
use crate::diagnostic::Result;
use crate::recipe::Key;

#[derive(Default)]
pub struct Outcome {
    /// The package's name and version.
    pub identity: Draft,
    /// Hooks that belong to no package but the root.
    pub root: Draft,
    /// Each after those that it depends on.
    pub units: Vec<Unit>,
    /// Pairs of packages of which the first must be built before the second.
    pub order: Vec<(String, String)>,
}

pub fn evaluate(cx: &Context, conf: &Conf) -> Result<Outcome> {
    let (global, steps) = steps::collect(cx, conf)?;
    let hooks: Vec<_> = steps.iter().map(|step| hooks::of_step(cx, step)).collect();
    let targets = targets(cx, &steps, &hooks)?;
    let ahead = targets.iter().flatten().filter(|target| target.unit.role == Role::Default).count();
    let outcome = Outcome { identity: identity(cx, &global), ..Outcome::default() };
    let mut schedule = Schedule { cx, outcome, ahead, built: Vec::new(), last_hooks: None };
    let mut helpers = Vec::new();
    for ((step, hooks), mut target) in steps.iter().zip(hooks).zip(targets) {
        helpers.extend(target.iter_mut().flat_map(|target| target.helpers.drain(..)));
        for script in &hooks.scripts {
            helpers.push(targets::script(cx, script)?);
        }
        schedule.add(step, hooks, target);
        step.section.close(cx.ledger);
    }
    let mut outcome = schedule.outcome;
    for helper in helpers {
        if !outcome.units.iter().any(|unit| unit.name == helper.name) {
            outcome.units.push(helper);
        }
    }
    targets::keep_identifiers_apart(cx, &mut outcome.units)?;
    Ok(outcome)
}

/// Each step's package, if it has sources.
fn targets(cx: &Context, steps: &[Step], hooks: &[Hooks]) -> Result<Vec<Option<Target>>> {
    let compiles = |step: &&Step| matches!(step.section.kind, Type::Binary | Type::Library);
    let compiled = steps.iter().filter(compiles).count();
    // DUB refuses to build a project that has only source libraries.
    let compiles_by_default = steps.iter().filter(compiles).any(|step| step.default);
    let effects = |index: usize| {
        let mut effects = Effects::default();
        let earlier = (0..index).filter(|&earlier| steps[earlier].default);
        earlier.chain([index]).for_each(|index| effects.extend(&hooks[index].effects));
        effects
    };
    let (mut targets, mut libraries) = (Vec::new(), Vec::new());
    for (index, step) in steps.iter().enumerate() {
        let kind = match step.section.kind {
            Type::Library => Some("staticLibrary"),
            Type::SourceLibrary if compiles_by_default => Some("sourceLibrary"),
            Type::SourceLibrary => Some("library"),
            _ => None,
        };
        let build = |kind| library::library(cx, step, kind, &effects(index));
        let mut target = kind.map(build).transpose()?.flatten();
        if let (Some(target), Type::Library) = (&mut target, step.section.kind) {
            let (unit, files) = (target.unit.clone(), target.unit.files.iter().cloned().collect());
            let scans = unit.files.iter().filter_map(|file| cx.tree.scan(file).ok());
            let modules = scans.filter_map(|scan| scan.module.clone()).collect();
            libraries.push(Library { scope: Scope::of(&unit), unit, files, modules });
            library::share(cx, step, target, compiled == 1);
        } else if let (Some(target), Some("sourceLibrary")) = (&mut target, kind) {
            target.unit.role = Role::Optional;
        }
        targets.push(target);
    }
    for (index, step) in steps.iter().enumerate() {
        if step.section.kind == Type::Binary {
            targets[index] = Some(targets::binary(cx, step, &libraries, &effects(index))?);
        }
    }
    Ok(targets)
}

fn identity(cx: &Context, global: &Settings) -> Draft {
    let mut identity = Draft::default();
    if let Some(value) = global.get("name") {
        let name = package_name(&value.text);
        cx.ledger.translated(value, format!("name \"{name}\""));
        identity.add(Key::Name, name, value.origin());
    }
    if let Some(value) = global.get("version") {
        match version(&value.text) {
            Some(version) => {
                cx.ledger.translated(value, format!("version \"{version}\""));
                identity.add(Key::Version, version, value.origin());
            }
            None => cx.ledger.obsolete(value, "not a version number; DUB takes one from a git tag"),
        }
    }
    global.values().for_each(|value| cx.ledger.unused(value, "no section that is built needs it"));
    identity
}

/// The semantic version nearest to what DSSS took: `1.00rc1` is `1.0.0-rc1`.
fn version(text: &str) -> Option<String> {
    let text = text.trim_start_matches('v');
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let numbers = text[..end].trim_end_matches('.').split('.').map(|part| part.parse().ok());
    let mut numbers: Vec<u64> = numbers.collect::<Option<_>>()?;
    numbers.resize(numbers.len().max(3), 0);
    let mut version = format!("{}.{}.{}", numbers[0], numbers[1], numbers[2]);
    let rest = text[end..].trim_start_matches(['-', '_', ' ']);
    if !rest.is_empty() {
        version += if rest.starts_with('+') { "" } else { "-" };
        version += rest;
    }
    let is_valid = numbers.len() == 3 && semver::Version::parse(&version).is_ok();
    is_valid.then_some(version)
}

/// A package that the root builds.
struct Built {
    unit: usize,
    is_library: bool,
    /// Whether it has hooks that run while packages are being compiled.
    has_hooks: bool,
}

/// DUB runs every `preGenerateCommands` first, each time. Then it builds the root's dependencies in
/// the order of their names, running their other hooks if they are out of date.
struct Schedule<'a> {
    cx: &'a Context<'a>,
    outcome: Outcome,
    /// How many packages that the root builds are still to come.
    ahead: usize,
    built: Vec<Built>,
    /// The latest package that has only hooks.
    last_hooks: Option<String>,
}

impl Schedule<'_> {
    fn add(&mut self, step: &Step, mut hooks: Hooks, target: Option<Target>) {
        match target {
            Some(target) if !target.unit.settings.has(Key::TargetType, "sourceLibrary") => {
                self.compiled(step, hooks, target);
            }
            Some(Target { unit, .. }) => {
                if step.installs && step.default {
                    for command in library::install_sources(self.cx, step, &unit) {
                        hooks.install_and_clean.add(Key::PreInstallCommands, command, None);
                    }
                }
                self.hooks_only(step, hooks);
                self.outcome.units.push(unit);
            }
            None => self.hooks_only(step, hooks),
        }
    }

    fn compiled(&mut self, step: &Step, hooks: Hooks, target: Target) {
        let Target { mut unit, before, after, needs, .. } = target;
        let is_first = self.built.is_empty() || !step.default;
        let settings = &mut unit.settings;
        let early = if is_first { Key::PreGenerateCommands } else { Key::PreBuildCommands };
        add(settings, early, &hooks.before);
        add(settings, Key::PreBuildCommands, &before);
        add(settings, Key::PostBuildCommands, after.iter().chain(&hooks.after));
        settings.extend(&hooks.install_and_clean.entries);
        settings.extend(&self.hooks_dependency().entries);
        if step.default {
            let has_hooks = !hooks.after.is_empty() || !is_first && !hooks.before.is_empty();
            let uses_generated = unit.settings.of(Key::SourceFiles).any(|e| e.origin.is_some());
            let follows = has_hooks || uses_generated || !needs.is_empty();
            self.follow(self.built.len(), &unit.name, &hooks.effects, follows);
            let is_library = step.section.kind != Type::Binary;
            self.built.push(Built { unit: self.outcome.units.len(), is_library, has_hooks });
            self.ahead -= 1;
        }
        self.outcome.units.push(unit);
    }

    fn hooks_dependency(&self) -> Draft {
        let mut draft = Draft::default();
        self.last_hooks
            .iter()
            .for_each(|name| draft.add(Key::Dependencies, format!(":{name}"), None));
        draft
    }

    /// Orders `name` after those of the first `count` packages whose hooks or output it may need.
    fn follow(&mut self, count: usize, name: &str, effects: &Effects, after_any_hook: bool) {
        for earlier in &self.built[..count] {
            let unit = &self.outcome.units[earlier.unit];
            let is_named = |target: &str| {
                effects.mentions(target) || effects.mentions(&format!("lib{target}"))
            };
            let uses_output = unit.settings.values(Key::TargetName).any(is_named)
                || earlier.is_library && (effects.mentions("*.a") || effects.mentions("*.lib"));
            if uses_output || earlier.has_hooks && (earlier.is_library || after_any_hook) {
                self.outcome.order.push((unit.name.clone(), name.to_owned()));
            }
        }
    }

    fn hooks_only(&mut self, step: &Step, hooks: Hooks) {
        let origin = step.section.origin;
        let note = |status, message: &str| self.cx.ledger.note(origin, status, message);
        let commands = [hooks.before, hooks.after].concat();
        if step.section.kind == Type::Special {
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
                self.outcome.units.push(unit);
            }
            return;
        }
        self.add_to_root(&hooks.install_and_clean, step);
        if commands.is_empty() {
        } else if let Some(last) = self.built.last_mut() {
            last.has_hooks = true;
            let unit = &mut self.outcome.units[last.unit];
            add(&mut unit.settings, Key::PostBuildCommands, &commands);
            let name = unit.name.clone();
            self.follow(self.built.len() - 1, &name, &hooks.effects, true);
        } else if self.ahead == 0 {
            note(Status::Manual, "dub builds nothing without sources; run these hooks another way");
            add(&mut self.outcome.root, Key::PreGenerateCommands, &commands);
        } else {
            let unit = self.hooks_package(step, &commands, Role::Hooks);
            self.last_hooks = Some(unit.name.clone());
            self.outcome.units.push(unit);
        }
    }

    /// The root's hooks run before and after those of all its dependencies.
    fn add_to_root(&mut self, hooks: &Draft, step: &Step) {
        for entry in &hooks.entries {
            let is_before = match step.section.kind {
                Type::Subdir => {
                    matches!(entry.key, Key::PreInstallCommands | Key::PreCleanCommands)
                }
                _ => self.built.is_empty(),
            };
            let key = match (entry.key, is_before) {
                (Key::PreInstallCommands | Key::PostInstallCommands, true) => {
                    Key::PreInstallCommands
                }
                (Key::PreInstallCommands | Key::PostInstallCommands, _) => Key::PostInstallCommands,
                (_, true) => Key::PreCleanCommands,
                (_, false) => Key::PostCleanCommands,
            };
            self.outcome.root.add(key, &entry.value, entry.origin);
        }
    }

    fn hooks_package(&self, step: &Step, commands: &[Command], role: Role) -> Unit {
        let section = &step.section;
        let wish =
            section.variant().map_or_else(|| format!("{}-hooks", section.name), str::to_owned);
        let name = self.cx.names.get(&format!("hooks\n{}", step.id()), &wish, &step.dir);
        let mut unit = Unit::new(name, section.origin, role);
        unit.settings.add(Key::TargetType, "sourceLibrary", None);
        unit.settings.extend(&self.hooks_dependency().entries);
        add(&mut unit.settings, Key::PreGenerateCommands, commands);
        unit
    }
}

fn add<'a>(draft: &mut Draft, key: Key, commands: impl IntoIterator<Item = &'a (String, Origin)>) {
    commands.into_iter().for_each(|(command, origin)| draft.add(key, command, *origin));
}
