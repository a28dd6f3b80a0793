//! All the registries of a run, and the order that they are asked in.
//!
//! The registries that the user named come first. After them comes the one that the package is
//! locked to or, failing that, the public one. The first that has a package supplies its versions.

use super::http::Http;
use super::metadata::Release;
use super::system::{self, Installed};
use super::{Registry, Reuse, SkipRegistry, Zip, settings};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::lock::{self, Lock, Origin};
use crate::parallel;
use crate::recipe::{Manifest, Version};
use crate::ui::Ui;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// Every place where a release may be found.
pub struct Registries<'a> {
    /// Those that the user named, on the command line or in dub's configuration.
    named: Vec<Arc<Registry>>,
    public: Option<Arc<Registry>>,
    /// The registry that each package is locked to, unless that is one of the above.
    locked: BTreeMap<String, Result<Arc<Registry>>>,
    /// The folders of packages that are installed on this machine.
    cache_paths: Vec<PathBuf>,
    http: Http<'a>,
    cache: &'a Cache,
    ui: &'a dyn Ui,
    /// The failures that have been warned of.
    warned: Mutex<BTreeSet<String>>,
}

/// The releases of one package in one registry.
pub struct Offer {
    pub registry: Arc<Registry>,
    releases: Arc<[Release]>,
}

impl Offer {
    pub fn versions(&self) -> impl Iterator<Item = &Version> {
        self.releases.iter().map(|release| &release.version)
    }

    /// The version as the registry spells it, which may add build metadata.
    pub fn spelling<'a>(&'a self, version: &'a Version) -> &'a Version {
        self.release(version).map_or(version, |release| &release.version)
    }

    /// What the registry says that a release depends on. Only the zip can confirm it.
    pub fn claimed(&self, version: &Version) -> Option<Manifest> {
        self.release(version)?.claimed()
    }

    /// Versions that differ only in build metadata are equal. Among those, the very spelling wins,
    /// and otherwise the last in alphabetical order.
    fn release(&self, version: &Version) -> Option<&Release> {
        let wanted = version.to_string();
        let equal = self.releases.iter().filter(|release| release.version == *version);
        equal.max_by_key(|release| {
            let spelling = release.version.to_string();
            (spelling == wanted, spelling)
        })
    }
}

impl<'a> Registries<'a> {
    /// The registries in `given` come first, and take the place of the public one.
    pub fn new(
        given: &[String],
        skip: Option<SkipRegistry>,
        project: &Path,
        lock: Option<&Lock>,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        let configured = settings::configured(project, skip, ui)?;
        let mut named = Vec::new();
        for url in given.iter().chain(&configured.registry_urls) {
            named.push(Arc::new(Registry::parse(url)?));
        }
        let uses_public = configured.uses_public_registry && given.is_empty();
        Ok(Self {
            locked: lock.map(|lock| locked_registries(lock, &named)).unwrap_or_default(),
            named,
            public: uses_public.then(|| Arc::new(Registry::public())),
            cache_paths: configured.cache_paths,
            http: Http::new(ui),
            cache,
            ui,
            warned: Mutex::default(),
        })
    }

    /// The URLs and folders, for a message about what was not found.
    pub fn describe(&self) -> String {
        let urls = self.named.iter().chain(&self.public).map(|registry| registry.url.clone());
        let folders = self.cache_paths.iter().map(|path| path.display().to_string());
        let places: Vec<_> = urls.chain(folders).collect();
        if places.is_empty() { "none is configured".to_owned() } else { places.join(", ") }
    }

    /// The offer of the first registry that has the package, at `version` if one is given.
    pub fn find(&self, name: &str, version: Option<&Version>) -> Result<Option<Offer>> {
        lock::check_name(name).map_err(Error::failed)?;
        let offer_of = |registry: &Arc<Registry>| {
            let releases = registry.releases(name, &self.http)?;
            let offer = Offer { registry: Arc::clone(registry), releases };
            let has_it =
                offer.versions().any(|offered| version.is_none_or(|wanted| offered == wanted));
            Ok(has_it.then_some(offer))
        };
        let mut failures = Vec::new();
        for registry in &self.named {
            match offer_of(registry) {
                Ok(None) => {}
                Ok(Some(offer)) => {
                    failures.into_iter().for_each(|error| self.warn_of_passing_over(error));
                    return Ok(Some(offer));
                }
                Err(error) => failures.push(error),
            }
        }
        // Anyone can publish a private package's name, so the public registry never stands in
        // for one that is down.
        if let Some(error) = failures.into_iter().next() {
            return Err(error);
        }
        match (self.locked.get(name), &self.public) {
            (Some(locked), _) => offer_of(&locked.clone()?),
            (None, Some(public)) => offer_of(public),
            (None, None) => Ok(None),
        }
    }

    /// The releases of a package that are installed on this machine.
    pub fn installed(&self, name: &str) -> Vec<Installed> {
        system::installed(&self.cache_paths, name)
    }

    /// Names of packages among which the one may be that the user meant by `name`.
    pub fn names_like(&self, name: &str) -> Vec<String> {
        let registries = self.named.iter().chain(&self.public);
        registries.flat_map(|registry| registry.names_like(name, &self.http)).collect()
    }

    /// Says once that a registry failed and another was used.
    pub fn warn_of_passing_over(&self, error: Error) {
        let message = format!("{error}; using another registry");
        if parallel::lock(&self.warned).insert(message.clone()) {
            self.ui.warn(Diagnostic::new(message));
        }
    }

    /// Where to get a package that was locked from `url`. Its hash makes any registry as good as
    /// that one. It comes first if the user names it now, and otherwise last.
    pub fn for_locked(&self, url: &str) -> Result<Vec<Arc<Registry>>> {
        let mut registries = self.named.clone();
        match registries.iter().position(|registry| registry.url == url) {
            Some(index) => registries[..=index].rotate_right(1),
            None => registries.push(Arc::new(Registry::parse(url)?)),
        }
        Ok(registries)
    }

    /// Returns `None` if the registry has no such zip.
    pub fn zip(
        &self,
        registry: &Registry,
        name: &str,
        version: &Version,
        reuse: Reuse,
    ) -> Result<Option<Zip>> {
        let downloads = self.cache.area(Area::Downloads)?.join("zips");
        let announce = || self.ui.status("Downloading", &format!("{name} {version}"));
        registry.zip(name, version, reuse, &downloads, &self.http, announce)
    }
}

/// A package that moves is looked for where it came from, and not in the public registry merely
/// because `--registry` was forgotten.
fn locked_registries(
    lock: &Lock,
    named: &[Arc<Registry>],
) -> BTreeMap<String, Result<Arc<Registry>>> {
    let public = Registry::public();
    let mut by_url = BTreeMap::new();
    let mut by_package = BTreeMap::new();
    for archive in lock.archives() {
        if let Origin::Registry { url, .. } = &archive.entry.origin
            && *url != public.url
            && named.iter().all(|named| named.url != *url)
        {
            let registry = by_url.entry(url).or_insert_with(|| Registry::parse(url).map(Arc::new));
            by_package.insert(archive.name.to_owned(), registry.clone());
        }
    }
    by_package
}
