//! `clean`, and the list of outputs that it works from.

use super::goal::LAST;
use super::session::Session;
use super::{Request, STATE_FOLDER};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, IoContext, Result, shown};
use crate::exec::{lock, scratch};
use crate::plan::commands;
use crate::plan::layout;
use crate::recipe::Key;
use crate::ui::Ui;
use crate::{files, hash};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const LIST: &str = "outputs.json";

/// What builds have written, by path from the project's folder, with its hash.
pub fn outputs(root: &Path) -> BTreeMap<String, String> {
    let text = std::fs::read(root.join(STATE_FOLDER).join(LIST)).unwrap_or_default();
    serde_json::from_slice(&text).unwrap_or_default()
}

pub(super) fn note_outputs(session: &Session) -> Result<()> {
    let (root, mut all) = (session.root(), outputs(session.root()));
    for path in lock(&session.journal).delivered.iter().map(|seen| session.layout().host(seen)) {
        session.witness.watch_written(&path);
        all.extend(
            session
                .witness
                .own
                .of(&path)
                .ok()
                .map(|(hash, _)| (files::relative(root, &path), hash)),
        );
    }
    super::write_list(root, LIST, &all)
}

/// Removes what builds of the project wrote, between its clean hooks. Returns the files removed.
pub fn project(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Vec<PathBuf>> {
    Session::with(request, cache, ui, |session| {
        let goal = session.goal()?;
        let maker = session.choose(&goal)?;
        let project = &maker.project;
        let local =
            project.active.iter().copied().filter(|&index| !project.graph.members[index].vendored);
        let own =
            local.map(|index| Ok((index, project.settings(index)?))).collect::<Result<Vec<_>>>()?;
        let hooks = |phase| {
            let with_hooks = own.iter().filter(|(index, settings)| {
                maker.is_own(*index) && !settings.commands(phase).is_empty()
            });
            with_hooks
                .into_iter()
                .try_for_each(|(index, settings)| maker.run_hook(*index, phase, settings, LAST))
        };
        hooks(Key::PreCleanCommands)?;
        let planned = own.iter().filter_map(|(_, settings)| {
            Some(session.layout().host(&layout::join(
                &settings.target_path,
                &commands::file_name(settings, maker.toolchain())?,
            )))
        });
        let mut removed: Vec<_> = planned.filter(|path| path.is_file()).collect();
        for (name, noted) in outputs(session.root()) {
            let path = files::normalize(&session.root().join(name));
            match hash::of_file(&path) {
                _ if removed.contains(&path) => {}
                Ok(found) if found == noted => removed.push(path),
                Ok(_) => ui.warn(Diagnostic::new(format!(
                    "{} has changed since it was built, so it stays",
                    shown(&path)
                ))),
                Err(_) => {}
            }
        }
        removed.sort();
        removed.dedup();
        removed.iter().try_for_each(|path| std::fs::remove_file(path).writing(path))?;
        // What hooks created stays, so the list of it stays too.
        let leftovers = super::leftovers::intact(session.root());
        scratch::remove_tree(&session.root().join(STATE_FOLDER));
        if !leftovers.is_empty() {
            super::leftovers::write(session.root(), &leftovers)?;
        }
        hooks(Key::PostCleanCommands)?;
        Ok(removed)
    })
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
