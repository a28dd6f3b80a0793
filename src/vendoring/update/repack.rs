//! Turns a zip or a commit into an archive in the cache, and compares its files with the lock.

use super::warnings;
use crate::archive::{self, Extract, Listing, Packed, Rules, StrayLink};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result};
use crate::files::TEMPORARY_PREFIX;
use crate::lock::{ARCHIVE_SUFFIX, Archive, Choice, Layout, Seal, ZipHashes};
use crate::os::signals::Cleanup;
use crate::recipe::Version;
use crate::sources::{Backslashes, Git, Submodules, Zip, redact};
use crate::ui::{Silent, Ui};
use crate::vendoring::unpacked::UnpackedTrees;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use tempfile::NamedTempFile;

/// The most changed files that an error lists.
const MAX_LISTED_FILES: usize = 30;

/// Makes the archive of one package.
pub struct Repacker<'a> {
    pub name: &'a str,
    pub choice: &'a Choice,
    /// The lock's archive, whose files the new one must have.
    pub locked: Option<&'a Archive<'a>>,
    pub layout: &'a Layout,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
}

impl Repacker<'_> {
    /// `registry` is the URL that the zip came from.
    pub fn zip(&self, zip: &mut Zip, registry: &str) -> Result<(Seal, ZipHashes)> {
        let readings = [Backslashes::Detect, Backslashes::Separate];
        let seal = self.pack_as_locked(readings, registry, |backslashes| {
            self.write(|out, label| zip.pack(out, label, self.name, backslashes))
        })?;
        let hashes = zip.hashes().map_err(|cause| cannot_vendor(self.name, self.choice, &cause))?;
        Ok((seal, hashes))
    }

    pub fn commit(&self, git: &Git, url: &str, commit: &str) -> Result<Seal> {
        let readings = [Submodules::AsCloned, Submodules::All];
        self.pack_as_locked(readings, &redact(url), |submodules| {
            let snapshot = git.snapshot(url, commit, submodules)?;
            self.write(|out, label| snapshot.pack(out, label, self.name))
        })
    }

    /// A source can be read in two ways. A new package is read in the first, but a lock may hold
    /// the tree hash of the second.
    fn pack_as_locked<Reading>(
        &self,
        [usual, other]: [Reading; 2],
        source: &str,
        mut pack: impl FnMut(Reading) -> Result<Packed>,
    ) -> Result<Seal> {
        let mut packed = pack(usual)?;
        let Some(locked) = self.locked else { return Ok(seal_of(&packed)) };
        let has_locked_files =
            |packed: &Packed| packed.listing.tree_hash() == locked.seal.tree_hash;
        if !has_locked_files(&packed) {
            let second = pack(other).ok().filter(has_locked_files);
            packed = second.ok_or_else(|| self.files_changed(locked, &packed.listing, source))?;
        }
        if packed.sha256 != locked.seal.archive_sha256 {
            let message =
                format!("{} has the locked files but not the locked SHA-256", locked.file);
            let help = "another release of dubseal may have compressed it";
            self.ui.warn(Diagnostic::new(message).help(help));
        }
        Ok(seal_of(&packed))
    }

    /// Writes an archive into the cache, named by its hash.
    fn write(
        &self,
        pack: impl FnOnce(&mut File, &str) -> io::Result<(Packed, Vec<StrayLink>)>,
    ) -> Result<Packed> {
        let Self { name, choice, .. } = self;
        let scratch = self.cache.area(Area::Scratch)?;
        let create = || NamedTempFile::with_prefix_in(TEMPORARY_PREFIX, &scratch);
        let (mut file, _cleanup) =
            Cleanup::create(create, NamedTempFile::path).writing(&scratch)?;
        let (packed, stray_links) = pack(file.as_file_mut(), &choice.label(name))
            .map_err(|cause| cannot_vendor(name, choice, &cause))?;
        warnings::stray_links(&format!("{name} {choice}"), &stray_links, self.ui);

        let path = cached_archive(self.cache, &packed.sha256)?;
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).writing(&path)?;
        }
        file.persist(&path).map_err(|failure| failure.error).writing(&path)?;
        Ok(packed)
    }

    /// The files in the vendor folder and in the cache that should hold the locked archive.
    pub fn locked_copies(&self) -> Vec<PathBuf> {
        let Some(locked) = self.locked else { return Vec::new() };
        let mut copies = vec![self.layout.vendor.join(&locked.file)];
        copies.extend(cached_archive(self.cache, &locked.seal.archive_sha256));
        copies.retain(|path| path.is_file());
        copies
    }

    /// The error for a source whose files are not the locked ones.
    fn files_changed(&self, locked: &Archive, new: &Listing, source: &str) -> Error {
        let name = locked.name;
        let version = &locked.entry.version;
        let details = match self.locked_listing(locked) {
            Some(old) => list_changes(&old, new),
            None => {
                format!(" their tree hash is {}, not {}", new.tree_hash(), locked.seal.tree_hash)
            }
        };
        let help = match self.choice {
            Choice::Version(Version::Branch(_)) => format!("`--update {name}` follows the branch"),
            _ => format!("if you trust the new files, delete the entry of {name} from the lock"),
        };
        Error::failed(format!(
            "the files of {name} {version} at {source} have changed since it was locked:{details}"
        ))
        .help(help)
    }

    /// The locked files, if an archive or an unpacked tree on this machine still has them.
    fn locked_listing(&self, locked: &Archive) -> Option<Listing> {
        let read = |path| -> io::Result<Listing> {
            let file = File::open(path)?;
            Ok(archive::read(file, locked.name, &Rules::PACKAGE, Extract::Nothing)?.listing)
        };
        let packed = self.locked_copies().into_iter().map(read);
        let trees = UnpackedTrees::new(self.cache, &Silent).into_iter();
        let unpacked =
            trees.map(|one| Listing::of_folder(&one.package_dir(locked), &Rules::PACKAGE));
        packed.chain(unpacked).flatten().find(|found| found.tree_hash() == locked.seal.tree_hash)
    }
}

fn list_changes(old: &Listing, new: &Listing) -> String {
    let changes = old.changes(new);
    let mut text = String::new();
    for (path, change) in changes.iter().take(MAX_LISTED_FILES) {
        text += &format!("\n  {change:7} {}", path.escape_debug());
    }
    if changes.len() > MAX_LISTED_FILES {
        text += &format!("\n  and {} more", changes.len() - MAX_LISTED_FILES);
    }
    text
}

/// Where the cache keeps the archive with this hash.
pub fn cached_archive(cache: &Cache, sha256: &str) -> Result<PathBuf> {
    Ok(cache.area(Area::Downloads)?.join("archives").join(format!("{sha256}{ARCHIVE_SUFFIX}")))
}

pub fn seal_of(packed: &Packed) -> Seal {
    Seal { tree_hash: packed.listing.tree_hash(), archive_sha256: packed.sha256.clone() }
}

pub fn cannot_vendor(name: &str, choice: &Choice, cause: &io::Error) -> Error {
    Error::failed(format!("cannot vendor {name} {choice}: {cause}"))
}
