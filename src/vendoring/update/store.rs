//! The resolver's catalog. It fetches each package once, and many packages at a time.

use super::fetch::{Fetched, Fetcher, ReleaseSource};
use super::repack::cannot_vendor;
use crate::diagnostic::{Error, Result};
use crate::lock::{self, Choice, Lock, Selections, nearest_name};
use crate::parallel;
use crate::recipe::Version;
use crate::resolve::{Catalog, Recipes, Spec, Summary};
use crate::sources::{Offer, redact};
use crate::ui::Silent;
use crate::vendoring::patch::PatchSet;
use crate::vendoring::recipe_cache::{RecipeCache, container};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

/// Downloads wait on the network, so at least this many run at once.
const MIN_PARALLEL_DOWNLOADS: usize = 4;

/// All that one update has learnt about packages. Failures are remembered too, and matter only if
/// the package turns out to be needed.
pub struct PackageStore<'a> {
    /// The project's own requirements.
    pub root: Arc<Summary>,
    pub recipes: RecipeCache<'a>,
    pub patches: PatchSet,
    fetcher: Fetcher<'a>,
    /// By label, and with their patches applied.
    fetched: Mutex<BTreeMap<String, Result<Arc<Fetched>>>>,
    /// By label, for releases that were looked at without being fetched.
    previews: Mutex<BTreeMap<String, Result<Arc<Summary>>>>,
    /// By repository and reference, so that a branch stands still for the whole run.
    commits: Mutex<BTreeMap<(String, String), Result<String>>>,
}

impl<'a> PackageStore<'a> {
    pub(super) fn new(fetcher: Fetcher<'a>, root: Arc<Summary>, patches: PatchSet) -> Self {
        Self {
            root,
            recipes: RecipeCache::new(&fetcher.layout.dir, fetcher.ui),
            patches,
            fetcher,
            fetched: Mutex::default(),
            previews: Mutex::default(),
            commits: Mutex::default(),
        }
    }

    /// Carries patches over to the versions in `new`. Returns whether `new` is then out of date.
    pub fn follow_patches(&mut self, old: &Lock, new: &Lock) -> bool {
        let any_moved = self.patches.follow_moves(old, new);
        parallel::lock(&self.fetched).retain(|label, fetched| {
            let is_patched = fetched.as_ref().is_ok_and(|fetched| fetched.patch.is_some());
            is_patched || self.patches.get(label).is_none()
        });
        any_moved
    }

    /// Fetches at once all that the lock names and the update leaves alone. The resolver would ask
    /// for one after the other.
    pub fn prefetch_locked(&self) {
        let mut kept = Vec::new();
        for (name, entry) in self.fetcher.locked.values() {
            if entry.seal().is_some() && !self.fetcher.update.covers(name) {
                kept.push((*name, entry.choice()));
            }
        }
        let results = self.fetch_all(&kept);
        // A recipe that has not been read yet may hold the credentials that a repository asks for,
        // so a repository that failed gets another try.
        for ((name, choice), result) in kept.iter().zip(results) {
            if result.is_err() && matches!(choice, Choice::Git { .. }) {
                parallel::lock(&self.fetched).remove(&choice.label(name));
            }
        }
    }

    fn fetch_all(&self, packages: &[(&str, Choice)]) -> Vec<Result<Arc<Fetched>>> {
        let show_progress = |done| self.fetcher.ui.progress("Fetching", done, packages.len());
        let done = AtomicUsize::new(0);
        let width = parallel::cores().max(MIN_PARALLEL_DOWNLOADS);
        show_progress(0);
        let results = parallel::map(packages, width, |(name, choice)| {
            let fetched = self.fetched(name, choice);
            show_progress(done.fetch_add(1, Ordering::Relaxed) + 1);
            fetched
        });
        show_progress(packages.len());
        results
    }

    /// The files of a release or a commit, which are fetched on first use.
    pub fn fetched(&self, name: &str, choice: &Choice) -> Result<Arc<Fetched>> {
        let label = choice.label(name);
        if let Some(known) = parallel::lock(&self.fetched).get(&label) {
            return known.clone();
        }
        let result = self.fetch_and_patch(name, choice).map(Arc::new);
        parallel::lock(&self.fetched).entry(label).or_insert(result).clone()
    }

    fn fetch_and_patch(&self, name: &str, choice: &Choice) -> Result<Fetched> {
        lock::check_name(name).map_err(Error::failed)?;
        let published = match choice {
            Choice::Version(version) => self.fetcher.release(name, version)?,
            Choice::Git { repository, commit, .. } => {
                self.fetcher.commit(name, choice, &self.with_credentials(repository), commit)?
            }
            Choice::Path(folder) => {
                return Err(Error::failed(format!("{name} is not vendored: it has {folder}")));
            }
        };
        match self.patches.get(&choice.label(name)) {
            Some(patch) => self.fetcher.patched(name, choice, published, patch),
            None => Ok(published),
        }
    }

    fn is_fetched(&self, label: &str) -> bool {
        parallel::lock(&self.fetched).contains_key(label)
    }

    /// The lock keeps no credentials, so they are taken from the recipes that have been read.
    fn with_credentials(&self, repository: &str) -> String {
        let summaries = self.recipes.summaries();
        for summary in std::iter::once(&self.root).chain(&summaries) {
            for requirement in summary.members.values().flatten() {
                if let Spec::Git { repository: url, .. } = &requirement.spec
                    && url != repository
                    && redact(url) == repository
                {
                    return url.clone();
                }
            }
        }
        repository.to_owned()
    }

    /// Learns what a release requires as cheaply as its source allows.
    fn cheapest_preview(&self, name: &str, version: &Version) -> Result<Arc<Summary>> {
        if let ReleaseSource::Registry(offer) = self.fetcher.source(name, version)? {
            if let Some(claim) = offer.claimed(version)
                && let Ok(summary) = Summary::of_claim(name, &claim)
            {
                return Ok(Arc::new(summary));
            }
            if let Some(summary) = self.preview_from_zip(name, version, &offer)? {
                return Ok(summary);
            }
        }
        self.summary(name, &Choice::Version(version.clone()), None)
    }

    /// Returns `None` if the recipes cannot be read without the rest of the package.
    fn preview_from_zip(
        &self,
        name: &str,
        version: &Version,
        offer: &Offer,
    ) -> Result<Option<Arc<Summary>>> {
        let choice = Choice::Version(version.clone());
        let refused = |cause| cannot_vendor(name, &choice, &cause);
        let mut zip = self.fetcher.download(name, offer.spelling(version), &offer.registry)?;
        let dir = self.fetcher.scratch.folder().map_err(refused)?;
        if !zip.unpack_recipes(&dir).map_err(refused)? {
            return Ok(None);
        }
        Ok(self.recipes.summary_within(name, &choice, Some(&dir)).ok())
    }
}

impl Recipes for PackageStore<'_> {
    fn summary(&self, name: &str, choice: &Choice, owner: Option<&Choice>) -> Result<Arc<Summary>> {
        let Some((container, container_choice)) = container(name, choice, owner) else {
            return self.recipes.summary_within(name, choice, None);
        };
        let fetched = self.fetched(container, container_choice)?;
        self.recipes.summary_within(name, choice, Some(&fetched.dir))
    }
}

impl Catalog for PackageStore<'_> {
    fn versions(&self, name: &str) -> Result<Vec<Version>> {
        let registries = &self.fetcher.registries;
        let mut versions: Vec<_> = match registries.find(name, None)? {
            Some(offer) => offer.versions().cloned().collect(),
            None => registries.installed(name).into_iter().map(|one| one.version).collect(),
        };
        // Builds of one version are equal, and the registry's order must not choose among them.
        versions.sort_by(|a, b| a.cmp(b).then_with(|| a.to_string().cmp(&b.to_string())));
        Ok(versions)
    }

    fn registries(&self) -> String {
        self.fetcher.registries.describe()
    }

    fn similar_name(&self, name: &str) -> Option<String> {
        let offered = self.fetcher.registries.names_like(name);
        let locked = self.fetcher.locked.values().map(|(name, _)| *name);
        nearest_name(name, offered.iter().map(String::as_str).chain(locked)).map(str::to_owned)
    }

    fn preview(&self, name: &str, version: &Version) -> Result<Arc<Summary>> {
        let choice = Choice::Version(version.clone());
        let label = choice.label(name);
        if self.patches.get(&label).is_some() {
            // A recipe that a patch has broken is no reason to choose another version.
            return self.summary(name, &choice, None).map_err(Error::into_failure);
        }
        if self.is_fetched(&label) || self.fetcher.kept(name, version).is_some() {
            return self.summary(name, &choice, None);
        }
        let mut previews = parallel::lock(&self.previews);
        previews.entry(label).or_insert_with(|| self.cheapest_preview(name, version)).clone()
    }

    fn fetch(&self, releases: &BTreeMap<String, Version>) -> Result<bool> {
        let mut new = Vec::new();
        for (name, version) in releases {
            let choice = Choice::Version(version.clone());
            if !self.is_fetched(&choice.label(name)) {
                new.push((name.as_str(), choice));
            }
        }
        for result in self.fetch_all(&new) {
            result?;
        }
        Ok(!new.is_empty())
    }

    fn commit(&self, repository: &str, reference: &str) -> Result<String> {
        let ask_git = || self.fetcher.git().commit(&self.with_credentials(repository), reference);
        let key = (redact(repository), reference.to_owned());
        parallel::lock(&self.commits).entry(key).or_insert_with(ask_git).clone()
    }

    fn shipped_selections(&self, name: &str, choice: &Choice) -> Option<Selections> {
        Selections::in_folder(&self.fetched(name, choice).ok()?.dir, &Silent)
    }
}
