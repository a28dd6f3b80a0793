//! `clean`: removes what builds wrote in a project, or empties the cache.

#![expect(clippy::disallowed_methods, reason = "cleaning leaves no result that could go stale")]

use super::super::builder::Builder;
use super::super::goal::Goal;
use super::super::journal::Rank;
use super::super::request::Request;
use super::super::session::Session;
use super::super::state::{STATE_FOLDER, leftovers, outputs};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, IoContext, Result, shown};
use crate::exec::scratch;
use crate::plan::commands;
use crate::recipe::Key;
use crate::ui::Ui;
use crate::{files, hash, layout};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Removes what builds of the project wrote, between its clean hooks. Returns the files removed.
pub fn project(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Vec<PathBuf>> {
    Session::with(request, cache, ui, |session| {
        let (builder, goal) = (Builder { session }, Goal::of_user(session)?);
        let build = builder.configure(&goal)?;
        let mut local = Vec::new();
        for &package in build.project.active.iter().filter(|&&id| !build.member(id).vendored) {
            local.push((package, build.project.settings(package)?));
        }
        let run_hooks = |phase| -> Result<()> {
            for (package, settings) in &local {
                if build.is_own(*package) && !settings.commands(phase).is_empty() {
                    builder.hooks(&build).run(*package, phase, settings, Rank::AfterPlan)?;
                }
            }
            Ok(())
        };
        run_hooks(Key::PreCleanCommands)?;
        let targets = local.iter().filter_map(|(_, settings)| {
            let name = commands::file_name(settings, build.toolchain())?;
            Some(session.layout().host(&layout::join(&settings.target_path, &name)))
        });
        let removed =
            remove_outputs(session.root(), targets.filter(|path| path.is_file()).collect(), ui)?;
        run_hooks(Key::PostCleanCommands)?;
        Ok(removed)
    })
}

/// Removes the `targets`, the other outputs that have not changed, and the records.
fn remove_outputs(root: &Path, targets: BTreeSet<PathBuf>, ui: &dyn Ui) -> Result<Vec<PathBuf>> {
    let mut removed = targets;
    for (name, noted) in outputs::read(root) {
        let path = files::normalize(&root.join(name));
        let Ok(found) = hash::of_file(&path) else { continue };
        if found == noted {
            removed.insert(path);
        } else if !removed.contains(&path) {
            let path = shown(&path);
            ui.warn(Diagnostic::new(format!("{path} has changed since it was built, so it stays")));
        }
    }
    for path in &removed {
        std::fs::remove_file(path).writing(path)?;
    }
    // What hooks created stays, so the list of it stays too.
    let leftovers = leftovers::intact(root);
    scratch::remove_tree(&root.join(STATE_FOLDER));
    if !leftovers.is_empty() {
        leftovers::write(root, &leftovers)?;
    }
    Ok(removed.into_iter().collect())
}

/// Empties the cache. Only its own areas go, in case it shares a folder with other files.
pub fn cache(cache: &Cache) -> Result<Vec<PathBuf>> {
    let areas: Vec<_> = Area::ALL
        .iter()
        .map(|area| cache.root().join(area.name()))
        .filter(|dir| dir.exists())
        .collect();
    for dir in &areas {
        scratch::remove_tree(dir);
        if dir.exists() {
            std::fs::remove_dir_all(dir).writing(dir)?;
        }
    }
    Ok(areas)
}
