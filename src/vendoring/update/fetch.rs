//! Gets the files of one package: from the vendor folder, from the cache, or from its source.
//!
//! A package that the lock knows is held to its tree hash, wherever it comes from.

use super::repack::{Repacker, cached_archive, seal_of};
use super::warnings;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::lock::{Archive, Choice, Entry, Layout, Lock, Origin, Patch, Selections};
use crate::recipe::Version;
use crate::resolve::Update;
use crate::sources::{Git, Installed, Offer, Registries, Registry, Reuse, Zip, redact};
use crate::ui::Ui;
use crate::vendoring::patch::PatchFile;
use crate::vendoring::scratch::Scratch;
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The old lock's entries, each with its package's name, by label.
pub type LockedEntries<'a> = BTreeMap<String, (&'a str, &'a Entry)>;

pub fn entries_by_label(lock: Option<&Lock>) -> LockedEntries<'_> {
    let mut entries = LockedEntries::new();
    for (name, entry) in lock.into_iter().flat_map(Lock::entries) {
        entries.entry(entry.choice().label(name)).or_insert((name, entry));
    }
    entries
}

/// Knows the sources, and what the old lock and the selections say about each package.
pub struct Fetcher<'a> {
    pub layout: &'a Layout,
    pub locked: LockedEntries<'a>,
    pub selections: Option<&'a Selections>,
    pub update: &'a Update,
    pub registries: Registries<'a>,
    pub scratch: Scratch,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
}

/// A package whose files are at hand, and whose archive has been read from end to end.
pub struct Fetched {
    pub origin: Origin,
    /// In the vendor folder or in the cache. A system package has none.
    pub archive: Option<PathBuf>,
    /// A folder that holds at least the package's recipes.
    pub dir: PathBuf,
    pub patch: Option<Patch>,
}

/// Where a release that is not locked can be had.
pub enum ReleaseSource {
    Registry(Offer),
    System(Installed),
}

impl Fetched {
    fn from_system(Installed { version, dir }: Installed) -> Self {
        let origin = Origin::System { folder: dir.display().to_string(), version };
        Self { origin, archive: None, dir, patch: None }
    }
}

impl Fetcher<'_> {
    pub fn git(&self) -> Git<'_> {
        Git { project: &self.layout.dir, cache: self.cache, ui: self.ui }
    }

    fn locked_archive(&self, name: &str, choice: &Choice) -> Option<Archive<'_>> {
        let (name, entry) = self.locked.get(&choice.label(name))?;
        Archive::of(name, entry)
    }

    /// The lock's entry for a release, unless its source is to be asked anew.
    pub fn kept(&self, name: &str, version: &Version) -> Option<&Entry> {
        let (_, entry) = self.locked.get(&Choice::Version(version.clone()).label(name))?;
        (!self.update.covers(name)).then_some(entry)
    }

    /// The first registry that has a release, and failing those the system.
    pub fn source(&self, name: &str, version: &Version) -> Result<ReleaseSource> {
        if let Some(offer) = self.registries.find(name, Some(version))? {
            return Ok(ReleaseSource::Registry(offer));
        }
        let mut installed = self.registries.installed(name).into_iter();
        if let Some(installed) = installed.find(|one| one.version == *version) {
            return Ok(ReleaseSource::System(installed));
        }
        let registries = self.registries.describe();
        let message =
            format!("{name} {version} is selected, but no registry has it ({registries})");
        Err(Error::failed(message).help(format!("`--update {name}` chooses another version")))
    }

    /// `url` is the repository with its credentials.
    pub fn commit(&self, name: &str, choice: &Choice, url: &str, commit: &str) -> Result<Fetched> {
        let locked = self.locked_archive(name, choice);
        if let Some(fetched) = locked.as_ref().and_then(|locked| self.at_hand(locked)) {
            return Ok(fetched);
        }
        let seal = self.repacker(name, choice, locked.as_ref()).commit(&self.git(), url, commit)?;
        self.open_cached(name, Origin::Git { repository: redact(url), commit: commit.into(), seal })
    }

    pub fn release(&self, name: &str, version: &Version) -> Result<Fetched> {
        if let Some(entry) = self.kept(name, version) {
            if let Some(locked) = Archive::of(name, entry) {
                self.check_locked_integrity(&locked, version)?;
                return self.at_hand(&locked).map_or_else(|| self.restore(&locked), Ok);
            }
            if let Some(dir) = entry.system_folder().filter(|dir| dir.is_dir()) {
                let installed = Installed { version: version.clone(), dir: dir.to_owned() };
                return Ok(Fetched::from_system(installed));
            }
        }
        match self.source(name, version)? {
            ReleaseSource::System(installed) => Ok(Fetched::from_system(installed)),
            ReleaseSource::Registry(offer) => {
                self.new_release(name, offer.spelling(version), &offer.registry)
            }
        }
    }

    /// The package with its patch applied, so that its recipes are the patched ones.
    pub fn patched(
        &self,
        name: &str,
        choice: &Choice,
        published: Fetched,
        patch: &PatchFile,
    ) -> Result<Fetched> {
        let package = format!("{name} {choice}");
        let help = format!(
            "to move on without the patch, keep a copy of it and run \
             `dubseal patch {name} --remove`"
        );
        let Some(archive) = &published.archive else {
            let message = format!("{package} comes from the system, and cannot be patched");
            return Err(Error::failed(message).help(help));
        };
        let (_, dir) = self.scratch.unpack(archive, name).reading(archive)?;
        let applied = patch.apply(&dir, &package).map_err(|error| error.help(help))?;
        Ok(Fetched { dir, patch: Some(applied), ..published })
    }

    /// The zip of a release that the lock does not vouch for.
    pub fn download(&self, name: &str, version: &Version, registry: &Registry) -> Result<Zip> {
        let must_be_fresh = version.is_branch()
            || self.update.covers(name)
            || self.integrity(name, version).is_some();
        let reuse = if must_be_fresh { Reuse::ThisRun } else { Reuse::Any };
        let zip = self.registries.zip(registry, name, version, reuse)?;
        zip.ok_or_else(|| no_such_zip(name, version, &registry.url))
    }

    fn new_release(&self, name: &str, version: &Version, registry: &Registry) -> Result<Fetched> {
        let mut zip = self.download(name, version, registry)?;
        self.check_integrity(name, version, &mut zip)?;
        // A branch is expected to move, but a release must keep its files.
        let locked = self.locked_archive(name, &Choice::Version(version.clone()));
        let locked = locked.filter(|_| !version.is_branch());
        self.repack_release(name, version, registry, &mut zip, locked.as_ref())
    }

    /// The locked archive, if the vendor folder or the cache has it unaltered.
    fn at_hand(&self, locked: &Archive) -> Option<Fetched> {
        let choice = locked.entry.choice();
        for archive in self.repacker(locked.name, &choice, Some(locked)).locked_copies() {
            if let Ok((packed, dir)) = self.scratch.unpack_recipes(&archive, locked.name)
                && seal_of(&packed) == *locked.seal
            {
                let origin = locked.entry.origin.clone();
                return Some(Fetched { origin, archive: Some(archive), dir, patch: None });
            }
        }
        None
    }

    /// Makes a locked release's archive again. The lock keeps its registry and the zip's hashes.
    fn restore(&self, locked: &Archive) -> Result<Fetched> {
        let name = locked.name;
        let Origin::Registry { url, version, zip: hashes, .. } = &locked.entry.origin else {
            return Err(Error::failed(format!("{} is not locked to a registry", locked.file)));
        };
        let restore_from = |registry: &Registry| {
            let reuse = Reuse::WithSha256(&hashes.sha256);
            let Some(mut zip) = self.registries.zip(registry, name, version, reuse)? else {
                return Ok(None);
            };
            self.repack_release(name, version, registry, &mut zip, Some(locked)).map(Some)
        };
        let mut first_failure = None;
        for registry in self.registries.for_locked(url)? {
            match restore_from(&registry) {
                Ok(Some(mut fetched)) => {
                    if let Some(error) = first_failure {
                        self.registries.warn_of_passing_over(error);
                    }
                    if let Origin::Registry { url: new_url, zip, .. } = &mut fetched.origin {
                        new_url.clone_from(url);
                        zip.clone_from(hashes);
                    }
                    return Ok(fetched);
                }
                Ok(None) => {}
                Err(error) => first_failure = first_failure.or(Some(error)),
            }
        }
        Err(first_failure.unwrap_or_else(|| no_such_zip(name, version, url)))
    }

    fn repack_release(
        &self,
        name: &str,
        version: &Version,
        registry: &Registry,
        zip: &mut Zip,
        locked: Option<&Archive>,
    ) -> Result<Fetched> {
        let package = format!("{name} {version}");
        let choice = Choice::Version(version.clone());
        let (seal, hashes) = self.repacker(name, &choice, locked).zip(zip, &registry.url)?;
        if let Some(Origin::Registry { zip: old, .. }) = locked.map(|locked| &locked.entry.origin)
            && *old != hashes
        {
            let mut warning = Diagnostic::new(format!(
                "the zip of {package} is packed differently now; its files are the same"
            ));
            if !self.update.covers(name) {
                warning = warning.help(format!(
                    "the Nix and Flatpak exports hash the zip; \
                     `--update {name}` records the new one"
                ));
            }
            self.ui.warn(warning);
        }
        let url = registry.url.clone();
        let origin = Origin::Registry { url, version: version.clone(), zip: hashes, seal };
        let fetched = self.open_cached(name, origin)?;
        warnings::missing_submodules(&package, &zip.missing_submodules(), &fetched.dir, self.ui);
        Ok(fetched)
    }

    fn repacker<'a>(
        &'a self,
        name: &'a str,
        choice: &'a Choice,
        locked: Option<&'a Archive<'a>>,
    ) -> Repacker<'a> {
        Repacker { name, choice, locked, layout: self.layout, cache: self.cache, ui: self.ui }
    }

    /// Reads back the archive that was just put into the cache.
    fn open_cached(&self, name: &str, origin: Origin) -> Result<Fetched> {
        let sha256 = origin.seal().map_or("", |seal| &seal.archive_sha256);
        let archive = cached_archive(self.cache, sha256)?;
        let (_, dir) = self.scratch.unpack_recipes(&archive, name).map_err(|cause| {
            Error::failed(format!("cannot unpack {}: {cause}", shown(&archive)))
        })?;
        Ok(Fetched { origin, archive: Some(archive), dir, patch: None })
    }

    /// The integrity tag that dub.selections.json gives for this very version.
    fn integrity(&self, name: &str, version: &Version) -> Option<&str> {
        let selection = self.selections?.versions.get(name)?;
        let is_this_version = selection.choice == Choice::Version(version.clone());
        selection.integrity.as_deref().filter(|_| is_this_version)
    }

    fn check_integrity(&self, name: &str, version: &Version, zip: &mut Zip) -> Result<()> {
        let Some(tag) = self.integrity(name, version) else { return Ok(()) };
        match zip.has_integrity(tag) {
            Ok(Some(true)) => Ok(()),
            Ok(Some(false)) => Err(lacks_integrity(name, version)),
            Ok(None) => Err(Error::input(format!(
                "dub.selections.json: the integrity of {name} must be \
                 `sha256-`, `sha384-` or `sha512-` and Base64"
            ))),
            Err(cause) => {
                Err(Error::failed(format!("cannot read the zip of {name} {version}: {cause}")))
            }
        }
    }

    fn check_locked_integrity(&self, locked: &Archive, version: &Version) -> Result<()> {
        match (&locked.entry.origin, self.integrity(locked.name, version)) {
            (Origin::Registry { zip, .. }, Some(tag)) if zip.contradict(tag) => {
                Err(lacks_integrity(locked.name, version))
            }
            _ => Ok(()),
        }
    }
}

fn no_such_zip(name: &str, version: &Version, registry: &str) -> Error {
    Error::failed(format!("{registry} has no zip of {name} {version}"))
        .help(format!("name another registry with `--registry`, or move on with `--update {name}`"))
}

fn lacks_integrity(name: &str, version: &Version) -> Error {
    Error::failed(format!(
        "the zip of {name} {version} does not have the integrity that dub.selections.json gives"
    ))
}
