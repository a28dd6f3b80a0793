//! Makes the package of a `binary` section, or of a script that a hook runs.
//!
//! A program is its main file and whatever that imports, and never a whole folder. Most of this
//! module is about programs that use a library of the same project.

use super::conditions::Scope;
use super::draft::{Draft, Entry};
use super::hooks::{Effects, Script};
use super::target::{Target, add_traced, tested, written_target};
use super::trace::{Library, Traced, Tracer};
use super::unit::{HELPER_DIR, Role, Unit};
use super::{flags, shell};
use crate::diagnostic::Result;
use crate::dsss::evaluate::{Context, Step};
use crate::dsss::status::Status;
use crate::dsss::{paths, rules};
use crate::recipe::Key;

/// Makes the package of a program. `effects` are those of the hooks that have run before it is
/// compiled.
pub fn binary(
    cx: &Context,
    step: &Step,
    libraries: &[Library],
    effects: &Effects,
) -> Result<Target> {
    let main = &step.section.path;
    let origin = step.section.origin;
    let stem = paths::without_extension(step.section.name.split('+').next().unwrap_or_default());
    // DSSS gave `[app.d+name]` no usable target.
    let default = step.section.variant().map_or(stem.to_owned(), |name| format!("{stem}-{name}"));
    let wish = written_target(cx, step).unwrap_or_else(|| default.clone()).replace('\\', "/");
    let mut target = Target::start(cx, step, paths::split(&wish).1);
    target.place(cx, step, &default);

    let settings = &mut target.unit.settings;
    let named =
        settings.remove(|entry| entry.key == Key::SourceFiles && entry.value.ends_with(".d"));
    let mut first = vec![main.clone()];
    first.extend(named.into_iter().map(|entry| entry.value));
    // A flag such as `-lib` makes the section something other than a program.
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

    let note = |status, message: String| cx.reporter.note(origin, status, message);
    note(Status::Translated, format!("a program: {main} and what it imports"));
    let output = paths::join(&step.dir, &wish);
    if kind.is_none() && cx.tree.is_dir(&output) {
        note(Status::Manual, format!("{output} is a folder; except on Windows, change targetName"));
    }
    Ok(target)
}

/// Gives a program the files that tracing found.
fn list_sources(unit: &mut Unit, traced: &Traced) {
    for (path, hook) in &traced.files {
        if !unit.settings.has(Key::MainSourceFile, path) {
            unit.settings.add(Key::SourceFiles, path, *hook);
        }
    }
    unit.files = traced.files.keys().cloned().collect();
}

/// Lets a program use a library of the project.
///
/// A DUB dependency would pass version identifiers both ways, so the program compiles the files
/// that it imports itself. If the identifiers of the two clash, or the program links the library
/// without importing from it, it links a separate build of the library instead.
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
    let ours = &mut target.unit.settings;
    let theirs = &library.unit.settings;
    ours.extend(theirs.of(Key::ImportPaths).chain(theirs.of(Key::StringImportPaths)));
    // The library's identifiers that the program must set in order to compile its files.
    let mut borrowed = Vec::new();
    let mut clashes = used.is_empty();
    for key in [Key::Versions, Key::DebugVersions] {
        let tested_by_library = tested(cx, key, used.iter().copied())?;
        let tested_by_program = tested(cx, key, others.iter().copied())?;
        let affects_library =
            |entry: &&Entry| entry.origin.is_some() && tested_by_library.contains(&entry.value);
        clashes |= ours.of(key).filter(affects_library).any(|entry| !theirs.has(key, &entry.value));
        for entry in theirs.of(key).filter(affects_library) {
            if !ours.has(key, &entry.value) {
                clashes |= tested_by_program.contains(&entry.value);
                borrowed.push(entry);
            }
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

/// Has a hook build a copy of the library, and links the program with that archive.
fn link_archive(cx: &Context, target: &mut Target, library: &Library) {
    let name = &library.unit.name;
    let origin = target.unit.origin;
    let mut helper = library.unit.clone();
    helper.name = cx.names.get(&format!("link\n{name}"), &format!("{name}-archive"), "");
    helper.role = Role::Helper;
    helper.settings.remove(|entry| entry.key == Key::NoInstall);
    helper.settings.set(Key::TargetType, "staticLibrary", None);
    helper.settings.set(Key::TargetName, &helper.name, None);
    helper.settings.set(Key::TargetPath, HELPER_DIR, None);
    let archive = if cx.scenario.is("windows") {
        format!("{HELPER_DIR}/{}.lib", helper.name)
    } else {
        format!("{HELPER_DIR}/lib{}.a", helper.name)
    };
    target.unit.settings.add(Key::SourceFiles, archive, origin);
    target.before.push((shell::build(&helper.name), origin));
    target.needs.push(name.clone());
    target.helpers.push(helper);
    let message = format!("links a build of :{name} of its own, so that their flags stay apart");
    cx.reporter.note(origin, Status::Translated, message);
}

/// Whether `name`, as in `-llNAME`, stands for this library.
fn is_called(library: &Library, name: &str) -> bool {
    // The second letter of a default name stands for the compiler.
    let rest = |name| ["DD-", "DG-", "DO-"].iter().find_map(|start| str::strip_prefix(name, start));
    let mut own = library.unit.settings.values(Key::TargetName);
    own.any(|own| own == name || rest(own).is_some() && rest(own) == rest(name))
}

/// Tidies a program's `libs`. Those that are now built from source are dropped, and the linker is
/// told where to find those that lie in the project.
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
        cx.reporter.note(entry.origin.unwrap_or(step.section.origin), Status::Obsolete, message);
    }
    for entry in settings.of(Key::Libs).filter(|entry| rules::requirement(&entry.value).is_some()) {
        let advice = format!("remove libs \"{}\" once a DUB package replaces it", entry.value);
        cx.reporter.note(entry.origin.unwrap_or(step.section.origin), Status::Manual, advice);
    }
    let is_here = |name: &str| {
        let mut files = ["a", "so"].map(|extension| format!("lib{name}.{extension}")).into_iter();
        files.any(|file| effects.mentions(&file) || cx.tree.is_file(&paths::join(&step.dir, &file)))
    };
    let search = format!("-L{}", flags::for_linker(&step.dir));
    let needs_path = settings.values(Key::Libs).any(is_here) && !settings.has(Key::Lflags, &search);
    if needs_path && cx.scenario.is("posix") {
        settings.add(Key::Lflags, search, None);
    }
}

/// Makes the package of a `.d` file that a hook compiles and runs.
pub fn script(cx: &Context, script: &Script) -> Result<Unit> {
    let Script { package, path, dir, origin } = script;
    let mut unit = Unit::new(package.clone(), *origin, Role::Helper);
    unit.settings.add(Key::TargetType, "executable", None);
    unit.settings.add(Key::TargetPath, HELPER_DIR, None);
    unit.settings.add(Key::WorkingDirectory, dir, None);
    unit.settings.add(Key::MainSourceFile, path, None);
    unit.settings.add(Key::ImportPaths, dir, None);
    let scope = &Scope::of(&unit);
    let effects = &Effects::default();
    let tracer = Tracer { cx, origin: *origin, scope, libraries: &[], effects };
    let traced = tracer.trace(std::slice::from_ref(path))?;
    list_sources(&mut unit, &traced);
    add_traced(cx, &mut unit, &traced)?;
    Ok(unit)
}
