//! Runs the stages of a migration, and holds its result.
//!
//! There is one evaluation for the default configuration, and one for each of the project's own
//! version identifiers. Within an evaluation, the project is translated for one platform after
//! another, until every platform is known to be like one that has been tried.

use super::emit::emit;
use super::evaluate::{Context, PackageNames, package_name};
use super::join::{self, DEFAULT_CONFIGURATION, Evaluation, Item};
use super::platforms::{self, PlatformSet, Scenario};
use super::read::{Conf, Origin, SourceTree, StatementKind};
use super::report::{Report, Reporter};
use super::status::Status;
use super::translate::{Outcome, Unit};
use super::{paths, rules};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, Source, shown};
use crate::recipe::{Key, Platform, Recipe};
use crate::ui::Ui;
use crate::{files, text};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The limit on configurations, each of which costs an evaluation of the whole project.
const MOST_CONFIGURATIONS: usize = 64;

/// A DSSS project as a recipe, with the report on how it got there.
pub struct Migration {
    /// The folder of the top dsss.conf, where the recipe belongs.
    pub dir: PathBuf,
    pub recipe: Recipe,
    pub report: Report,
    /// Every file and folder whose change could alter the result.
    pub read: Vec<PathBuf>,
    /// The outcomes of the default configuration.
    outcomes: Vec<(PlatformSet, Outcome)>,
}

impl Migration {
    /// What each package compiles on a platform, in the default configuration.
    pub fn units(&self, platform: &Platform) -> &[Unit] {
        let index = platforms::nearest(platform);
        let found = self.outcomes.iter().find(|(set, _)| set.contains(index));
        found.map_or(&[], |(_, outcome)| &outcome.units)
    }

    /// Warns if any line is left for the owner. This is for commands that use the recipe without
    /// showing the report.
    pub fn warn_of_what_is_left(&self, ui: &dyn Ui) {
        let mut left = self.report.lines.iter().filter(|line| line.status == Status::Manual);
        let Some(first) = left.next() else { return };
        let others = match left.count() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let place = format!("{}:{}", shown(&self.dir.join(&first.file)), first.line);
        let warning = Diagnostic::new(format!("{place}{others} could not be migrated in full"));
        ui.warn(warning.help("`dubseal migrate --dry-run` says what is left"));
    }
}

/// Migrates the project whose top dsss.conf is at `path`.
pub fn migrate(path: &Path, ui: &dyn Ui) -> Result<Migration> {
    let path = files::normalize(&std::path::absolute(path).reading(path)?);
    migrate_source(text::read(&path, ui)?, ui)
}

/// Migrates a dsss.conf that has been read already. The source's path must be absolute.
pub fn migrate_source(source: Arc<Source>, ui: &dyn Ui) -> Result<Migration> {
    let dir = source.path.parent().unwrap_or(&source.path).to_owned();
    let name = source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let tree = SourceTree::new(dir.clone(), ui);
    let reporter = Reporter::default();
    let names = PackageNames::default();
    let conf = tree.add_conf(&name, source)?;

    let mut evaluations = evaluate(&tree, &reporter, &names, &conf)?;
    if !outcomes(&evaluations).any(Outcome::has_content) {
        return Err(nothing_to_build(&tree, &conf));
    }
    let identity = identity(&evaluations, &reporter, &dir);
    let mut root = join::arrange(&mut evaluations, &names, &reporter);
    root.body.items.extend(identity);
    let recipe = Recipe::build(emit(&tree, &root), ui)?;

    let report = reporter.finish(&tree.confs(), &unsupplied_modules(&evaluations));
    let outcomes = evaluations.swap_remove(0).outcomes;
    Ok(Migration { dir, recipe, report, read: tree.read(), outcomes })
}

fn outcomes(evaluations: &[Evaluation]) -> impl Iterator<Item = &Outcome> {
    evaluations.iter().flat_map(|evaluation| &evaluation.outcomes).map(|(_, outcome)| outcome)
}

/// The missing modules that some target imports without depending on a package that has them.
fn unsupplied_modules(evaluations: &[Evaluation]) -> BTreeSet<&str> {
    let mut unsupplied = BTreeSet::new();
    for unit in evaluations.iter().flat_map(Evaluation::units) {
        for module in &unit.missing {
            let package = rules::import(module).and_then(|rule| rule.package.as_deref());
            if !package.is_some_and(|package| unit.settings.has(Key::Dependencies, package)) {
                unsupplied.insert(module.as_str());
            }
        }
    }
    unsupplied
}

/// Translates the project for every scenario. The default configuration comes first.
fn evaluate(
    tree: &SourceTree,
    reporter: &Reporter,
    names: &PackageNames,
    conf: &Conf,
) -> Result<Vec<Evaluation>> {
    // The identifiers that each configuration sets. The list grows as it is worked through.
    let mut wanted = vec![Vec::new()];
    let mut evaluations = Vec::new();
    while let Some(identifiers) = wanted.get(evaluations.len()).cloned() {
        let mut left = PlatformSet::ALL;
        let mut outcomes = Vec::new();
        while let Some(platform) = left.first() {
            let scenario = &Scenario::new(platform, &identifiers);
            let outcome = Outcome::of(&Context { tree, reporter, names, scenario }, conf)?;
            outcomes.push((scenario.alike() & left, outcome));
            left = left - scenario.alike();
        }
        let name = if identifiers.is_empty() {
            DEFAULT_CONFIGURATION.into()
        } else {
            identifiers.join("-")
        };
        evaluations.push(Evaluation { name, outcomes });
        // A subdir that only this evaluation enters may bring identifiers of its own.
        for conf in tree.confs() {
            add_configurations(&conf, reporter, &mut wanted)?;
        }
    }
    Ok(evaluations)
}

/// Adds a configuration for each of the project's own identifiers that a file tests, and for each
/// combination of them that a nested block needs.
fn add_configurations(
    conf: &Conf,
    reporter: &Reporter,
    wanted: &mut Vec<Vec<String>>,
) -> Result<()> {
    let is_own = |name: &str| rules::version(name).is_none();
    for statement in &conf.statements {
        if statement.kind != StatementKind::Block || !statement.text.contains("version") {
            continue;
        }
        let Some((name, _)) = statement.conditions.last() else { continue };
        if !is_own(name) {
            continue;
        }
        let message = format!("DUB has no platform for {name}, so a configuration sets it");
        reporter.note(
            Origin { file: conf.index, line: statement.line },
            Status::Translated,
            message,
        );

        let mut combination = BTreeSet::from([name.clone()]);
        for (outer, is_set) in &statement.conditions {
            if *is_set && is_own(outer) {
                combination.insert(outer.clone());
            }
        }
        for identifiers in [vec![name.clone()], combination.into_iter().collect()] {
            if !wanted.contains(&identifiers) {
                wanted.push(identifiers);
            }
        }
        if wanted.len() > MOST_CONFIGURATIONS {
            let message = format!("this needs more than {MOST_CONFIGURATIONS} configurations");
            let error = Error::input(message).at(conf.position(statement.line));
            return Err(error.help("remove the version blocks that are no longer used"));
        }
    }
    Ok(())
}

/// The error for a dsss.conf that gives no package in any scenario.
fn nothing_to_build(tree: &SourceTree, conf: &Conf) -> Error {
    let mut headers = Vec::new();
    for statement in &conf.statements {
        if let StatementKind::Header(name) = &statement.kind
            && !["", "*"].contains(&name.as_str())
        {
            headers.push((statement.line, name.split('+').next().unwrap_or_default()));
        }
    }
    let Some(&(first_line, _)) = headers.first() else {
        let error = Error::input(format!("{} has no section", shown(&conf.source.path)));
        return error.help("add `[app.d]` for a program or `[folder]` for a library");
    };
    let moved = headers.iter().find_map(|&(line, written)| {
        let path = paths::join(".", written);
        let hint = tree.moved_hint(&path).filter(|_| tree.spelling(&path).is_none())?;
        Some((line, format!("{path} does not exist, but {hint}; correct the header")))
    });
    let usual =
        "paths start at the folder of dsss.conf; restore the sources, or correct the headers";
    let (line, help) = moved.unwrap_or((first_line, usual.to_owned()));
    let error = Error::input("none of the sections names sources that exist");
    error.at(conf.position(line)).help(help)
}

/// The package's name and version. A recipe cannot make them conditional, so the first of each is
/// kept.
fn identity(evaluations: &[Evaluation], reporter: &Reporter, dir: &Path) -> Vec<Item> {
    let mut items: Vec<Item> = Vec::new();
    for entry in outcomes(evaluations).flat_map(|outcome| &outcome.identity.entries) {
        match (items.iter().find(|item| item.key == entry.key), entry.origin) {
            (None, _) => items.push(Item::new(entry, "")),
            (Some(kept), Some(origin)) if kept.value != entry.value => {
                let advice =
                    format!("a package has only one; check that \"{}\" will do", kept.value);
                reporter.note(origin, Status::Manual, advice);
            }
            _ => {}
        }
    }
    if !items.iter().any(|item| item.key == Key::Name) {
        let value = package_name(&dir.file_name().unwrap_or_default().to_string_lossy());
        items.push(Item::plain(Key::Name, value));
    }
    items
}
