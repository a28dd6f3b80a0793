//! Archives unpacked in the cache, and the notes that spare a build from hashing them again.
//!
//! A note only ever says that certain stamps were seen on content with a certain hash. A lost,
//! torn or outdated note costs time and nothing else.

use super::check::{self, Problem};
use super::patches::PatchFile;
use crate::archive::{Extract, Listing, Rules};
use crate::cache::{Area, Cache};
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

pub struct Trees<'a> {
    dir: PathBuf,
    notes: PathBuf,
    ui: &'a dyn Ui,
}

impl<'a> Trees<'a> {
    pub fn new(cache: &Cache, ui: &'a dyn Ui) -> Result<Self> {
        Ok(Self {
            dir: cache.area(Area::Trees)?,
            notes: cache.area(Area::State)?.join("sealed"),
            ui,
        })
    }

    /// The package's folder. Its parent holds nothing else.
    pub fn place(&self, archive: &Archive) -> PathBuf {
        self.dir.join(format!("{}-{}", archive.name, archive.tree_hash())).join(archive.name)
    }

    /// Checks the archive at `path`, and returns the folder where its files are, all unchanged.
    pub fn open(
        &self,
        archive: &Archive,
        path: &Path,
        patch: Option<&PatchFile>,
    ) -> Result<Result<PathBuf, Problem>> {
        let (place, seal) = (self.place(archive), archive.seal);
        let stamps = Stamps::of(path).reading(path)?;
        let mut content = format!("{} {} {}", archive.name, seal.archive_sha256, seal.tree_hash);
        if let Some(patch) = &archive.entry.patch {
            content += &format!(" {} {}", patch.sha256, patch.tree_hash);
        }
        let (by_path, by_hash) = (self.note(path), self.note(content.as_ref()));
        let problem = if !self.is_intact(archive, &place) {
            self.unpack(archive, path, patch, &place)?
        } else if by_path.says(&stamps.vouching(&content)) {
            return Ok(Ok(place));
        } else if by_hash.says(&content) {
            let sha256 = hash::of_file(path).reading(path)?;
            (sha256 != seal.archive_sha256).then(|| check::altered(archive, path, &sha256))
        } else {
            self.unpack(archive, path, patch, &place)?
        };
        if problem.is_none() {
            by_hash.write(&content);
            stamps.record(&by_path, &content);
        }
        Ok(problem.map_or(Ok(place), Err))
    }

    fn is_intact(&self, archive: &Archive, place: &Path) -> bool {
        let (top, tree_hash) = (place.parent().unwrap_or(place), archive.tree_hash());
        let Ok(stamps) = Stamps::of(top) else { return false };
        let note = self.note(top);
        if note.says(&stamps.vouching(tree_hash)) {
            return true;
        }
        let alone =
            files::list(top).is_ok_and(|found| matches!(found[..], [(_, kind)] if kind.is_dir()));
        let intact = alone
            && Listing::of_folder(place, &Rules::PACKAGE)
                .is_ok_and(|found| found.tree_hash() == tree_hash);
        if intact {
            stamps.record(&note, tree_hash);
        }
        intact
    }

    /// The tree appears whole or not at all, and a sound one is never replaced under a build.
    fn unpack(
        &self,
        archive: &Archive,
        path: &Path,
        patch: Option<&PatchFile>,
        place: &Path,
    ) -> Result<Option<Problem>> {
        let top = place.parent().unwrap_or(place);
        let beside = |suffix: &str| PathBuf::from(format!("{}.{suffix}", top.display()));
        let _turn = files::take_turn(&beside("lock"))?;
        let is_intact = self.is_intact(archive, place);
        if is_intact && patch.is_none() {
            return check::read_archive(archive, path, Extract::Nothing);
        }
        self.ui.detail(&format!("unpacking {}", archive.file));
        let fresh = beside("new");
        let _cleanup = Cleanup::path(&fresh);
        remove(&fresh).writing(&fresh)?;
        let outcome = check::unpack(archive, path, patch, &fresh.join(archive.name));
        if !is_intact && matches!(outcome, Ok(None)) {
            remove(top).and_then(|()| fs::rename(&fresh, top)).writing(top)?;
        }
        remove(&fresh).writing(&fresh)?;
        outcome
    }

    fn note(&self, subject: &Path) -> Note {
        Note(self.notes.join(hash::of_bytes(subject.as_os_str().as_encoded_bytes())))
    }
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
    /// Whether every later edit must change a stamp. One in the same tick as the last may not.
    settled: bool,
}

impl Stamps {
    fn of(path: &Path) -> io::Result<Self> {
        let mut stamps = Self { hasher: Sha256::new(), settled: true };
        let metadata = path.metadata()?;
        stamps.add(&metadata);
        let mut folders = Vec::from_iter(metadata.is_dir().then(|| path.to_owned()));
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                let metadata = entry.metadata()?;
                stamps.add(&metadata);
                folders.extend(metadata.is_dir().then(|| entry.path()));
            }
        }
        Ok(stamps)
    }

    fn add(&mut self, metadata: &Metadata) {
        let Some(stamp @ Stamp(inode, changed, size)) = Stamp::of(metadata) else {
            self.settled = false;
            return;
        };
        self.settled &= stamp.is_settled();
        self.hasher.update(
            [inode.to_le_bytes(), changed.to_le_bytes(), size.to_le_bytes()].as_flattened(),
        );
    }

    fn vouching(&self, content: &str) -> String {
        format!("{} {content}", hash::hex(&self.hasher.clone().finalize()))
    }

    fn record(&self, note: &Note, content: &str) {
        if self.settled {
            note.write(&self.vouching(content));
        }
    }
}
