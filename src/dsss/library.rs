//! The package of a `library` or `sourcelibrary` section.

use super::hooks::Effects;
use super::report::{Origin, Status};
use super::sections::Type;
use super::shell::{self, Shell};
use super::steps::Step;
use super::targets::{self, Target};
use super::trace::{Scope, Tracer};
use super::unit::{Draft, Role, Unit};
use super::value::Value;
use super::{Context, paths};
use crate::diagnostic::Result;
use crate::recipe::Key;
use std::collections::BTreeMap;

/// `kind` is the DUB target type. `None` if the section has no files.
pub fn library(cx: &Context, step: &Step, kind: &str, effects: &Effects) -> Result<Option<Target>> {
    let (section, origin) = (&step.section, step.section.origin);
    let is_compiled = section.kind == Type::Library;
    let written = is_compiled.then(|| targets::written_target(cx, step)).flatten();
    let wish = written.as_deref().unwrap_or(paths::without_extension(&section.path));
    let mut target = Target::start(cx, step, paths::split(wish).1);
    let settings = &mut target.unit.settings;
    settings.set(Key::TargetType, kind, None);
    let include = section.get("include");
    let mut files = match include {
        Some(include) => included(cx, step, include),
        None if cx.tree.is_dir(&section.path) => folder(cx, step, settings, effects),
        None => vec![section.path.clone()],
    };
    if is_compiled {
        target.place(cx, step, &default_name(cx, step));
    }

    let scope = Scope::of(&target.unit);
    let traced = Tracer { cx, origin, scope: &scope, libraries: &[], effects }.trace(&files)?;
    let settings = &mut target.unit.settings;
    let walks = settings.has(Key::SourcePaths, &section.path);
    for (path, hook) in &traced.files {
        let is_inside = *path == section.path || paths::is_below(path, &section.path);
        if include.is_some() || is_inside && (hook.is_some() || !walks) {
            settings.add(Key::SourceFiles, path, *hook);
            files.push(path.clone());
        }
    }
    files.sort();
    files.dedup();
    if files.is_empty() && effects.last_program.is_none() {
        let advice =
            "it has no D files, so it is left out, as in DSSS; restore them and migrate again";
        cx.ledger.note(origin, Status::Manual, advice);
        return Ok(None);
    }
    target.unit.files = files;
    target.complete(cx, step, &traced)?;
    cx.ledger.note(origin, Status::Translated, format!("a library: targetType \"{kind}\""));
    Ok(Some(target))
}

fn default_name(cx: &Context, step: &Step) -> String {
    if targets::written_target(cx, step).is_some() {
        return String::new();
    }
    let letter = [("gdc", 'G'), ("dmd", 'D')].into_iter().find(|(name, _)| cx.world.is(name));
    let name = paths::without_extension(&step.section.name).replace('/', "-");
    format!("D{}-{name}", letter.map_or('O', |(_, letter)| letter))
}

fn included(cx: &Context, step: &Step, include: &Value) -> Vec<String> {
    cx.ledger.translated(include, "sourceFiles, with what they import");
    let mut files = Vec::new();
    for word in include.words() {
        let pattern = paths::join(&step.dir, &word.text);
        let known = files.len();
        if pattern.contains(['*', '?']) {
            let dir = paths::split(&pattern).0;
            let all = cx.tree.sources(dir, &mut |_| false);
            files.extend(all.into_iter().filter(|path| paths::matches(&pattern, path)));
        } else {
            files.extend(
                [&pattern, &format!("{pattern}.d")]
                    .into_iter()
                    .find_map(|path| cx.tree.spelling(path).filter(|path| cx.tree.is_file(path))),
            );
        }
        if files.len() == known {
            let advice = cx.tree.missing_advice(&pattern);
            cx.ledger.manual(&word, format!("{pattern} does not exist; {advice}"));
        }
    }
    files
}

/// Selects a folder's files as DSSS did, and returns them.
fn folder(cx: &Context, step: &Step, settings: &mut Draft, effects: &Effects) -> Vec<String> {
    let dir = &step.section.path;
    settings.add(Key::SourcePaths, dir, None);
    let words = step.section.get("exclude").map(Value::words).unwrap_or_default();
    let patterns: Vec<_> =
        words.iter().map(|word| (paths::join(&step.dir, &word.text), word)).collect();
    let excluding = |path: &str| patterns.iter().find(|(pattern, _)| paths::matches(pattern, path));
    let mut exclude = |value: String, word: Option<&Value>| {
        let message = format!("excludedSourceFiles \"{value}\"");
        word.inspect(|word| cx.ledger.translated(word, &message));
        settings.add(Key::ExcludedSourceFiles, value, word.map(Value::origin));
    };
    let mut files = cx.tree.sources(dir, &mut |inner| {
        let word = excluding(inner).map(|&(_, word)| word);
        let enters = word.is_none() && !step.siblings.contains(inner);
        if !enters {
            exclude(format!("{inner}/*"), word);
        }
        enters
    });
    let written = effects.written.iter().map(|(path, _)| path);
    files.extend(written.filter(|path| paths::is_below(path, dir)).cloned());
    files.retain(|path| {
        let is_program = || cx.tree.scan(path).is_ok_and(|scan| scan.has_main);
        match excluding(path) {
            Some((pattern, word)) => exclude(pattern.clone(), Some(word)),
            None if step.siblings.contains(path) && is_program() => exclude(path.clone(), None),
            None => return true,
        }
        false
    });
    for (pattern, word) in &patterns {
        cx.ledger.unused(word, format!("{pattern} matches no file of the library"));
        let is_used =
            |value: &str| value == pattern || paths::matches(pattern, paths::split(value).0);
        if !settings.values(Key::ExcludedSourceFiles).any(is_used) {
            cx.ledger.obsolete(word, format!("{pattern}: it excludes nothing more"));
        }
    }
    files
}

/// DSSS makes a `shared` library twice, static and shared, and a package has one output. So one
/// package's hook builds the other; a project's only target is the shared one.
pub fn share(cx: &Context, step: &Step, target: &mut Target, is_alone: bool) {
    let Some(shared) = step.section.get("shared") else { return };
    let origin = shared.origin();
    let mut helper = target.unit.clone();
    let wish = format!("{}-{}", helper.name, if is_alone { "static" } else { "shared" });
    helper.name = cx.names.get(&format!("twin\n{wish}"), &wish, "");
    helper.role = Role::Helper;
    helper.settings.remove(|entry| entry.key == Key::NoInstall);
    cx.ledger.translated(shared, format!("a dynamicLibrary; a hook builds :{}", helper.name));
    target.after.push((shell::build(&helper.name), origin));

    let text = |key| helper.settings.values(key).next().map(str::to_owned);
    let (dir, name) = (text(Key::TargetPath).unwrap_or(".".into()), text(Key::TargetName));
    let (major, versions) = versions(cx, step);
    let dynamic = if is_alone { &mut target.unit } else { &mut helper };
    dynamic.settings.set(Key::TargetType, "dynamicLibrary", origin);
    if let Some(soversion) = step.section.get("soversion") {
        let soname = format!("-soname=lib{}.so{major}", name.unwrap_or_default());
        let takes_soname = cx.world.is_any(&["linux", "freebsd"]);
        set_soname(dynamic, takes_soname.then_some(&soname), soversion.origin());
    }
    // The name comes from DUB, so that one command serves every compiler.
    let shell = Shell { world: cx.world, installing: true };
    let install = if cx.world.is("windows") {
        shell.install(&[paths::join(&dir, "$DUB_TARGET_NAME.*")], "$LIB_PREFIX")
    } else {
        let stem = shell.word(&paths::join(&dir, "lib$DUB_TARGET_NAME"));
        let versions: Vec<_> = versions.iter().map(|version| shell.literal(version)).collect();
        let link = format!("ln -sf \"lib$$DUB_TARGET_NAME.so\" {stem}.so.$$v");
        let links =
            format!("[ ! -f {stem}.so ] || for v in {}; do {link}; done", versions.join(" "));
        target.after.push((links, origin));
        target.unit.settings.add(Key::PostCleanCommands, format!("rm -f {stem}.so.*"), origin);
        format!("mkdir -p \"$$LIB_PREFIX\" && cp -fP {stem}.* \"$$LIB_PREFIX\"")
    };
    if step.installs {
        target.unit.settings.add(Key::PostInstallCommands, install, origin);
    }
    target.helpers.push(helper);
}

/// Plain `lflags` would also reach the programs that depend on the library, and break them. Those
/// of a build type hold only where the library itself is what is built.
fn set_soname(unit: &mut Unit, flag: Option<&String>, origin: Origin) {
    let usual: [&[&str]; 2] = [&["debugMode", "debugInfo"], &["releaseMode", "optimize", "inline"]];
    for (build_type, options) in unit.build_types.iter_mut().zip(usual) {
        let draft = build_type.get_or_insert_with(|| Draft::with_options(options));
        flag.inspect(|flag| draft.add(Key::Lflags, flag.replace('$', "$$"), origin));
    }
}

/// What follows `.so` in the soname, and each leading part of `soversion`.
fn versions(cx: &Context, step: &Step) -> (String, Vec<String>) {
    let written = step.section.get("soversion").filter(|value| !value.text.is_empty());
    written.inspect(|value| cx.ledger.translated(value, "the soname, and links to the library"));
    let parts: Vec<_> = written.map_or("0.0.0", |value| &value.text).split('.').collect();
    // DSSS drops two parts, unless there is only one.
    let kept = &parts[..parts.len().checked_sub(2).unwrap_or(1)];
    let major = kept.iter().map(|part| format!(".{part}")).collect();
    (major, (1..=parts.len()).map(|length| parts[..length].join(".")).collect())
}

/// The commands that install a source library, which no package builds.
pub fn install_sources(cx: &Context, step: &Step, unit: &Unit) -> Vec<String> {
    let shell = Shell { world: cx.world, installing: true };
    let from_conf = |path: &str| paths::relative(&step.dir, path).to_owned();
    let dir = &step.section.path;
    let is_inside = *dir == step.dir || paths::is_below(dir, &step.dir);
    if is_inside && unit.settings.has(Key::SourcePaths, dir) {
        let excluded: Vec<_> =
            unit.settings.values(Key::ExcludedSourceFiles).map(from_conf).collect();
        return vec![shell.in_dir(&step.dir, shell.install_sources(&from_conf(dir), &excluded))];
    }
    let mut folders = BTreeMap::<_, Vec<_>>::new();
    for file in &unit.files {
        folders.entry(paths::split(file).0).or_default().push(file);
    }
    let install = |(dir, files): (&str, Vec<_>)| {
        shell.install(&files, &paths::join("$INCLUDE_PREFIX", &from_conf(dir)))
    };
    folders.into_iter().map(install).collect()
}
