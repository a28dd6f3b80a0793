//! `clean`: removes what builds wrote in a project.

use super::super::builder::Builder;
use super::super::delivery::SOURCE_MAP;
use super::super::goal::Goal;
use super::super::journal::Rank;
use super::super::records::format::ENDING;
use super::super::request::Request;
use super::super::session::Session;
use super::super::state::leftovers;
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::recipe::Key;
use crate::ui::Ui;
use std::path::PathBuf;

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
        let mut folders = vec![session.root().to_owned()];
        for (package, settings) in &local {
            folders.push(session.layout().host(&build.member(*package).dir));
            folders.push(session.layout().host(&settings.target_path));
        }

        run_hooks(Key::PreCleanCommands)?;
        let removed = session.writer.remove_listed(&folders, ui)?;
        let outcome = run_hooks(Key::PostCleanCommands);
        // What hooks created stays, so the list of it stays too.
        let has_leftovers = !leftovers::intact(session.root()).is_empty();
        session.writer.remove_state(|name| {
            name.ends_with(ENDING)
                || name == SOURCE_MAP
                || (name == leftovers::LIST && !has_leftovers)
        })?;
        outcome.map(|()| removed)
    })
}
