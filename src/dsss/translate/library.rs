//! Makes the package of a `library` or `sourcelibrary` section.
//!
//! A library is every `.d` file below its folder, less what `exclude` and other sections take away.
//! With `include`, it is the named files and whatever they import.

use super::conditions::Scope;
use super::draft::Draft;
use super::hooks::Effects;
use super::shell::Shell;
use super::target::{Target, written_target};
use super::trace::Tracer;
use super::unit::Unit;
use crate::diagnostic::Result;
use crate::dsss::evaluate::{Context, SectionType, Step};
use crate::dsss::paths;
use crate::dsss::read::Value;
use crate::dsss::status::Status;
use crate::glob;
use crate::recipe::Key;
use std::collections::BTreeMap;

/// Makes a library's package, unless the section has no files. `kind` is its DUB target type.
pub fn library(cx: &Context, step: &Step, kind: &str, effects: &Effects) -> Result<Option<Target>> {
    let section = &step.section;
    let origin = section.origin;
    let is_compiled = section.kind == SectionType::Library;
    let written = if is_compiled { written_target(cx, step) } else { None };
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
    let names_folder = settings.has(Key::SourcePaths, &section.path);
    for (path, hook) in &traced.files {
        let is_inside = *path == section.path || paths::is_below(path, &section.path);
        // DUB may list the folder before a hook has written its file.
        let is_found_by_dub = names_folder && hook.is_none();
        if include.is_some() || (is_inside && !is_found_by_dub) {
            settings.add(Key::SourceFiles, path, *hook);
            files.push(path.clone());
        }
    }
    files.sort();
    files.dedup();
    if files.is_empty() && effects.last_program.is_none() {
        let advice =
            "it has no D files, so it is left out, as in DSSS; restore them and migrate again";
        cx.reporter.note(origin, Status::Manual, advice);
        return Ok(None);
    }
    target.unit.files = files;
    target.complete(cx, step, &traced)?;
    cx.reporter.note(origin, Status::Translated, format!("a library: targetType \"{kind}\""));
    Ok(Some(target))
}

/// The name that DSSS gave a library with no `target`. Its second letter stands for the compiler.
fn default_name(cx: &Context, step: &Step) -> String {
    if written_target(cx, step).is_some() {
        return String::new();
    }
    let letter = if cx.scenario.is("gdc") {
        'G'
    } else if cx.scenario.is("dmd") {
        'D'
    } else {
        'O'
    };
    let name = paths::without_extension(&step.section.name).replace('/', "-");
    format!("D{letter}-{name}")
}

/// The files that a library's `include` names.
fn included(cx: &Context, step: &Step, include: &Value) -> Vec<String> {
    cx.reporter.translated(include, "sourceFiles, with what they import");
    let mut files = Vec::new();
    for word in include.words() {
        let pattern = paths::join(&step.dir, &word.text);
        let known = files.len();
        if pattern.contains(['*', '?']) {
            let dir = paths::split(&pattern).0;
            let all = cx.tree.sources(dir, &mut |_| false);
            files.extend(
                all.into_iter().filter(|path| glob::matches_without_braces(&pattern, path)),
            );
        } else {
            let find = |path: &str| cx.tree.spelling(path).filter(|path| cx.tree.is_file(path));
            files.extend(find(&pattern).or_else(|| find(&format!("{pattern}.d"))));
        }
        if files.len() == known {
            let advice = cx.tree.missing_advice(&pattern);
            cx.reporter.manual(&word, format!("{pattern} does not exist; {advice}"));
        }
    }
    files
}

/// Selects a folder's files as DSSS did, and returns them. `settings` gets the `sourcePaths` and
/// `excludedSourceFiles` with which DUB selects the same.
fn folder(cx: &Context, step: &Step, settings: &mut Draft, effects: &Effects) -> Vec<String> {
    let dir = &step.section.path;
    settings.add(Key::SourcePaths, dir, None);
    let words = step.section.get("exclude").map(Value::words).unwrap_or_default();
    let patterns: Vec<_> =
        words.iter().map(|word| (paths::join(&step.dir, &word.text), word)).collect();
    let excluding = |path: &str| {
        patterns.iter().find(|(pattern, _)| glob::matches_without_braces(pattern, path))
    };
    let mut exclude = |value: String, word: Option<&Value>| {
        let message = format!("excludedSourceFiles \"{value}\"");
        if let Some(word) = word {
            cx.reporter.translated(word, &message);
        }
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
        cx.reporter.unused(word, format!("{pattern} matches no file of the library"));
        let is_used = |value: &str| {
            value == pattern || glob::matches_without_braces(pattern, paths::split(value).0)
        };
        if !settings.values(Key::ExcludedSourceFiles).any(is_used) {
            cx.reporter.obsolete(word, format!("{pattern}: it excludes nothing more"));
        }
    }
    files
}

/// The commands that install a source library. DUB builds nothing for it, so nothing else would.
pub fn install_sources(cx: &Context, step: &Step, unit: &Unit) -> Vec<String> {
    let shell = Shell { scenario: cx.scenario, installing: true };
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
