//! Getting one package's archive: from the vendor folder, the cache, or its source.
//!
//! Whatever the lock knows is held to its tree hash, wherever it comes from.

use super::patches::PatchFile;
use super::shelf::Scratch;
use super::trees::Trees;
use crate::archive::{self, Extract, Listing, Packed, Rules};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::files::TEMPORARY_PREFIX;
use crate::lock::{ARCHIVE_SUFFIX, Archive, Choice, Layout, Origin, Patch, Seal, Selections};
use crate::os::signals::Cleanup;
use crate::recipe::Version;
use crate::resolve::Update;
use crate::sources::{Git, Offer, Registries, Registry, Reuse, Zip};
use crate::ui::{Silent, Ui};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use tempfile::NamedTempFile;

const MAX_LISTED_FILES: usize = 30;

pub struct Fetcher<'a> {
    pub layout: &'a Layout,
    /// The old lock's archives, by label.
    pub locked: BTreeMap<String, Archive<'a>>,
    pub selections: Option<&'a Selections>,
    pub update: &'a Update,
    pub registries: Registries<'a>,
    pub scratch: Scratch,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
}

/// A package whose archive has been read from end to end.
pub struct Held {
    pub origin: Origin,
    pub archive: PathBuf,
    /// A folder with the package's recipes.
    pub top: PathBuf,
    pub patch: Option<Patch>,
}

impl Fetcher<'_> {
    pub fn git(&self) -> Git<'_> {
        Git { project: &self.layout.dir, cache: self.cache, ui: self.ui }
    }

    /// `url` is the repository with its credentials.
    pub fn commit(&self, name: &str, choice: &Choice, url: &str, commit: &str) -> Result<Held> {
        let locked = self.locked.get(&choice.label(name));
        if let Some(held) = locked.and_then(|locked| self.at_hand(locked)) {
            return Ok(held);
        }
        let snapshot = self.git().snapshot(url, commit)?;
        let packed = self.pack(name, choice, |out, label| snapshot.pack(out, label, name))?;
        let repository = crate::sources::redact(url);
        let seal = self.seal(&packed, locked, &repository)?;
        self.hold(name, Origin::Git { repository, commit: commit.to_owned(), seal })
    }

    /// The lock's archive of a release, unless the registry is to be asked anew.
    pub fn kept(&self, name: &str, version: &Version) -> Option<&Archive<'_>> {
        let label = Choice::Registry(version.clone()).label(name);
        self.locked.get(&label).filter(|_| !self.update.covers(name))
    }

    /// Whether a zip that an earlier run downloaded may stand for a release that is not locked.
    pub fn reuse(&self, name: &str, version: &Version) -> Reuse<'static> {
        let doubted = version.is_branch()
            || self.update.covers(name)
            || self.integrity(name, version).is_some();
        if doubted { Reuse::ThisRun } else { Reuse::Any }
    }

    pub fn offer(&self, name: &str, version: &Version) -> Result<Offer> {
        self.registries.find(name, Some(version))?.ok_or_else(|| {
            let registries = self.registries.describe();
            Error::failed(format!(
                "{name} {version} is selected, but no registry has it ({registries})"
            ))
            .help(format!("`--update {name}` chooses another version"))
        })
    }

    pub fn release(&self, name: &str, version: &Version) -> Result<Held> {
        if let Some(locked) = self.kept(name, version) {
            self.check_locked_integrity(locked, version)?;
            return self.at_hand(locked).map_or_else(|| self.restore(locked), Ok);
        }
        let offer = self.offer(name, version)?;
        let (registry, version) = (&offer.registry, offer.spelling(version).unwrap_or(version));
        let zip = self.registries.zip(registry, name, version, self.reuse(name, version))?;
        let mut zip = zip.ok_or_else(|| vanished(name, version, &registry.url))?;
        self.check_integrity(name, version, &mut zip)?;
        // A branch is expected to move; a release is not.
        let locked = self.locked.get(&Choice::Registry(version.clone()).label(name));
        let origin = self.repack(
            name,
            version,
            registry,
            &mut zip,
            locked.filter(|_| !version.is_branch()),
        )?;
        self.hold(name, origin)
    }

    /// The package with its patch applied, so that its recipes are the patched ones.
    pub fn patched(
        &self,
        name: &str,
        choice: &Choice,
        held: Held,
        patch: &PatchFile,
    ) -> Result<Held> {
        let top = self.scratch.unpack(&held.archive, name).reading(&held.archive)?;
        let applied = patch.apply(&top, &format!("{name} {choice}")).map_err(|error| {
            error.help(format!(
                "to move on without the patch, keep a copy of it and run \
                 `dubseal patch {name} --remove`"
            ))
        })?;
        Ok(Held { top, patch: Some(applied), ..held })
    }

    fn at_hand(&self, locked: &Archive) -> Option<Held> {
        self.copies(locked).into_iter().filter(|path| path.is_file()).find_map(|archive| {
            let (packed, top) = self.scratch.recipes(&archive, locked.name).ok()?;
            (seal_of(&packed) == *locked.seal).then(|| Held {
                origin: locked.entry.origin.clone(),
                archive,
                top,
                patch: None,
            })
        })
    }

    fn copies(&self, locked: &Archive) -> Vec<PathBuf> {
        let cached = self.cached(&locked.seal.archive_sha256);
        std::iter::once(self.layout.vendor.join(&locked.file)).chain(cached).collect()
    }

    fn cached(&self, sha256: &str) -> Result<PathBuf> {
        Ok(self
            .cache
            .area(Area::Downloads)?
            .join("archives")
            .join(format!("{sha256}{ARCHIVE_SUFFIX}")))
    }

    /// Makes a locked release's archive again. The lock keeps its registry and the zip's hashes.
    fn restore(&self, locked: &Archive) -> Result<Held> {
        let name = locked.name;
        let Origin::Registry { url, version, zip: hashes, .. } = &locked.entry.origin else {
            return Err(Error::failed(format!("{} is not locked to a registry", locked.file)));
        };
        let mut failure = None;
        for registry in self.registries.for_locked(url)? {
            let zip =
                self.registries.zip(&registry, name, version, Reuse::WithSha256(&hashes.sha256));
            let repack = |mut zip| self.repack(name, version, &registry, &mut zip, Some(locked));
            match zip.and_then(|zip| zip.map(repack).transpose()) {
                Ok(Some(Origin::Registry { seal, .. })) => {
                    failure.into_iter().for_each(|error| self.registries.passed_over(error));
                    let (url, version, zip) = (url.clone(), version.clone(), hashes.clone());
                    return self.hold(name, Origin::Registry { url, version, zip, seal });
                }
                Ok(_) => {}
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        Err(failure.unwrap_or_else(|| vanished(name, version, url)))
    }

    fn repack(
        &self,
        name: &str,
        version: &Version,
        registry: &Registry,
        zip: &mut Zip,
        locked: Option<&Archive>,
    ) -> Result<Origin> {
        let choice = Choice::Registry(version.clone());
        let packed = self.pack(name, &choice, |out, label| zip.pack(out, label, name))?;
        let seal = self.seal(&packed, locked, &registry.url)?;
        let hashes = zip.hashes().map_err(|cause| refused(name, &choice, &cause))?;
        if let Some(Origin::Registry { zip: old, .. }) = locked.map(|locked| &locked.entry.origin)
            && *old != hashes
        {
            let message = format!(
                "the zip of {name} {version} is packed differently now; its files are the same"
            );
            let help = format!(
                "the Nix and Flatpak exports hash the zip; `--update {name}` records the new one"
            );
            let help = (!self.update.covers(name)).then_some(help);
            self.ui.warn(Diagnostic { message, position: None, help });
        }
        for path in zip.missing_submodules(&packed.listing) {
            let message = format!(
                "{name} {version} is incomplete: its .gitmodules names the submodule {path}, \
                 which the zip lacks"
            );
            self.ui.warn(
                Diagnostic::new(message)
                    .help("if the build needs it, depend on the git repository instead"),
            );
        }
        Ok(Origin::Registry {
            url: registry.url.clone(),
            version: version.clone(),
            zip: hashes,
            seal,
        })
    }

    /// Writes an archive into the cache, named by its hash.
    fn pack(
        &self,
        name: &str,
        choice: &Choice,
        write: impl FnOnce(&mut File, &str) -> io::Result<Packed>,
    ) -> Result<Packed> {
        let scratch = self.cache.area(Area::Scratch)?;
        let create = || NamedTempFile::with_prefix_in(TEMPORARY_PREFIX, &scratch);
        let (mut file, _cleanup) =
            Cleanup::create(create, NamedTempFile::path).writing(&scratch)?;
        let packed = write(file.as_file_mut(), &choice.label(name))
            .map_err(|cause| refused(name, choice, &cause))?;
        let path = self.cached(&packed.sha256)?;
        path.parent().map_or(Ok(()), fs::create_dir_all).writing(&path)?;
        file.persist(&path).map_err(|failure| failure.error).writing(&path)?;
        Ok(packed)
    }

    fn seal(&self, packed: &Packed, locked: Option<&Archive>, source: &str) -> Result<Seal> {
        let seal = seal_of(packed);
        match locked {
            Some(locked) if locked.seal.tree_hash != seal.tree_hash => {
                Err(self.changed(locked, &packed.listing, source))
            }
            Some(locked) if *locked.seal != seal => {
                let message =
                    format!("{} has the locked files but not the locked SHA-256", locked.file);
                self.ui.warn(
                    Diagnostic::new(message)
                        .help("another release of dubseal may have compressed it"),
                );
                Ok(seal)
            }
            _ => Ok(seal),
        }
    }

    fn hold(&self, name: &str, origin: Origin) -> Result<Held> {
        let archive = self.cached(origin.seal().map_or("", |seal| &seal.archive_sha256))?;
        let read = self.scratch.recipes(&archive, name);
        let (_, top) = read.map_err(|cause| {
            Error::failed(format!("cannot unpack {}: {cause}", shown(&archive)))
        })?;
        Ok(Held { origin, archive, top, patch: None })
    }

    fn changed(&self, locked: &Archive, new: &Listing, source: &str) -> Error {
        let (name, version) = (locked.name, &locked.entry.version);
        let mut message =
            format!("the files of {name} {version} at {source} have changed since it was locked");
        match self.old_listing(locked) {
            None => {
                message += &format!(
                    ": their tree hash is {}, not {}",
                    new.tree_hash(),
                    locked.seal.tree_hash
                )
            }
            Some(old) => {
                let changes = old.changes(new);
                message.push(':');
                for (path, change) in changes.iter().take(MAX_LISTED_FILES) {
                    message += &format!("\n  {change:7} {}", path.escape_debug());
                }
                if changes.len() > MAX_LISTED_FILES {
                    message += &format!("\n  and {} more", changes.len() - MAX_LISTED_FILES);
                }
            }
        }
        Error::failed(message).help(match locked.entry.choice() {
            Choice::Registry(Version::Branch(_)) => format!("`--update {name}` follows the branch"),
            _ => format!("if you trust the new files, delete the entry of {name} from the lock"),
        })
    }

    fn old_listing(&self, locked: &Archive) -> Option<Listing> {
        let read =
            |path| archive::read(File::open(path)?, locked.name, &Rules::PACKAGE, Extract::Nothing);
        let packed =
            self.copies(locked).into_iter().map(|path| read(path).map(|packed| packed.listing));
        let place = Trees::new(self.cache, &Silent).map(|trees| trees.place(locked));
        let unpacked = place.into_iter().map(|dir| Listing::of_folder(&dir, &Rules::PACKAGE));
        packed
            .chain(unpacked)
            .flatten()
            .find(|listing| listing.tree_hash() == locked.seal.tree_hash)
    }

    fn integrity(&self, name: &str, version: &Version) -> Option<&str> {
        let selection = self.selections?.versions.get(name)?;
        selection
            .integrity
            .as_deref()
            .filter(|_| selection.choice == Choice::Registry(version.clone()))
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

fn seal_of(packed: &Packed) -> Seal {
    Seal { tree_hash: packed.listing.tree_hash(), archive_sha256: packed.sha256.clone() }
}

pub fn refused(name: &str, choice: &Choice, cause: &io::Error) -> Error {
    Error::failed(format!("cannot vendor {name} {choice}: {cause}"))
}

pub fn vanished(name: &str, version: &Version, registry: &str) -> Error {
    Error::failed(format!("{registry} has no zip of {name} {version}"))
        .help(format!("name another registry with `--registry`, or move on with `--update {name}`"))
}

fn lacks_integrity(name: &str, version: &Version) -> Error {
    Error::failed(format!(
        "the zip of {name} {version} does not have the integrity that dub.selections.json gives"
    ))
}
