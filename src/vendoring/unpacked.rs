//! Archives unpacked in the cache, and the notes that spare a build from hashing them again.
//!
//! A tree is named by its hash, so all projects share it. Before it is used, two things must hold:
//! the tree on disk has that hash, and the project's archive, with its patch, unpacks to that hash.
//! Once either has been checked, a note records the stamps of the files concerned, and while those
//! stay the same the check is skipped. A lost, torn or outdated note costs time and nothing else.

use super::contents::Vendored;
use super::problem::Checked;
use crate::archive::{Extract, Listing, Rules};
use crate::cache::{self, Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::files::{self, Stamp};
use crate::lock::Archive;
use crate::os::signals::Cleanup;
use crate::ui::Ui;
use crate::{hash, os};
use sha2::{Digest, Sha256};
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The part of the cache that holds unpacked packages.
pub struct UnpackedTrees<'a> {
    dir: PathBuf,
    notes: PathBuf,
    ui: &'a dyn Ui,
}

impl<'a> UnpackedTrees<'a> {
    pub fn new(cache: &Cache, ui: &'a dyn Ui) -> Result<Self> {
        let dir = cache.area(Area::Trees)?;
        Ok(Self { dir, notes: cache.area(Area::State)?.join("sealed"), ui })
    }

    /// The folder that holds the package's folder and nothing else.
    fn tree_dir(&self, archive: &Archive) -> PathBuf {
        self.dir.join(format!("{}-{}", archive.name, archive.tree_hash()))
    }

    pub fn package_dir(&self, archive: &Archive) -> PathBuf {
        self.tree_dir(archive).join(archive.name)
    }

    /// Checks an archive, and returns the folder where its files are, patched and otherwise
    /// unchanged.
    pub fn open(&self, vendored: &Vendored) -> Result<Checked<PathBuf>> {
        let Vendored { archive, path, .. } = vendored;
        // The lock file keeps the time of use, since the tree's own times are part of its stamps.
        cache::mark_used(&self.tree_dir(archive).with_added_extension("lock"), Duration::ZERO);
        let stamps = Stamps::of(path).reading(path)?;
        // One note says that this very file is as the lock claims. The other says that any file
        // with the locked SHA-256 is, which spares a fresh checkout the unpacking.
        let claim = claim_of(archive);
        let file_note = self.note(path);
        let claim_note = self.note(claim.as_ref());

        let is_intact = self.is_intact(archive);
        if is_intact && stamps.match_note(&file_note, &claim) {
            return Ok(Ok(self.package_dir(archive)));
        }
        let checked = if is_intact && claim_note.says(&claim) {
            vendored.compare_sha256(&hash::of_file(path).reading(path)?)
        } else {
            self.unpack(vendored)?
        };
        if checked.is_ok() {
            claim_note.write(&claim);
            stamps.write_note(&file_note, &claim);
        }
        Ok(checked.map(|()| self.package_dir(archive)))
    }

    /// Whether the cache holds the package's tree, with the right hash and nothing beside it.
    fn is_intact(&self, archive: &Archive) -> bool {
        let tree_dir = self.tree_dir(archive);
        let Ok(stamps) = Stamps::of(&tree_dir) else { return false };
        let note = self.note(&tree_dir);
        if stamps.match_note(&note, archive.tree_hash()) {
            return true;
        }
        let entries = files::list(&tree_dir).unwrap_or_default();
        let is_intact = matches!(entries[..], [(_, kind)] if kind.is_dir())
            && Listing::of_folder(&self.package_dir(archive), &Rules::PACKAGE)
                .is_ok_and(|found| found.tree_hash() == archive.tree_hash());
        if is_intact {
            stamps.write_note(&note, archive.tree_hash());
        }
        is_intact
    }

    /// The tree appears whole or not at all, and a sound one is never replaced under a build.
    fn unpack(&self, vendored: &Vendored) -> Result<Checked<()>> {
        let archive = vendored.archive;
        let tree_dir = self.tree_dir(archive);
        let _turn = files::take_turn(&tree_dir.with_added_extension("lock"))?;
        let is_intact = self.is_intact(archive);
        if is_intact && vendored.patch.is_none() {
            return vendored.read(Extract::Nothing);
        }
        self.ui.detail(&format!("unpacking {}", archive.file));
        let fresh = tree_dir.with_added_extension("new");
        let _cleanup = Cleanup::path(&fresh);
        remove(&fresh).writing(&fresh)?;
        let outcome = vendored.unpack(&fresh.join(archive.name));
        if !is_intact && matches!(outcome, Ok(Ok(()))) {
            remove(&tree_dir).writing(&tree_dir)?;
            fs::rename(&fresh, &tree_dir).writing(&tree_dir)?;
        }
        remove(&fresh).writing(&fresh)?;
        outcome
    }

    fn note(&self, subject: &Path) -> Note {
        Note(self.notes.join(hash::of_bytes(subject.as_os_str().as_encoded_bytes())))
    }
}

/// All that the lock says about an archive's content, as one line.
fn claim_of(archive: &Archive) -> String {
    let seal = archive.seal;
    let mut claim = format!("{} {} {}", archive.name, seal.archive_sha256, seal.tree_hash);
    if let Some(patch) = &archive.entry.patch {
        claim += &format!(" {} {}", patch.sha256, patch.tree_hash);
    }
    claim
}

/// Removes whatever is there, even if its folders were made read-only.
fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Err(_) => Ok(()),
        Ok(found) if !found.is_dir() => fs::remove_file(path),
        Ok(_) => fs::remove_dir_all(path).or_else(|_| {
            os::set_mode(path, 0o755)?;
            fs::read_dir(path)?.try_for_each(|entry| remove(&entry?.path()))?;
            fs::remove_dir(path)
        }),
    }
}

/// A small file in the cache that records what was checked.
struct Note(PathBuf);

impl Note {
    fn says(&self, text: &str) -> bool {
        fs::read(&self.0).is_ok_and(|found| found == text.as_bytes())
    }

    fn write(&self, text: &str) {
        if !self.says(text) {
            let _ = files::write(&self.0, text);
        }
    }
}

/// The stamps of a file, or of a folder and all in it, taken before the content is read.
struct Stamps {
    hasher: Sha256,
    /// Whether every later edit must change a stamp. An edit in the same tick of the clock as the
    /// last one may not.
    settled: bool,
}

impl Stamps {
    fn of(path: &Path) -> io::Result<Self> {
        let mut stamps = Self { hasher: Sha256::new(), settled: true };
        let metadata = path.metadata()?;
        stamps.add(path, &metadata);
        let mut folders = Vec::from_iter(metadata.is_dir().then(|| path.to_owned()));
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                let metadata = entry.metadata()?;
                stamps.add(&entry.path(), &metadata);
                if metadata.is_dir() {
                    folders.push(entry.path());
                }
            }
        }
        Ok(stamps)
    }

    fn add(&mut self, path: &Path, metadata: &Metadata) {
        let Some(stamp @ Stamp(inode, changed, size)) = Stamp::of(path, metadata) else {
            self.settled = false;
            return;
        };
        self.settled &= stamp.is_settled();
        self.hasher.update(
            [inode.to_le_bytes(), changed.to_le_bytes(), size.to_le_bytes()].as_flattened(),
        );
    }

    /// Whether the note says that files with these stamps had this content.
    fn match_note(&self, note: &Note, content: &str) -> bool {
        note.says(&self.note_text(content))
    }

    fn write_note(&self, note: &Note, content: &str) {
        if self.settled {
            note.write(&self.note_text(content));
        }
    }

    fn note_text(&self, content: &str) -> String {
        format!("{} {content}", hash::hex(&self.hasher.clone().finalize()))
    }
}
