//! The registries of a run, in the order that they are asked in.

use super::http::Http;
use super::metadata::Release;
use super::{Registry, Reuse, Zip, settings};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::lock::{self, Lock, Origin};
use crate::recipe::{Manifest, Version};
use crate::ui::Ui;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

pub struct Registries<'a> {
    /// Those that the user named, in any way.
    named: Vec<Arc<Registry>>,
    public: Option<Arc<Registry>>,
    /// By package, the registry that it is locked to, unless that is one of the above.
    homes: BTreeMap<String, Result<Arc<Registry>>>,
    http: Http<'a>,
    cache: &'a Cache,
    ui: &'a dyn Ui,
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

    /// The version as the registry spells it. Versions that differ in build metadata are equal.
    pub fn spelling(&self, version: &Version) -> Option<&Version> {
        self.release(version).map(|release| &release.version)
    }

    /// What the registry says that a release depends on. Only the zip can confirm it.
    pub fn claimed(&self, version: &Version) -> Option<Manifest> {
        self.release(version)?.claimed()
    }

    fn release(&self, version: &Version) -> Option<&Release> {
        let equal = self.releases.iter().filter(|release| release.version == *version);
        let wanted = version.to_string();
        equal
            .map(|release| (release.version.to_string(), release))
            .max_by_key(|(text, _)| (*text == wanted, text.clone()))
            .map(|(_, release)| release)
    }
}

impl<'a> Registries<'a> {
    /// `given` comes first and takes the place of the public registry.
    pub fn new(given: &[String], project: &Path, cache: &'a Cache, ui: &'a dyn Ui) -> Result<Self> {
        let (configured, with_public) = settings::configured(project, ui)?;
        let named = given.iter().chain(&configured).map(|url| Registry::parse(url).map(Arc::new));
        let public = (with_public && given.is_empty()).then(|| Arc::new(Registry::public()));
        let (named, homes) = (named.collect::<Result<_>>()?, BTreeMap::new());
        Ok(Self { named, public, homes, http: Http::new(ui), cache, ui, warned: Mutex::default() })
    }

    /// A package that moves is looked for where it came from, and not in the public registry
    /// merely because `--registry` was forgotten.
    pub fn remembering(mut self, lock: Option<&Lock>) -> Self {
        let (mut made, public) = (BTreeMap::new(), Registry::public());
        for archive in lock.iter().flat_map(|lock| lock.archives()) {
            if let Origin::Registry { url, .. } = &archive.entry.origin
                && *url != public.url
                && self.named.iter().all(|named| named.url != *url)
            {
                let home = made.entry(url).or_insert_with(|| Registry::parse(url).map(Arc::new));
                self.homes.insert(archive.name.to_owned(), home.clone());
            }
        }
        self
    }

    /// The URLs, for a message about what was not found.
    pub fn describe(&self) -> String {
        let urls: Vec<_> = self.named.iter().chain(&self.public).map(|one| &*one.url).collect();
        if urls.is_empty() { "none is configured".to_owned() } else { urls.join(", ") }
    }

    /// The offer of the first registry that has the package, at `version` if one is given.
    pub fn find(&self, name: &str, version: Option<&Version>) -> Result<Option<Offer>> {
        lock::check_name(name).map_err(Error::failed)?;
        let offer = |registry: &Arc<Registry>| {
            let releases = registry.releases(name, &self.http)?;
            let offer = Offer { registry: Arc::clone(registry), releases };
            let fits =
                offer.versions().any(|offered| version.is_none_or(|wanted| offered == wanted));
            Ok(fits.then_some(offer))
        };
        let mut failures = Vec::new();
        for registry in &self.named {
            match offer(registry) {
                Ok(None) => {}
                Ok(found) => {
                    failures.into_iter().for_each(|error| self.passed_over(error));
                    return Ok(found);
                }
                Err(error) => failures.push(error),
            }
        }
        // Anyone can publish a private package's name, so the public registry never stands in
        // for one that is down.
        match (failures.into_iter().next(), self.homes.get(name), &self.public) {
            (Some(error), ..) => Err(error),
            (None, Some(home), _) => offer(&home.clone()?),
            (None, None, Some(public)) => offer(public),
            (None, None, None) => Ok(None),
        }
    }

    /// Says once that a registry failed and another was used.
    pub fn passed_over(&self, error: Error) {
        let message = format!("{error}; using another registry");
        if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(message.clone()) {
            self.ui.warn(Diagnostic::new(message));
        }
    }

    /// Where to get a package that was locked from `url`. Its hash makes any registry as good as
    /// that one, so those that the user names now come first.
    pub fn for_locked(&self, url: &str) -> Result<Vec<Arc<Registry>>> {
        let mut registries = self.named.clone();
        match registries.iter().position(|registry| registry.url == url) {
            Some(index) => registries[..=index].rotate_right(1),
            None => registries.push(Arc::new(Registry::parse(url)?)),
        }
        Ok(registries)
    }

    pub fn zip(
        &self,
        registry: &Registry,
        name: &str,
        version: &Version,
        reuse: Reuse,
    ) -> Result<Option<Zip>> {
        let downloads = self.cache.area(Area::Downloads)?.join("zips");
        let announce = || self.ui.status("Downloading", &format!("{name} {version}"));
        registry.zip((name, version), reuse, &downloads, &self.http, announce)
    }
}
