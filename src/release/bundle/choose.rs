//! Finds the files that a bundle needs, by building from them.
//!
//! Whether the release build read a file says little: a hook may read what it wrote last time. So
//! the sources alone are tried first, and more is added only while the bytes do not come out.

use crate::building::{Audit, Request, Survey, leftovers};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::exec::scratch;
use crate::lock::Layout;
use crate::release::child::{Built, Failure, Order};
use crate::release::conditions::{self, Conditions};
use crate::release::side::Side;
use crate::release::sources::{Class, Entry, Shape, Sources};
use crate::release::workspace::{self, Workspace};
use crate::ui::Ui;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// The search for the fewest files that give the release's bytes.
pub struct Chooser<'a> {
    pub request: &'a Request,
    pub survey: &'a Survey,
    /// The build in the project itself.
    pub release: &'a Built,
    pub sources: &'a Sources,
    /// Whether to run every step, and note the paths that it uses.
    pub trace: bool,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
}

/// The files for a bundle. If no choice gave the release's bytes, they are the last that built.
pub struct Chosen<'a> {
    pub entries: Vec<&'a Entry>,
    /// The build from them. Its folder is gone.
    pub check: Built,
}

/// What is added to the sources, in the order of trying.
#[derive(Clone, Copy, PartialEq)]
enum Addition {
    Nothing,
    /// Folders that the release used, such as an empty one that a hook writes in.
    Folders,
    /// Files that git ignores and the release read.
    Ignored,
    /// Files that hooks wrote, such as one that a hook edits in place.
    Leftovers,
}

impl<'a> Chooser<'a> {
    pub fn choose(&self) -> Result<Chosen<'a>> {
        if self.release.journal.steps.iter().any(|step| step.in_project) {
            conditions::let_clock_move(Instant::now());
        }
        let work = Workspace::new(self.cache)?;
        let top = work.path("sources");
        let root = top.join(&self.sources.root_in_copy);
        let is_file = |entry: &&Entry| entry.shape != Shape::Folder || entry.class == Class::Beside;
        let mut entries: Vec<_> =
            self.sources.entries().filter(is_file).filter(|entry| entry.is_source()).collect();
        // The files that hooks have made in a copy, and that therefore need not be carried.
        let mut remade = BTreeSet::new();
        let mut best = None;
        let mut failed = None;
        let wanted = Side::of(self.release).artifacts;
        for addition in
            [Addition::Nothing, Addition::Folders, Addition::Ignored, Addition::Leftovers]
        {
            let mut added = self.added(addition, &entries);
            added.retain(|entry| {
                entry.shape == Shape::Folder || !remade.contains(&top.join(&entry.name))
            });
            // A hook's old file in place of a new one would only hide that the hook does not repeat.
            let hides = addition == Addition::Leftovers && best.is_some();
            if addition != Addition::Nothing && (added.is_empty() || hides) {
                continue;
            }
            entries.extend(added);
            match self.build(&entries, &top, &work)? {
                Ok(check) if Side::of(&check).artifacts == wanted => {
                    return Ok(Chosen { entries, check });
                }
                Ok(check) => best = Some(Chosen { entries: entries.clone(), check }),
                Err(failure) => failed = Some(failure),
            }
            // An edit in place also creates a file, in a build that then fails for lack of the original.
            if addition != Addition::Ignored {
                remade.extend(leftovers::intact(&root).into_keys());
            } else {
                remade.clear();
            }
        }
        best.ok_or_else(|| {
            let what = "the release does not build from the files that a bundle would hold";
            let error = failed.unwrap_or_default().report(what, &root, &self.sources.root, self.ui);
            error.help("a bundle has no .git and no .dub; hooks should ask the git program")
        })
    }

    /// The entries of one kind that the release used, and that are not yet among those `taken`.
    fn added(&self, addition: Addition, taken: &[&Entry]) -> Vec<&'a Entry> {
        let with_folders = |paths: &mut dyn Iterator<Item = &Path>| -> BTreeSet<PathBuf> {
            paths.flat_map(Path::ancestors).map(Path::to_owned).collect()
        };
        let there = with_folders(&mut taken.iter().map(|entry| entry.host.as_path()));
        let written = self.release.written();
        let used =
            with_folders(&mut self.release.used.iter().chain(&written).map(PathBuf::as_path));
        let unread = Layout::of(&self.survey.root).superseded_selections();
        let fits = |entry: &Entry| match (addition, &entry.shape) {
            (Addition::Folders, Shape::Folder) => entry.class != Class::Leftover,
            (Addition::Ignored, Shape::File | Shape::Link(_)) => entry.class == Class::Ignored,
            (Addition::Leftovers, _) => entry.class == Class::Leftover,
            _ => false,
        };
        let is_new = |entry: &Entry| {
            used.contains(&entry.host)
                && !there.contains(&entry.host)
                && unread.as_ref() != Some(&entry.host)
        };
        self.sources.entries().filter(|entry| fits(entry) && is_new(entry)).collect()
    }

    /// Builds a copy of some entries. Steps whose inputs are as in the release build come from
    /// the cache.
    fn build(
        &self,
        entries: &[&Entry],
        top: &Path,
        work: &Workspace,
    ) -> Result<Result<Built, Failure>> {
        let to_do = if self.trace {
            "which system files the build uses"
        } else {
            "that no source is missing"
        };
        self.ui.status("Checking", to_do);
        workspace::copy(entries, top, &Conditions::FIRST)?;
        let root = top.join(&self.sources.root_in_copy);
        let recipe = Some(top.join(self.sources.name(&self.survey.root.recipe_path)));
        let order = Order {
            request: Request { root: root.clone(), recipe, ..self.request.clone() },
            jobs: self.request.jobs,
            audit: Audit {
                trace: self.trace,
                // pkg-config reads the files of every package on the machine, so it is not carried.
                pkg_config: if self.trace {
                    self.release.journal.pkg_config.clone()
                } else {
                    Default::default()
                },
                git: Some(self.release.journal.git.iter().cloned().collect()),
                // A hook that finds none of its old files may ask more than it did.
                origin: Some(self.sources.root.clone()),
                confined: Some(top.to_owned()),
                ..Audit::default()
            },
            cache: self.cache.root().to_owned(),
        };
        let built = order.run(&work.path("build"), &Conditions::FIRST, self.ui);
        scratch::forget(self.cache, &root);
        built
    }
}
