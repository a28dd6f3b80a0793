//! The resolver's catalog: fetches each package once, and many at a time.

use super::fetch::{self, Fetcher, Held};
use super::patches::PatchSet;
use super::shelf::{Shelf, holder};
use crate::diagnostic::{Error, Result};
use crate::lock::{self, Choice, Lock, Selections};
use crate::parallel;
use crate::recipe::Version;
use crate::resolve::{Catalog, Recipes, Summary, Want};
use crate::sources::redact;
use crate::ui::Silent;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Downloads wait on the network, so at least this many run at once.
const DOWNLOADS: usize = 4;

pub struct Store<'a> {
    fetcher: Fetcher<'a>,
    pub shelf: Shelf<'a>,
    /// By label. A failure is kept too, and matters only if the package turns out to be needed.
    held: Mutex<BTreeMap<String, Result<Arc<Held>>>>,
    previews: Mutex<BTreeMap<String, Result<Arc<Summary>>>>,
    /// By repository and reference, so that a branch stands still for the whole run.
    commits: Mutex<BTreeMap<[String; 2], Result<String>>>,
    root: Arc<Summary>,
    pub patches: PatchSet,
}

fn guard<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Store<'a> {
    pub fn new(fetcher: Fetcher<'a>, root: Arc<Summary>, patches: PatchSet) -> Self {
        let shelf = Shelf::new(&fetcher.layout.dir, fetcher.ui);
        let (held, previews, commits) = Default::default();
        Self { fetcher, shelf, held, previews, commits, root, patches }
    }

    /// Carries patches over to the versions in `new`. Returns whether `new` is then out of date.
    pub fn follow_patches(&mut self, old: &Lock, new: &Lock) -> bool {
        let moved = self.patches.follow_moves(old, new);
        guard(&self.held).retain(|label, held| {
            let is_patched = held.as_ref().is_ok_and(|held| held.patch.is_some());
            is_patched || self.patches.get(label).is_none()
        });
        moved
    }

    /// The lock keeps no credentials, so they are taken from the recipes read so far.
    fn with_credentials(&self, repository: &str) -> String {
        let summaries = self.shelf.summaries();
        let members =
            std::iter::once(&self.root).chain(&summaries).flat_map(|one| one.members.values());
        let found = members.flatten().find_map(|requirement| match &requirement.want {
            Want::Git { repository: url, .. } if url != repository && redact(url) == repository => {
                Some(&**url)
            }
            _ => None,
        });
        found.unwrap_or(repository).to_owned()
    }

    /// Gets what the lock names and the update leaves alone, all at once, since the resolver would
    /// ask for one after the other.
    pub fn fetch_locked(&self) {
        let kept =
            self.fetcher.locked.values().filter(|locked| !self.fetcher.update.covers(locked.name));
        let kept: Vec<_> = kept.map(|locked| (locked.name, locked.entry.choice())).collect();
        self.fetch_all(&kept);
        // A recipe that is not read yet may hold the credentials that a repository asks for.
        for (name, choice) in kept.iter().filter(|(_, choice)| matches!(choice, Choice::Git { .. }))
        {
            let mut held = guard(&self.held);
            if held.get(&choice.label(name)).is_some_and(Result::is_err) {
                held.remove(&choice.label(name));
            }
        }
    }

    fn fetch_all(&self, packages: &[(&str, Choice)]) -> Vec<Result<Arc<Held>>> {
        let (ui, done) = (self.fetcher.ui, AtomicUsize::new(0));
        ui.progress("Fetching", 0, packages.len());
        let all = parallel::map(packages, parallel::cores().max(DOWNLOADS), |(name, choice)| {
            let held = self.held(name, choice);
            ui.progress("Fetching", done.fetch_add(1, Ordering::Relaxed) + 1, packages.len());
            held
        });
        ui.progress("Fetching", packages.len(), packages.len());
        all
    }

    pub fn held(&self, name: &str, choice: &Choice) -> Result<Arc<Held>> {
        let label = choice.label(name);
        if let Some(known) = guard(&self.held).get(&label) {
            return known.clone();
        }
        lock::check_name(name).map_err(Error::failed)?;
        let held = match choice {
            Choice::Registry(version) => self.fetcher.release(name, version),
            Choice::Git { repository, commit, .. } => {
                self.fetcher.commit(name, choice, &self.with_credentials(repository), commit)
            }
            Choice::Path(place) => {
                Err(Error::failed(format!("{name} is not vendored: it has {place}")))
            }
        };
        let held = match self.patches.get(&label) {
            Some(patch) => held.and_then(|held| self.fetcher.patched(name, choice, held, patch)),
            None => held,
        };
        guard(&self.held).entry(label).or_insert(held.map(Arc::new)).clone()
    }

    /// As cheaply as the registry allows: from what it says, else from the zip's recipes alone.
    fn glance(&self, name: &str, version: &Version) -> Result<Arc<Summary>> {
        let Fetcher { registries, scratch, .. } = &self.fetcher;
        let choice = Choice::Registry(version.clone());
        let offer = self.fetcher.offer(name, version)?;
        if let Some(Ok(claimed)) =
            offer.claimed(version).map(|claim| Summary::of_claim(name, &claim))
        {
            return Ok(Arc::new(claimed));
        }
        let version = offer.spelling(version).unwrap_or(version);
        let zip =
            registries.zip(&offer.registry, name, version, self.fetcher.reuse(name, version))?;
        let mut zip = zip.ok_or_else(|| fetch::vanished(name, version, &offer.registry.url))?;
        let refused = |cause| fetch::refused(name, &choice, &cause);
        let dir = scratch.folder().map_err(refused)?;
        if zip.unpack_recipes(&dir).map_err(refused)?
            && let Ok(loaded) = self.shelf.load(name, &choice, Some(&dir))
        {
            return Ok(Arc::clone(&loaded.summary));
        }
        self.summary(name, &choice, None)
    }
}

impl Recipes for Store<'_> {
    fn summary(&self, name: &str, choice: &Choice, owner: Option<&Choice>) -> Result<Arc<Summary>> {
        let held = holder(name, choice, owner)
            .map(|(name, choice)| self.held(name, choice))
            .transpose()?;
        let loaded = self.shelf.load(name, choice, held.as_ref().map(|held| &*held.top))?;
        Ok(Arc::clone(&loaded.summary))
    }
}

impl Catalog for Store<'_> {
    fn versions(&self, name: &str) -> Result<Vec<Version>> {
        let offer = self.fetcher.registries.find(name, None)?;
        let mut versions: Vec<_> =
            offer.iter().flat_map(|offer| offer.versions()).cloned().collect();
        // Builds of one version are equal, and the registry's order must not choose among them.
        versions.sort_by(|a, b| a.cmp(b).then_with(|| a.to_string().cmp(&b.to_string())));
        Ok(versions)
    }

    fn registries(&self) -> String {
        self.fetcher.registries.describe()
    }

    fn preview(&self, name: &str, version: &Version) -> Result<Arc<Summary>> {
        let choice = Choice::Registry(version.clone());
        let label = choice.label(name);
        if self.patches.get(&label).is_some() {
            // A recipe that a patch has broken is no reason to choose another version.
            return self.summary(name, &choice, None).map_err(Error::into_failure);
        }
        if guard(&self.held).contains_key(&label) || self.fetcher.kept(name, version).is_some() {
            return self.summary(name, &choice, None);
        }
        guard(&self.previews).entry(label).or_insert_with(|| self.glance(name, version)).clone()
    }

    fn fetch(&self, releases: &BTreeMap<String, Version>) -> Result<bool> {
        let all = releases
            .iter()
            .map(|(name, version)| (name.as_str(), Choice::Registry(version.clone())));
        let new: Vec<_> = all
            .filter(|(name, choice)| !guard(&self.held).contains_key(&choice.label(name)))
            .collect();
        self.fetch_all(&new).into_iter().try_for_each(|held| held.map(drop))?;
        Ok(!new.is_empty())
    }

    fn commit(&self, repository: &str, reference: &str) -> Result<String> {
        let ask = || self.fetcher.git().commit(&self.with_credentials(repository), reference);
        guard(&self.commits)
            .entry([redact(repository), reference.to_owned()])
            .or_insert_with(ask)
            .clone()
    }

    fn shipped_selections(&self, name: &str, choice: &Choice) -> Option<Selections> {
        Selections::shipped(&self.held(name, choice).ok()?.top, &Silent)
    }
}
