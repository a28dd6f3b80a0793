//! Brings the lock, the selections and the vendor folder up to date with the recipes.
//!
//! An update has three stages. It reads the project's present state, mending a merge conflict if
//! there is one. It then resolves, and the `PackageStore` fetches and checks each package that the
//! resolver looks at. Only when all of that has succeeded does it write to the project.

mod changes;
mod entries;
mod fetch;
mod repack;
mod store;
mod warnings;

pub use store::PackageStore;

use super::folder::{self, Access, Arrival, Replacement};
use super::patch::{self, PatchChange, PatchSet};
use super::scratch::Scratch;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result, shown};
use crate::hash;
use crate::lock::{FetchedTools, Layout, Lock, Mended, Selections};
use crate::project::Package;
use crate::resolve::{Resolution, Resolver, Summary, Update};
use crate::sources::{Registries, SkipRegistry};
use crate::ui::Ui;
use changes::Change;
use fetch::Fetcher;
use serde::Serialize;
use std::fs::File;
use std::sync::Arc;

/// How an update chooses versions, and how much it writes.
#[derive(Default)]
pub struct Options {
    pub update: Update,
    /// Choose a pre-release over an older release.
    pub prereleases: bool,
    /// These registries come first, and take the place of the public one.
    pub registries: Vec<String>,
    pub skip_registry: Option<SkipRegistry>,
    /// Fail rather than change the lock.
    pub locked: bool,
    /// Fill the vendor folder too.
    pub vendor: bool,
    /// Report the changes, but write nothing to the project.
    pub dry_run: bool,
}

/// What an update did.
#[derive(Serialize)]
pub struct Outcome {
    /// How many packages the project depends on, tools aside.
    pub packages: usize,
    pub changes: Vec<Change>,
    /// The changes to dub.selections.json that `changes` does not account for.
    pub selections: Vec<Change>,
    /// Present if the vendor folder was filled.
    #[serde(flatten)]
    pub archives: Option<ArchiveChanges>,
}

/// What happened in the vendor folder.
#[derive(Serialize)]
pub struct ArchiveChanges {
    /// How many archives the lock names.
    pub archives: usize,
    pub written: Vec<String>,
    pub removed: Vec<String>,
}

/// A change that a command makes together with an update. If the update fails, it is not made.
#[derive(Default)]
pub struct Edit {
    pub patch: Option<PatchChange>,
    /// The project as its edited recipe describes it, and that recipe's new content.
    pub recipe: Option<(Package, Replacement)>,
    /// Takes the place of the lock's list of fetched tools.
    pub fetched: Option<FetchedTools>,
}

/// The work of `lock`, `vendor` and `upgrade`.
pub fn update(root: &Package, options: Options, cache: &Cache, ui: &dyn Ui) -> Result<Outcome> {
    Updater::open(root, options, cache, ui)?.run(Edit::default())
}

/// A project's present lock and selections. Other runs in the project wait while this exists.
pub struct Updater<'a> {
    root: &'a Package,
    layout: Layout,
    options: Options,
    lock: Option<Mended<Lock>>,
    selections: Option<Mended<Selections>>,
    cache: &'a Cache,
    ui: &'a dyn Ui,
    _turn: Option<File>,
}

impl<'a> Updater<'a> {
    pub fn open(
        root: &'a Package,
        options: Options,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        let layout = Layout::of(root);
        let _turn = folder::take_turn(&layout, Access::Write, ui);
        let (lock, selections) = if options.locked {
            (Some(Mended { value: Lock::require(&layout.lock, ui)?, had_conflict: false }), None)
        } else {
            (Lock::read_and_mend(&layout.lock, ui)?, Selections::find_and_mend(&layout.dir, ui)?)
        };
        Ok(Self { root, layout, options, lock, selections, cache, ui, _turn })
    }

    /// The lock as it was before this update.
    pub fn old_lock(&self) -> Option<&Lock> {
        self.lock.as_ref().map(|lock| &lock.value)
    }

    pub fn old_fetched_tools(&self) -> FetchedTools {
        self.old_lock().map(|lock| lock.fetched.clone()).unwrap_or_default()
    }

    fn old_selections(&self) -> Option<&Selections> {
        self.selections.as_ref().map(|selections| &selections.value)
    }

    fn lock_had_conflict(&self) -> bool {
        self.lock.as_ref().is_some_and(|lock| lock.had_conflict)
    }

    /// Resolves with the edit made, then writes the edit and the result.
    pub fn run(&self, edit: Edit) -> Result<Outcome> {
        let root = edit.recipe.as_ref().map_or(self.root, |(edited, _)| edited);
        let fetched = edit.fetched.unwrap_or_else(|| self.old_fetched_tools());
        let mut store = self.store(root, &fetched, edit.patch.as_ref())?;
        let lock = match self.old_lock() {
            Some(old) if self.options.locked => entries::confirm_unchanged(root, old, &store)?,
            _ => Lock { fetched, ..self.new_lock(&mut store)? },
        };
        if let Some(change) = &edit.patch {
            change.check_kept_in(&lock)?;
        }
        let before = changes::selected_before(self.old_lock(), self.old_selections(), &lock);
        changes::check_updated_names(&self.options.update, root, &before, &lock)?;
        let changes = changes::between(before, &lock);

        let mut replacements = store.patches.files_to_write(&self.layout, &lock)?;
        replacements.extend(edit.recipe.map(|(_, recipe)| recipe));
        let lock_is_new = self.old_lock() != Some(&lock) || self.lock_had_conflict();
        let lock_text = lock_is_new.then(|| lock.text());
        replacements.push(Replacement::text(self.layout.lock.clone(), lock_text));
        let (selections_file, selections) = self.revise_selections(&lock, &changes);
        replacements.push(selections_file);

        let mut archives = None;
        if !self.options.dry_run {
            archives = self.write(&lock, &store, &replacements)?;
            if edit.patch.is_none() {
                patch::warn_of_unlocked(&self.layout, &lock, self.ui);
            }
        }
        Ok(Outcome { packages: lock.packages.len(), changes, selections, archives })
    }

    /// The source of packages for resolving `root`.
    pub fn store(
        &self,
        root: &Package,
        fetched: &FetchedTools,
        patch: Option<&PatchChange>,
    ) -> Result<PackageStore<'_>> {
        let Self { layout, options, cache, ui, .. } = self;
        let old = self.old_lock();
        let summary = Arc::new(Summary::of_root(root, fetched)?);
        let urls = &options.registries;
        let fetcher = Fetcher {
            layout,
            locked: fetch::entries_by_label(old),
            selections: self.old_selections(),
            update: &options.update,
            registries: Registries::new(urls, options.skip_registry, &layout.dir, old, cache, *ui)?,
            scratch: Scratch::new(Some(cache))?,
            cache,
            ui: *ui,
        };
        let patches = match old {
            Some(merged) if self.lock_had_conflict() => PatchSet::read_merged(layout, merged, *ui)?,
            _ => PatchSet::read(layout, old, patch)?,
        };
        Ok(PackageStore::new(fetcher, summary, patches))
    }

    /// Chooses versions, and changes nothing in the project.
    pub fn resolve(&self, store: &PackageStore) -> Result<Resolution> {
        store.prefetch_locked();
        let resolver = Resolver {
            lock: self.old_lock(),
            selections: self.old_selections(),
            update: &self.options.update,
            prereleases: self.options.prereleases,
            catalog: store,
            ui: self.ui,
        };
        resolver.resolve(&store.root)
    }

    /// A patch follows its package to a new version and may edit the recipe there, so resolving is
    /// repeated until no patch has moved.
    fn new_lock(&self, store: &mut PackageStore) -> Result<Lock> {
        loop {
            let resolution = self.resolve(store)?;
            let lock = entries::lock_of(resolution, self.old_lock(), store, self.ui)?;
            if !self.old_lock().is_some_and(|old| store.follow_patches(old, &lock)) {
                return Ok(lock);
            }
        }
    }

    /// The new dub.selections.json, and those of its changes that `reported` does not cover.
    fn revise_selections(&self, lock: &Lock, reported: &[Change]) -> (Replacement, Vec<Change>) {
        let path = self.layout.selections();
        if self.options.locked {
            return (Replacement::text(path, None), Vec::new());
        }
        if let (Some(old), Some(selections)) = (self.old_lock(), self.old_selections())
            && !self.lock_had_conflict()
        {
            warnings::overruled_selections(old, selections, self.ui);
        }
        match Selections::revise(self.selections.as_ref(), &self.layout, &lock.packages) {
            Some(revision) => {
                let changes = changes::of_selections(revision.changes, self.old_lock(), reported);
                (Replacement::text(path, Some(revision.text)), changes)
            }
            None => (Replacement::text(path, None), Vec::new()),
        }
    }

    fn write(
        &self,
        lock: &Lock,
        store: &PackageStore,
        replacements: &[Replacement],
    ) -> Result<Option<ArchiveChanges>> {
        let Self { layout, ui, .. } = self;
        let mut archives = None;
        if self.options.vendor {
            let arrivals = self.arrivals(lock, store)?;
            let removed = folder::fill(layout, lock, &arrivals, replacements, *ui)?;
            let written = arrivals.into_iter().map(|arrival| arrival.file).collect();
            archives = Some(ArchiveChanges { archives: lock.archives().len(), written, removed });
            warnings::ignored_by_git(self.root, layout, lock, *ui);
            warnings::system_packages(lock, *ui);
        } else {
            folder::replace(replacements)?;
        }
        store.patches.finish_moves(layout, lock, *ui)?;
        if self.lock_had_conflict() {
            ui.status("Mended", &format!("the merge conflict in {}", shown(&layout.lock)));
        }
        if let Some(Mended { value: selections, had_conflict: true }) = &self.selections {
            ui.status("Mended", &format!("the merge conflict in {}", shown(&selections.path)));
        }
        Ok(archives)
    }

    /// The archives that the vendor folder lacks, or holds with other bytes.
    fn arrivals(&self, lock: &Lock, store: &PackageStore) -> Result<Vec<Arrival>> {
        let mut arrivals = Vec::new();
        for archive in lock.archives() {
            let fetched = store.fetched(archive.name, &archive.entry.choice())?;
            let Some(from) = fetched.archive.clone() else { continue };
            let path = self.layout.vendor.join(&archive.file);
            let has_locked_bytes =
                || hash::of_file(&path).is_ok_and(|found| found == archive.seal.archive_sha256);
            if from == path || has_locked_bytes() {
                continue;
            }
            if path.exists() {
                let message = format!("{} does not match the lock; replacing it", shown(&path));
                self.ui.warn(Diagnostic::new(message));
            }
            arrivals.push(Arrival { file: archive.file, from });
        }
        Ok(arrivals)
    }
}
