//! The `verify` command: every check there is, offline, trusting nothing from earlier runs.

use super::contents::{self, Vendored};
use super::folder::{self, Access};
use super::problem::{Checked, Problem, ProblemKind};
use super::recipe_cache::RecipeCache;
use super::scratch::Scratch;
use super::{fit, patch};
use crate::cache::Cache;
use crate::diagnostic::{Error, ErrorKind, IoContext, Result};
use crate::lock::{Layout, Lock, Selections};
use crate::project::Package;
use crate::ui::Ui;
use serde::Serialize;
use std::path::PathBuf;

/// What `verify` found.
#[derive(Serialize)]
pub struct Report {
    pub ok: bool,
    /// How many archives the lock names.
    pub archives: usize,
    pub problems: Vec<Problem>,
}

impl Report {
    fn new(archives: usize, problems: Vec<Problem>) -> Self {
        Self { ok: problems.is_empty(), archives, problems }
    }
}

/// Hashes every archive and every file in it, applies every patch, and walks every graph.
pub fn verify(root: &Package, cache: Option<&Cache>, ui: &dyn Ui) -> Result<Report> {
    let layout = Layout::of(root);
    let _turn = folder::take_turn(&layout, Access::Read, ui);
    let recipes = RecipeCache::new(&layout.dir, ui);
    let Some(lock) = Lock::read(&layout.lock, ui)? else {
        return verify_without_lock(root, &recipes, ui);
    };
    let scratch = Scratch::new(cache)?;
    let (dirs, mut problems) =
        contents::open_all(&layout, &lock, |vendored| check_in_scratch(vendored, &scratch))?;
    let (_, stale) = fit::with_lock(root, &lock, &recipes, &dirs)?;
    problems.extend(stale);

    patch::warn_of_unlocked(&layout, &lock, ui);
    if let Ok(Some(selections)) = Selections::find(&layout.dir, ui) {
        fit::warn_of_drift(&selections, &lock, ui);
    }
    Ok(Report::new(lock.archives().len(), problems))
}

fn verify_without_lock(root: &Package, recipes: &RecipeCache, ui: &dyn Ui) -> Result<Report> {
    match fit::without_lock(root, recipes, ui) {
        Ok(_) => Ok(Report::new(0, Vec::new())),
        Err(Error { kind: ErrorKind::Failed, diagnostic }) => {
            let problem = Problem { kind: ProblemKind::Stale, name: root.name.clone(), diagnostic };
            Ok(Report::new(0, vec![problem]))
        }
        Err(error) => Err(error),
    }
}

/// Returns a folder with the package's recipes. Only a patched package has to be unpacked whole.
fn check_in_scratch(vendored: &Vendored, scratch: &Scratch) -> Result<Checked<PathBuf>> {
    if vendored.patch.is_some() {
        let dir = scratch.folder().writing(&vendored.path)?;
        return Ok(vendored.unpack(&dir)?.map(|()| dir));
    }
    match scratch.unpack_recipes(&vendored.path, vendored.archive.name) {
        Ok((packed, dir)) => Ok(vendored.compare(&packed).map(|()| dir)),
        Err(cause) => vendored.explain_unreadable(&cause).map(Err),
    }
}
