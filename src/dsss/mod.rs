//! dsss.conf to a recipe.
//!
//! The project is evaluated as DSSS would have done on each platform and with each of its own
//! identifiers (`outcome`). The results are joined into one conditional recipe (`layout`, `emit`).
//! Nothing here runs a hook or writes a file.

mod body;
mod emit;
mod factor;
mod flags;
mod folders;
mod hooks;
mod layout;
mod library;
mod outcome;
mod paths;
mod platforms;
mod report;
mod rules;
mod sections;
mod shell;
mod steps;
mod syntax;
mod targets;
#[cfg(test)]
mod tests;
mod trace;
mod tree;
mod unit;
mod value;

pub use report::{Import, Line, Report, Status};
pub use rules::error as error_rule;
pub use unit::Unit;

use crate::diagnostic::{Diagnostic, Error, IoContext, Result, Source, shown};
use crate::recipe::{Key, Platform, Recipe};
use crate::ui::Ui;
use crate::{files, text};
use body::DEFAULT_CONFIGURATION;
use factor::Item;
use layout::Evaluation;
use platforms::{Set, World};
use report::{Ledger, Origin};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use syntax::Kind;
use tree::{Conf, Tree};
use unit::{Names, Role};

pub const CONF_NAME: &str = "dsss.conf";
/// Each costs an evaluation of the whole project.
const MOST_CONFIGURATIONS: usize = 64;

/// Whether a file is to be read as DSSS's, going by its name.
pub fn is_conf(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("conf"))
}

pub struct Migration {
    /// The folder of the top dsss.conf, where the recipe belongs.
    pub dir: PathBuf,
    pub recipe: Recipe,
    pub report: Report,
    /// Every file and folder whose change could alter the result.
    pub read: Vec<PathBuf>,
    /// Of the default configuration.
    outcomes: Vec<(Set, outcome::Outcome)>,
}

impl Migration {
    /// What each package compiles on a platform, in the default configuration.
    pub fn units(&self, platform: &Platform) -> &[Unit] {
        let index = platforms::nearest(platform);
        let found = self.outcomes.iter().find(|(set, _)| set.contains(index));
        found.map_or(&[], |(_, outcome)| &outcome.units)
    }

    /// For commands that use the recipe without showing the report.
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

/// What one evaluation works with.
struct Context<'a> {
    tree: &'a Tree<'a>,
    ledger: &'a Ledger,
    names: &'a Names,
    world: &'a World<'a>,
}

pub fn migrate(path: &Path, ui: &dyn Ui) -> Result<Migration> {
    let path = files::normalize(&std::path::absolute(path).reading(path)?);
    migrate_source(text::read(&path, ui)?, ui)
}

/// The source's path must be absolute.
pub fn migrate_source(source: Arc<Source>, ui: &dyn Ui) -> Result<Migration> {
    let dir = source.path.parent().unwrap_or(&source.path).to_owned();
    let name = source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let (tree, ledger, names) = (Tree::new(dir.clone(), ui), Ledger::default(), Names::default());
    let conf = tree.add_conf(&name, source)?;
    let mut evaluations = evaluate(&tree, &ledger, &names, &conf)?;
    refuse_if_empty(&evaluations, &tree, &conf)?;
    let identity = identity(&evaluations, &ledger, &dir);
    let mut root = layout::arrange(&mut evaluations, &names, &ledger);
    root.body.items.extend(identity);
    let recipe = Recipe::build(emit::emit(&tree, &root), ui)?;

    let report = ledger.report(&tree.confs(), &unsupplied_modules(&evaluations));
    let outcomes = evaluations.swap_remove(0).outcomes;
    Ok(Migration { dir, recipe, report, read: tree.read(), outcomes })
}

/// The missing modules that some target imports without depending on a package that has them.
fn unsupplied_modules(evaluations: &[Evaluation]) -> BTreeSet<&str> {
    let mut unsupplied = BTreeSet::new();
    let outcomes = evaluations.iter().flat_map(|evaluation| &evaluation.outcomes);
    for unit in outcomes.flat_map(|(_, outcome)| &outcome.units) {
        for module in &unit.missing {
            let package = rules::import(module).and_then(|rule| rule.package.as_deref());
            if !package.is_some_and(|package| unit.settings.has(Key::Dependencies, package)) {
                unsupplied.insert(module.as_str());
            }
        }
    }
    unsupplied
}

fn evaluate(tree: &Tree, ledger: &Ledger, names: &Names, conf: &Conf) -> Result<Vec<Evaluation>> {
    let (mut wanted, mut evaluations) = (vec![Vec::new()], Vec::new());
    while let Some(identifiers) = wanted.get(evaluations.len()).cloned() {
        let (mut left, mut outcomes) = (Set::ALL, Vec::new());
        while let Some(platform) = left.first() {
            let world = &World::new(platform, &identifiers);
            let outcome = outcome::evaluate(&Context { tree, ledger, names, world }, conf)?;
            outcomes.push((world.alike() & left, outcome));
            left = left - world.alike();
        }
        let name = if identifiers.is_empty() {
            DEFAULT_CONFIGURATION.into()
        } else {
            identifiers.join("-")
        };
        evaluations.push(Evaluation { name, outcomes });
        // A subdir that only this evaluation enters may bring identifiers of its own.
        for conf in tree.confs() {
            add_configurations(&conf, ledger, &mut wanted)?;
        }
    }
    Ok(evaluations)
}

/// Adds each of the project's own identifiers, and each combination that a nested block needs.
fn add_configurations(conf: &Conf, ledger: &Ledger, wanted: &mut Vec<Vec<String>>) -> Result<()> {
    for item in conf.items.iter().filter(|item| item.kind == Kind::Block) {
        let own = item.conditions.iter().filter(|(name, _)| rules::version(name).is_none());
        let set: BTreeSet<_> =
            own.clone().filter(|(_, set)| *set).map(|(name, _)| name.clone()).collect();
        let innermost = item.conditions.last().filter(|(name, _)| rules::version(name).is_none());
        let Some((name, _)) = innermost.filter(|_| item.text.contains("version")) else { continue };
        let mut with_it = set.clone();
        with_it.insert(name.clone());
        let message = format!("DUB has no platform for {name}, so a configuration sets it");
        ledger.note(Origin { file: conf.index, line: item.line }, Status::Translated, message);
        for identifiers in [vec![name.clone()], with_it.into_iter().collect()] {
            if !wanted.contains(&identifiers) {
                wanted.push(identifiers);
            }
        }
        if wanted.len() > MOST_CONFIGURATIONS {
            let message = format!("this needs more than {MOST_CONFIGURATIONS} configurations");
            let error = Error::input(message).at(conf.source.at_line(item.line, 1));
            return Err(error.help("remove the version blocks that are no longer used"));
        }
    }
    Ok(())
}

fn refuse_if_empty(evaluations: &[Evaluation], tree: &Tree, conf: &Conf) -> Result<()> {
    let mut outcomes = evaluations.iter().flat_map(|evaluation| &evaluation.outcomes);
    let has_content = |outcome: &outcome::Outcome| {
        outcome.units.iter().any(|unit| unit.role != Role::Helper)
            || !outcome.root.entries.is_empty()
    };
    if outcomes.any(|(_, outcome)| has_content(outcome)) {
        return Ok(());
    }
    let mut headers = Vec::new();
    for item in &conf.items {
        if let Kind::Header(name) = &item.kind
            && !["", "*"].contains(&name.as_str())
        {
            headers.push((item.line, name.split('+').next().unwrap_or_default()));
        }
    }
    let Some(&(first_line, _)) = headers.first() else {
        let error = Error::input(format!("{} has no section", shown(&conf.source.path)));
        return Err(error.help("add `[app.d]` for a program or `[folder]` for a library"));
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
    Err(error.at(conf.source.at_line(line, 1)).help(help))
}

/// The name and version, which no condition can change in a recipe.
fn identity(evaluations: &[Evaluation], ledger: &Ledger, dir: &Path) -> Vec<Item> {
    let outcomes = evaluations.iter().flat_map(|evaluation| &evaluation.outcomes);
    let mut items: Vec<Item> = Vec::new();
    for entry in outcomes.flat_map(|(_, outcome)| &outcome.identity.entries) {
        match (items.iter().find(|item| item.key == entry.key), entry.origin) {
            (None, _) => items.push(Item::new(entry, "")),
            (Some(kept), Some(origin)) if kept.value != entry.value => {
                let advice =
                    format!("a package has only one; check that \"{}\" will do", kept.value);
                ledger.note(origin, Status::Manual, advice);
            }
            _ => {}
        }
    }
    if !items.iter().any(|item| item.key == Key::Name) {
        let value = unit::package_name(&dir.file_name().unwrap_or_default().to_string_lossy());
        items.push(Item::plain(Key::Name, value));
    }
    items
}
