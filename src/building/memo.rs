//! Ends a build at once when nothing has changed since the last one.
//!
//! The memo holds the stamp of every file that the last build relied on or wrote, and what it found
//! at every path that it only probed. While all of that stands, the same build would do the same.

use super::goal::Made;
use super::{Outcome, Request};
use crate::cache::{Area, Cache};
use crate::diagnostic::shown;
use crate::exec::facts::stamp;
use crate::exec::{lock, store};
use crate::files::Stamp;
use crate::plan::disk::{self, Entry, Kind};
use crate::recipe::Key;
use crate::ui::Ui;
use crate::{hash, parallel};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Stamps checked by one thread at a time; fewer are not worth a second.
const BATCH: usize = 1024;

#[derive(Serialize, Deserialize)]
pub struct Memo {
    outcome: Outcome,
    /// Whether hooks must run even so.
    pub needs_session: bool,
    /// How to start the program, with the host's paths, if no hook runs around it.
    pub program: Option<super::run::Program>,
    /// `None` stands for a path with nothing at it.
    stamps: Vec<(PathBuf, Option<Stamp>)>,
    /// Paths of which only the kind matters, and whether each is a folder.
    present: Vec<(PathBuf, bool)>,
}

fn file(request: &Request, cache: &Cache) -> Option<PathBuf> {
    let ambient = ["PATH", "DC"].map(std::env::var_os);
    let own = stamp(&std::env::current_exe().ok()?)?;
    // A relative compiler path starts from the working directory.
    let compiler = request
        .compiler
        .as_ref()
        .and_then(|name| std::path::absolute(name).ok())
        .filter(|path| path.exists());
    let identity =
        format!("{} {ambient:?} {own:?} {compiler:?}", serde_json::to_string(request).ok()?);
    Some(
        cache
            .root()
            .join(Area::State.name())
            .join(format!("build-{}", &hash::of_bytes(identity)[..32])),
    )
}

impl Memo {
    pub fn recall(request: &Request, cache: &Cache, ui: &dyn Ui) -> Option<Self> {
        if request.force || request.audit.is_some() {
            return None;
        }
        let memo: Self = store::read_checked(&file(request, cache)?)?;
        let kind = |is_folder: bool| if is_folder { Kind::Folder } else { Kind::File };
        let batches: Vec<_> = memo.stamps.chunks(BATCH).collect();
        let first_change = |batch: &&[(PathBuf, Option<Stamp>)]| {
            batch.iter().find(|(path, then)| stamp(path) != *then).map(|(path, _)| path.clone())
        };
        let width = if batches.len() > 1 { parallel::cores() } else { 1 };
        let changed = parallel::map(&batches, width, first_change).into_iter().flatten().next();
        let changed = changed.as_ref();
        let changed = changed.or_else(|| {
            memo.present
                .iter()
                .find(|(path, then)| Kind::of(path) != kind(*then))
                .map(|(path, _)| path)
        });
        match changed {
            Some(path) => {
                ui.detail(&format!("{} was touched since the last build", shown(path)));
                None
            }
            None => Some(memo),
        }
    }

    pub fn reuse(mut self, ui: &dyn Ui) -> Outcome {
        let subject = self
            .outcome
            .artifacts
            .first()
            .map_or(self.outcome.package.clone(), |first| shown(&first.path));
        ui.status("Up to date", &format!("{subject} ({})", self.outcome.build_type));
        self.outcome.steps.iter_mut().for_each(|step| step.ran = false);
        self.outcome
    }

    /// Losing the memo costs only time, so nothing here is an error.
    pub fn keep(made: &Made, outcome: &Outcome) {
        let session = made.maker.session;
        let Some(file) = file(session.request, session.cache) else { return };
        let _ = match Self::of(made, outcome) {
            Some(memo) => store::write_checked(&file, &memo).is_ok(),
            None => std::fs::remove_file(&file).is_ok(),
        };
    }

    fn of(made: &Made, outcome: &Outcome) -> Option<Self> {
        let (session, project) = (made.maker.session, &made.maker.project);
        let has = |phase| {
            project.active.iter().any(|&index| {
                !project.graph.members[index].vendored && !project.written(index, phase).is_empty()
            })
        };
        // A `postGenerateCommands` may change the outputs, after the point at which a memo is read.
        if lock(&session.journal).unwatched
            || session.audit().is_some()
            || has(Key::PostGenerateCommands)
            || !session.witness.is_unchanged()
        {
            return None;
        }
        let mut stamps = session.witness.stamps();
        let files = session.witness.written();
        let written: HashSet<&Path> = files.iter().flat_map(|path| path.ancestors()).collect();
        let observed = session.disk().observed();
        for (dir, (wanted, listed)) in &observed.folders {
            // The build's own outputs have changed the folder's stamp; anything else must not have.
            let now = stamp(dir);
            let relevant = |entries: &[Entry]| -> Vec<Entry> {
                entries
                    .iter()
                    .filter(|entry| {
                        entry.matters(*wanted) && !written.contains(dir.join(&entry.name).as_path())
                    })
                    .cloned()
                    .collect()
            };
            if relevant(&disk::entries(dir).unwrap_or_default()) != relevant(listed) {
                return None;
            }
            stamps.insert(dir.clone(), now);
        }
        let mut present = Vec::new();
        for (path, kind) in observed.kinds {
            match if written.contains(path.as_path()) { Kind::of(&path) } else { kind } {
                _ if stamps.contains_key(&path) => {}
                Kind::Absent => drop(stamps.insert(path, None)),
                kind => present.push((path, kind == Kind::Folder)),
            }
        }
        let program = made.program_on_host().ok().filter(|_| !made.has_run_hooks());
        Some(Self {
            outcome: outcome.clone(),
            needs_session: has(Key::PreGenerateCommands),
            program,
            stamps: stamps.into_iter().collect(),
            present,
        })
    }
}
