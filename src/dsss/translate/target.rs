//! What the packages of binaries and libraries have in common.
//!
//! A `Target` starts with its section's flags, is given a place for its output, and is completed
//! once its imports have been traced.

use super::draft::Entry;
use super::flags;
use super::hooks::Command;
use super::trace::Traced;
use super::unit::{Role, Unit};
use crate::diagnostic::Result;
use crate::dsss::evaluate::{Context, Step};
use crate::dsss::read::Value;
use crate::dsss::{paths, report, rules};
use crate::recipe::Key;
use std::collections::BTreeSet;

/// A section's package, and what else it takes to build it.
pub struct Target {
    pub unit: Unit,
    /// The packages that its hooks build.
    pub helpers: Vec<Unit>,
    /// Commands to run just before it is compiled.
    pub before: Vec<Command>,
    /// Commands to run just after it is compiled.
    pub after: Vec<Command>,
    /// The libraries whose hooks must have run first.
    pub needs: Vec<String>,
}

impl Target {
    /// Starts a package with the section's flags. It is called `wish` if that name is free.
    pub fn start(cx: &Context, step: &Step, wish: &str) -> Self {
        let name = cx.names.get(&step.id(), wish, paths::split(&step.section.path).0);
        let role = if step.default { Role::Default } else { Role::Optional };
        let mut unit = Unit::new(name, step.section.origin, role);
        (unit.settings, unit.build_types) = flags::of_step(cx, step);
        let noinstall = step.section.get("noinstall");
        if let Some(value) = noinstall {
            cx.reporter.translated(value, "x:noInstall");
        }
        if !step.installs {
            unit.settings.add(Key::NoInstall, "true", noinstall.map(Value::origin));
        }
        Self { unit, helpers: Vec::new(), before: Vec::new(), after: Vec::new(), needs: Vec::new() }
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

    /// Adds what the sources ask for, and the dependencies that `requires` names.
    pub fn complete(&mut self, cx: &Context, step: &Step, traced: &Traced) -> Result<()> {
        add_traced(cx, &mut self.unit, traced)?;
        for word in &step.requires {
            self.require(cx, word, traced);
        }
        Ok(())
    }

    /// Translates one word of `requires`.
    fn require(&mut self, cx: &Context, word: &Value, traced: &Traced) {
        let name = &word.text;
        let Some(rule) = rules::requirement(name) else {
            let advice = "no DUB package is known for it; add a dependency if it is still needed";
            return cx.reporter.manual(word, format!("{name}: {advice}"));
        };
        let package = rule.certain_package();
        // A module that the project only adds to the package does not replace the package.
        let is_needed = package.is_some_and(|name| traced.settings.has(Key::Dependencies, name));
        if !is_needed && traced.found.iter().any(|module| rule.covers(module)) {
            cx.reporter.obsolete(word, format!("{name}: its modules are on the import path"));
        } else if let Some(package) = package {
            cx.reporter.translated(word, format!("{name}: dependency \"{package}\""));
            // With an origin, the dependency stays even if only some platforms import from it.
            let settings = &mut self.unit.settings;
            settings.remove(|entry| entry.key == Key::Dependencies && entry.value == package);
            settings.add(Key::Dependencies, package, word.origin());
        } else {
            let advice = report::advice(rule, None, false);
            cx.reporter.manual(word, format!("{name}: {advice}"));
        }
    }
}

/// The path in a section's `target`, without `.exe`, if it is a fixed file name.
pub fn written_target(cx: &Context, step: &Step) -> Option<String> {
    let value = step.section.get("target")?;
    let text = value.text.replace("$EXE_EXT", "");
    let text = text.strip_suffix(".exe").unwrap_or(&text);
    if text.contains('$') || matches!(paths::split(&paths::join(".", text)).1, "" | "." | "..") {
        cx.reporter.manual(value, "this is no fixed file name; set targetName and targetPath");
        return None;
    }
    cx.reporter.translated(value, "targetName and targetPath");
    Some(text.to_owned())
}

/// Adds the settings that a package's sources need.
pub fn add_traced(cx: &Context, unit: &mut Unit, traced: &Traced) -> Result<()> {
    unit.settings.extend(&traced.settings.entries);
    unit.lacks_modules = traced.lacks_modules;
    unit.missing = traced.missing.clone();
    for name in tested(cx, Key::Versions, &unit.files)? {
        // The recipe sets the identifiers that hold in this scenario and that no compiler sets.
        let is_ours = rules::version(&name).is_none_or(|rule| rule.define);
        if is_ours && !rules::is_reserved(&name) && cx.scenario.has(&name) {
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

/// The identifiers that the files' conditions test. `key` is `Versions` or `DebugVersions`.
pub fn tested<'a>(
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

/// Keeps the version identifiers of one target from reaching its siblings.
///
/// DUB passes identifiers down to a shared dependency, and from there up to every package that
/// uses it. Compiler flags stay where they are, so an identifier that would change a sibling is
/// turned into one.
pub fn keep_identifiers_apart(cx: &Context, units: &mut [Unit]) -> Result<()> {
    let may_share_dependency = |unit: &Unit| {
        let mut dependencies = unit.settings.values(Key::Dependencies);
        let has_dependency = dependencies.any(|name| !name.starts_with(':'));
        unit.role == Role::Default && (has_dependency || unit.lacks_modules)
    };
    let mut exposed: Vec<_> = units.iter_mut().filter(|unit| may_share_dependency(unit)).collect();
    for key in [Key::Versions, Key::DebugVersions] {
        let mut unwanted = BTreeSet::new();
        for unit in &exposed {
            let names = tested(cx, key, &unit.files)?.into_iter();
            unwanted.extend(names.filter(|name| !unit.settings.has(key, name)));
        }
        for unit in &mut exposed {
            let leaking =
                unit.settings.remove(|entry| entry.key == key && unwanted.contains(&entry.value));
            for entry in leaking {
                let flag = identifier_flag(cx, key, &entry.value);
                unit.settings.add(Key::Dflags, flag, entry.origin);
            }
        }
    }
    Ok(())
}

/// The flag with which the scenario's compiler sets a version or debug identifier.
fn identifier_flag(cx: &Context, key: Key, identifier: &str) -> String {
    let option = if key == Key::Versions { "version" } else { "debug" };
    if cx.scenario.is("ldc") {
        format!("-d-{option}={identifier}")
    } else if cx.scenario.is("gdc") {
        format!("-f{option}={identifier}")
    } else {
        format!("-{option}={identifier}")
    }
}
