//! What binaries and libraries have in common, and the package of a binary.

use super::hooks::{Command, Effects, Script};
use super::report::Status;
use super::shell;
use super::steps::Step;
use super::trace::{Library, Scope, Traced, Tracer};
use super::unit::{Draft, Entry, HELPER_DIR, Role, Unit};
use super::{Context, flags, paths, rules};
use crate::diagnostic::Result;
use crate::recipe::Key;
use std::collections::BTreeSet;

/// A section's package, and what else it takes to build it.
pub struct Target {
    pub unit: Unit,
    pub helpers: Vec<Unit>,
    /// Commands to run just before and just after it is compiled.
    pub before: Vec<Command>,
    pub after: Vec<Command>,
    /// The libraries whose hooks must have run first.
    pub needs: Vec<String>,
}

impl Target {
    /// A package with the section's flags.
    pub fn start(cx: &Context, step: &Step, wish: &str) -> Self {
        let name = cx.names.get(&step.id(), wish, paths::split(&step.section.path).0);
        let role = if step.default { Role::Default } else { Role::Optional };
        let mut unit = Unit::new(name, step.section.origin, role);
        (unit.settings, unit.build_types) = flags::of_step(cx, step);
        let noinstall = step.section.get("noinstall");
        noinstall.inspect(|value| cx.ledger.translated(value, "x:noInstall"));
        if !step.installs {
            unit.settings.add(Key::NoInstall, "true", noinstall.map(|value| value.origin()));
        }
        let (helpers, before, after, needs) = Default::default();
        Self { unit, helpers, before, after, needs }
    }

    /// Sets where the output goes, from `target` or else from `default`.
    pub fn place(&mut self, cx: &Context, step: &Step, default: &str) {
        let written = written_target(cx, step);
        let origin = written.as_ref().and(step.section.get("target")).map(|value| value.origin());
        let path = paths::join(&step.dir, written.as_deref().unwrap_or(default));
        let (dir, name) = paths::split(&path);
        self.unit.settings.set(Key::TargetName, name, origin);
        if dir != "." {
            self.unit.settings.set(Key::TargetPath, dir, origin);
        }
    }

    /// Adds what the sources ask for.
    pub fn complete(&mut self, cx: &Context, step: &Step, traced: &Traced) -> Result<()> {
        complete(cx, &mut self.unit, traced)?;
        for word in &step.requires {
            let name = &word.text;
            let Some(rule) = rules::requirement(name) else {
                let advice =
                    "no DUB package is known for it; add a dependency if it is still needed";
                cx.ledger.manual(word, format!("{name}: {advice}"));
                continue;
            };
            // A module that the project only adds to the package does not replace the package.
            let is_needed = rule
                .certain_package()
                .is_some_and(|package| traced.settings.has(Key::Dependencies, package));
            if !is_needed && traced.found.iter().any(|module| rule.covers(module)) {
                cx.ledger.obsolete(word, format!("{name}: its modules are on the import path"));
            } else if let Some(package) = rule.certain_package() {
                cx.ledger.translated(word, format!("{name}: dependency \"{package}\""));
                let settings = &mut self.unit.settings;
                settings.remove(|entry| entry.key == Key::Dependencies && entry.value == package);
                settings.add(Key::Dependencies, package, word.origin());
            } else {
                let advice = super::report::advice(rule, None, false);
                cx.ledger.manual(word, format!("{name}: {advice}"));
            }
        }
        Ok(())
    }
}

pub fn written_target(cx: &Context, step: &Step) -> Option<String> {
    let value = step.section.get("target")?;
    let text = value.text.replace("$EXE_EXT", "");
    let text = text.strip_suffix(".exe").unwrap_or(&text);
    if text.contains('$') || matches!(paths::split(&paths::join(".", text)).1, "" | "." | "..") {
        cx.ledger.manual(value, "this is no fixed file name; set targetName and targetPath");
        return None;
    }
    cx.ledger.translated(value, "targetName and targetPath");
    Some(text.to_owned())
}

fn complete(cx: &Context, unit: &mut Unit, traced: &Traced) -> Result<()> {
    unit.settings.extend(&traced.settings.entries);
    unit.lacks_modules = traced.lacks_modules;
    unit.missing = traced.missing.clone();
    for name in tested(cx, Key::Versions, &unit.files)? {
        let is_ours = rules::version(&name).is_none_or(|rule| rule.define);
        if is_ours && !rules::is_reserved(&name) && cx.world.has(&name) {
            unit.settings.add(Key::Versions, name, None);
        }
    }
    // DUB makes warnings errors unless told otherwise; DSSS did so only with -w.
    let is_strict =
        |entry: &Entry| entry.key == Key::BuildOptions && entry.value == "warningsAsErrors";
    if unit.settings.remove(is_strict).is_empty() {
        unit.settings.add(Key::BuildRequirements, "allowWarnings", None);
    }
    Ok(())
}

/// The identifiers of one kind that the files' conditions test.
fn tested<'a>(
    cx: &Context,
    key: Key,
    files: impl IntoIterator<Item = &'a String>,
) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    for path in files.into_iter().filter(|path| cx.tree.is_file(path)) {
        let scan = cx.tree.scan(path)?;
        let own =
            if key == Key::Versions { &scan.tested_versions } else { &scan.tested_debug_versions };
        names.extend(own.iter().cloned());
    }
    Ok(names)
}

pub fn binary(
    cx: &Context,
    step: &Step,
    libraries: &[Library],
    effects: &Effects,
) -> Result<Target> {
    let (main, origin) = (&step.section.path, step.section.origin);
    let stem = paths::without_extension(step.section.name.split('+').next().unwrap_or_default());
    // DSSS gave `[app.d+name]` no usable target.
    let default = step.section.variant().map_or(stem.to_owned(), |name| format!("{stem}-{name}"));
    let wish = written_target(cx, step).unwrap_or_else(|| default.clone()).replace('\\', "/");
    let mut target = Target::start(cx, step, paths::split(&wish).1);
    target.place(cx, step, &default);

    let settings = &mut target.unit.settings;
    let named =
        settings.remove(|entry| entry.key == Key::SourceFiles && entry.value.ends_with(".d"));
    let first: Vec<_> = [main].into_iter().chain(named.iter().map(|e| &e.value)).cloned().collect();
    let kind = settings.of(Key::TargetType).last().cloned();
    match &kind {
        Some(kind) => settings.set(Key::TargetType, &kind.value, kind.origin),
        None => {
            settings.set(Key::TargetType, "executable", None);
            settings.set(Key::MainSourceFile, main, None);
        }
    }
    let scope = Scope::of(&target.unit);
    let mut traced = Tracer { cx, origin, scope: &scope, libraries, effects }.trace(&first)?;
    for library in libraries {
        use_library(cx, &mut target, &mut traced, library, main)?;
    }
    list_sources(&mut target.unit, &traced);
    target.complete(cx, step, &traced)?;
    link(cx, step, &mut target.unit.settings, libraries, effects);

    let note = |status, message: String| cx.ledger.note(origin, status, message);
    note(Status::Translated, format!("a program: {main} and what it imports"));
    let output = paths::join(&step.dir, &wish);
    if kind.is_none() && cx.tree.is_dir(&output) {
        note(Status::Manual, format!("{output} is a folder; except on Windows, change targetName"));
    }
    Ok(target)
}

fn list_sources(unit: &mut Unit, traced: &Traced) {
    for (path, hook) in &traced.files {
        if !unit.settings.has(Key::MainSourceFile, path) {
            unit.settings.add(Key::SourceFiles, path, *hook);
        }
    }
    unit.files = traced.files.keys().cloned().collect();
}

/// A dependency would pass identifiers both ways, so a program compiles the library's files itself.
/// Where their identifiers then clash, or it links the library without importing it, it links a
/// separate build of the library instead.
fn use_library(
    cx: &Context,
    target: &mut Target,
    traced: &mut Traced,
    library: &Library,
    main: &str,
) -> Result<()> {
    let is_used = |path: &&String| library.files.contains(*path) && *path != main;
    let (used, others): (Vec<_>, Vec<_>) = traced.files.keys().partition(is_used);
    let is_linked = target.unit.settings.values(Key::Libs).any(|name| is_called(library, name));
    if used.is_empty() && !is_linked {
        return Ok(());
    }
    let (ours, theirs) = (&mut target.unit.settings, &library.unit.settings);
    ours.extend(theirs.of(Key::ImportPaths).chain(theirs.of(Key::StringImportPaths)));
    let (mut borrowed, mut clashes) = (Vec::new(), used.is_empty());
    for key in [Key::Versions, Key::DebugVersions] {
        let inside = tested(cx, key, used.iter().copied())?;
        let outside = tested(cx, key, others.iter().copied())?;
        let flagged = |entry: &&Entry| entry.origin.is_some() && inside.contains(&entry.value);
        clashes |= ours.of(key).filter(flagged).any(|entry| !theirs.has(key, &entry.value));
        for entry in theirs.of(key).filter(flagged).filter(|entry| !ours.has(key, &entry.value)) {
            clashes |= outside.contains(&entry.value);
            borrowed.push(entry);
        }
    }
    if !clashes {
        ours.extend(borrowed);
        return Ok(());
    }
    traced.files.retain(|path, _| !is_used(&path));
    link_archive(cx, target, library);
    Ok(())
}

fn link_archive(cx: &Context, target: &mut Target, library: &Library) {
    let (name, origin) = (&library.unit.name, target.unit.origin);
    let mut helper = library.unit.clone();
    helper.name = cx.names.get(&format!("link\n{name}"), &format!("{name}-archive"), "");
    helper.role = Role::Helper;
    helper.settings.remove(|entry| entry.key == Key::NoInstall);
    helper.settings.set(Key::TargetType, "staticLibrary", None);
    helper.settings.set(Key::TargetName, &helper.name, None);
    helper.settings.set(Key::TargetPath, HELPER_DIR, None);
    let archive = match cx.world.is("windows") {
        true => format!("{HELPER_DIR}/{}.lib", helper.name),
        false => format!("{HELPER_DIR}/lib{}.a", helper.name),
    };
    target.unit.settings.add(Key::SourceFiles, archive, origin);
    target.before.push((shell::build(&helper.name), origin));
    target.needs.push(name.clone());
    target.helpers.push(helper);
    let message = format!("links a build of :{name} of its own, so that their flags stay apart");
    cx.ledger.note(origin, Status::Translated, message);
}

fn is_called(library: &Library, name: &str) -> bool {
    // The second letter of a default name stands for the compiler.
    let rest = |name| ["DD-", "DG-", "DO-"].iter().find_map(|start| str::strip_prefix(name, start));
    let mut own = library.unit.settings.values(Key::TargetName);
    own.any(|own| own == name || rest(own).is_some() && rest(own) == rest(name))
}

/// Drops the libraries whose code the program has in another way, and finds those in the project.
fn link(cx: &Context, step: &Step, settings: &mut Draft, libraries: &[Library], effects: &Effects) {
    let dependencies: Vec<_> = settings.values(Key::Dependencies).map(str::to_owned).collect();
    let is_sibling = |name: &str| libraries.iter().any(|library| is_called(library, name));
    let is_replaced = |name: &str| {
        let package = rules::requirement(name).and_then(|rule| rule.package.as_ref());
        package.is_some_and(|package| dependencies.contains(package))
    };
    let is_needless =
        |e: &Entry| e.key == Key::Libs && (is_sibling(&e.value) || is_replaced(&e.value));
    for entry in settings.remove(is_needless) {
        let message = format!("libs \"{}\" is left out: it is built from source", entry.value);
        cx.ledger.note(entry.origin.unwrap_or(step.section.origin), Status::Obsolete, message);
    }
    for entry in settings.of(Key::Libs).filter(|entry| rules::requirement(&entry.value).is_some()) {
        let advice = format!("remove libs \"{}\" once a DUB package replaces it", entry.value);
        cx.ledger.note(entry.origin.unwrap_or(step.section.origin), Status::Manual, advice);
    }
    let is_here = |name: &str| {
        let mut files = ["a", "so"].map(|extension| format!("lib{name}.{extension}")).into_iter();
        files.any(|file| effects.mentions(&file) || cx.tree.is_file(&paths::join(&step.dir, &file)))
    };
    let search = format!("-L{}", flags::for_linker(&step.dir));
    let needs_path = settings.values(Key::Libs).any(is_here) && !settings.has(Key::Lflags, &search);
    if needs_path && cx.world.is("posix") {
        settings.add(Key::Lflags, search, None);
    }
}

/// DUB passes identifiers down to a shared dependency, and from there up to the siblings. Compiler
/// flags stay where they are, so an identifier that would change a sibling becomes one.
pub fn keep_identifiers_apart(cx: &Context, units: &mut [Unit]) -> Result<()> {
    let is_exposed = |unit: &Unit| {
        let mut dependencies = unit.settings.values(Key::Dependencies);
        let has_dependency = dependencies.any(|name| !name.starts_with(':'));
        unit.role == Role::Default && (has_dependency || unit.lacks_modules)
    };
    let mut exposed: Vec<_> = units.iter_mut().filter(|unit| is_exposed(unit)).collect();
    for (key, [ldc, gdc, dmd]) in [
        (Key::Versions, ["-d-version", "-fversion", "-version"]),
        (Key::DebugVersions, ["-d-debug", "-fdebug", "-debug"]),
    ] {
        let mut unwanted = BTreeSet::new();
        for unit in &exposed {
            let names = tested(cx, key, &unit.files)?.into_iter();
            unwanted.extend(names.filter(|name| !unit.settings.has(key, name)));
        }
        for unit in &mut exposed {
            for entry in unit.settings.remove(|e| e.key == key && unwanted.contains(&e.value)) {
                let own = [("ldc", ldc), ("gdc", gdc)].into_iter().find(|(c, _)| cx.world.is(c));
                let flag = format!("{}={}", own.map_or(dmd, |(_, flag)| flag), entry.value);
                unit.settings.add(Key::Dflags, flag, entry.origin);
            }
        }
    }
    Ok(())
}

pub fn script(cx: &Context, script: &Script) -> Result<Unit> {
    let Script { package, path, dir, origin } = script;
    let mut unit = Unit::new(package.clone(), *origin, Role::Helper);
    unit.settings.add(Key::TargetType, "executable", None);
    unit.settings.add(Key::TargetPath, HELPER_DIR, None);
    unit.settings.add(Key::WorkingDirectory, dir, None);
    unit.settings.add(Key::MainSourceFile, path, None);
    unit.settings.add(Key::ImportPaths, dir, None);
    let (scope, effects) = (&Scope::of(&unit), &Effects::default());
    let tracer = Tracer { cx, origin: *origin, scope, libraries: &[], effects };
    let traced = tracer.trace(std::slice::from_ref(path))?;
    list_sources(&mut unit, &traced);
    complete(cx, &mut unit, &traced)?;
    Ok(unit)
}
