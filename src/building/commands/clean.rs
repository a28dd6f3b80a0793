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
use crate::exec::scratch::Scratch;
use crate::project::Package;
use crate::recipe::Key;
use crate::ui::{Silent, Ui};
use crate::writer::Writer;
use std::path::{Path, PathBuf};

/// Removes what builds of the project wrote, between its clean hooks. Returns the files removed.
pub fn project(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Vec<PathBuf>> {
    let mut has_session = false;
    let outcome = Session::with(request, cache, ui, |session| {
        has_session = true;
        let builder = Builder { session };
        let goal = Goal::of_user(session)?;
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
        remove_state(&session.writer, session.root())?;
        outcome.map(|()| removed)
    });
    if has_session {
        return outcome;
    }
    // A session needs the lock and a compiler, and only hooks need a session.
    let Some(package) = package_without_clean_hooks(request) else { return outcome };
    let turn = Scratch::claim(cache, &package.dir, ui)?;
    let writer = Writer::new(&package.dir);
    let folders: Vec<_> = package.members().map(|member| member.dir.clone()).collect();
    let removed = writer.remove_listed(&folders, ui)?;
    remove_state(&writer, &package.dir)?;
    turn.clear();
    Ok(removed)
}

/// The project, if its recipe can be read and has no hook that `clean` might have to run.
#[expect(clippy::disallowed_methods, reason = "cleaning leaves no result that could go stale")]
fn package_without_clean_hooks(request: &Request) -> Option<Package> {
    let path = request.recipe.as_ref().unwrap_or(&request.root);
    let load = if path.is_dir() { Package::load } else { Package::load_file };
    let package = load(path, &Silent).ok()?;
    let settings = package.members().flat_map(|member| member.manifest.all_settings());
    let has_hooks = settings
        .flat_map(|settings| settings.lists.keys())
        .any(|key| matches!(key, Key::PreCleanCommands | Key::PostCleanCommands));
    (!has_hooks).then_some(package)
}

fn remove_state(writer: &Writer, root: &Path) -> Result<()> {
    // What hooks created stays, so the list of it stays too.
    let has_leftovers = !leftovers::intact(root).is_empty();
    writer.remove_state(|name| {
        name.ends_with(ENDING) || name == SOURCE_MAP || (name == leftovers::LIST && !has_leftovers)
    })
}
