//! Checks the lock against the recipes, offline.
//!
//! The resolver does the comparing. This module gives it the recipes: those of folders, and those
//! of the vendored packages that are at hand. A package that is not is taken on the lock's word.

use super::contents::PackageDirs;
use super::problem::{self, Problem};
use super::recipe_cache::{RecipeCache, container};
use crate::diagnostic::{Diagnostic, Result, shown};
use crate::lock::{Choice, FetchedTools, Layout, Lock, PackagePath, Selections};
use crate::project::Package;
use crate::resolve::{self, Mismatch, Recipes, Resolution, Summary};
use crate::ui::Ui;
use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

/// The graphs that the lock leads to, and where it disagrees with the recipes.
pub fn with_lock(
    root: &Package,
    lock: &Lock,
    recipes: &RecipeCache,
    dirs: &PackageDirs,
) -> Result<(Resolution, Vec<Problem>)> {
    let locked =
        LockedRecipes { project: &root.dir, lock, recipes, dirs, gone: RefCell::default() };
    let summary = Summary::of_root(root, &lock.fetched)?;
    let (resolution, mut mismatches) = resolve::fit(&summary, lock, &locked)?;
    mismatches.extend(locked.gone.take());
    Ok((resolution, mismatches.into_iter().map(Problem::from).collect()))
}

/// The graph of a project that has no lock. It is an error if that needs more than folders.
pub fn without_lock(root: &Package, recipes: &RecipeCache, ui: &dyn Ui) -> Result<Resolution> {
    let selections = Selections::find(&root.dir, ui)?;
    let summary = Summary::of_root(root, &FetchedTools::new())?;
    resolve::without_lock(&summary, selections.as_ref(), recipes)
}

/// The lock, if it fits the recipes as far as can be told without its archives. A project that
/// needs no lock gets the one that `lock` would write.
pub fn fitting_lock(root: &Package, ui: &dyn Ui) -> Result<Lock> {
    let layout = Layout::of(root);
    let recipes = RecipeCache::new(&layout.dir, ui);
    if let Some(lock) = Lock::read(&layout.lock, ui)? {
        let (_, problems) = with_lock(root, &lock, &recipes, &PackageDirs::new())?;
        problem::refuse(problems)?;
        return Ok(lock);
    }
    let mut lock = Lock::default();
    for (name, node) in without_lock(root, &recipes, ui)?.project.nodes {
        if let Choice::Path(folder) = &node.choice {
            lock.packages.insert(name, node.folder_entry(folder));
        }
    }
    Ok(lock)
}

/// Warns if dub would build other versions than the lock has, as it does after `dub upgrade`.
pub fn warn_of_drift(selections: &Selections, lock: &Lock, ui: &dyn Ui) {
    let names = selections.disagreements(&lock.packages).join(", ");
    if !names.is_empty() {
        let message = format!("{} differs from the lock in {names}", shown(&selections.path));
        let help = "dub would build something else; run `dubseal lock`";
        ui.warn(Diagnostic::new(message).help(help));
    }
}

/// The recipes of what a lock has chosen.
struct LockedRecipes<'a> {
    project: &'a Path,
    lock: &'a Lock,
    recipes: &'a RecipeCache<'a>,
    dirs: &'a PackageDirs,
    /// Locked folders that turned out not to exist.
    gone: RefCell<Vec<Mismatch>>,
}

impl Recipes for LockedRecipes<'_> {
    fn summary(&self, name: &str, choice: &Choice, owner: Option<&Choice>) -> Result<Arc<Summary>> {
        if let Some((container, container_choice)) = container(name, choice, owner) {
            return match self.dirs.get(&container_choice.label(container)) {
                Some(top) => self.recipes.summary_within(name, choice, Some(top)),
                None => Ok(self.stand_in(name)),
            };
        }
        if let Choice::Path(PackagePath { path, .. }) = choice
            && !self.project.join(path).exists()
        {
            let message = format!("the lock has {name} at {path}, which does not exist");
            self.gone.borrow_mut().push(Mismatch::new(name, message));
            return Ok(self.stand_in(name));
        }
        self.recipes.summary_within(name, choice, None)
    }
}

impl LockedRecipes<'_> {
    fn stand_in(&self, name: &str) -> Arc<Summary> {
        let entries = self.lock.graphs().filter_map(|(_, packages)| packages.get(name));
        let dependencies = entries.flat_map(|entry| entry.dependencies.clone()).collect();
        Arc::new(Summary::stand_in(name, &dependencies))
    }
}
