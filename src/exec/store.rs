//! The cache of steps and their outputs.
//!
//! Under a step's key lie its latest results, each with the facts that it found while running.
//! Outputs are objects, named by their digest. Nothing read from here is used before it is checked.

#![expect(clippy::disallowed_methods, reason = "the cache's own files are no inputs of a build")]

use super::facts::{self, Facts};
use super::key::Key;
use super::view::View;
use crate::cache::{self, Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::hash::Digest;
use crate::inputs::InputTracker;
use crate::layout::SandboxPath;
use crate::{files, os};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// So many results are kept for one key. They differ in what their imports held.
pub(super) const MOST_RESULTS: usize = 16;

/// How often an object is marked as used. Each mark changes its stamp, so that it must be hashed
/// again.
const MARK_OBJECTS_EVERY: Duration = Duration::from_secs(60 * 60);

/// What a step left at one path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Content {
    File { digest: Digest, executable: bool },
    Link(String),
    Folder,
    Removed,
}

/// By path, relative to the step's output folder or to the tree that it changed.
pub type Outputs = BTreeMap<String, Content>;

/// What a step wrote and printed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Product {
    pub outputs: Outputs,
    pub messages: String,
}

impl Product {
    /// The objects that hold its files.
    pub(super) fn objects(&self) -> BTreeSet<Digest> {
        let digest = |content: &Content| match content {
            Content::File { digest, .. } => Some(*digest),
            _ => None,
        };
        self.outputs.values().filter_map(digest).collect()
    }
}

/// One result of a step, which is right for as long as its facts hold.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stored {
    pub facts: Facts,
    pub product: Product,
}

/// Why the cache has no result to offer.
#[derive(Debug, PartialEq)]
pub enum Miss {
    Unknown,
    /// The latest result for the key used this path, which has changed.
    Changed(SandboxPath),
    Damaged,
    /// The step can read anything, and cannot be traced.
    Unobservable,
}

/// The two areas of the cache that hold steps' results and their files.
pub struct Store {
    cache: Cache,
    objects: PathBuf,
    steps: PathBuf,
}

impl Store {
    pub fn open(cache: &Cache) -> Result<Self> {
        let objects = cache.area(Area::Objects)?;
        let steps = cache.area(Area::Steps)?;
        Ok(Self { cache: cache.clone(), objects, steps })
    }

    pub fn object(&self, digest: Digest) -> PathBuf {
        self.objects.join(digest.to_string())
    }

    fn entry(&self, key: &Key) -> PathBuf {
        self.steps.join(key.digest().to_string())
    }

    /// The result whose facts hold in `view`.
    pub(super) fn find(
        &self,
        key: &Key,
        view: &View,
        inputs: &InputTracker,
    ) -> Result<Stored, Miss> {
        let entry = self.entry(key);
        let Some(results) = cache::read_checked::<Vec<Stored>>(&entry) else {
            return Err(if entry.exists() { Miss::Damaged } else { Miss::Unknown });
        };
        let mut miss = Miss::Unknown;
        for stored in results {
            match facts::first_change(&stored.facts, view, inputs) {
                None if self.is_whole(&stored.product, inputs) => {
                    cache::mark_used(&entry, Duration::ZERO);
                    return Ok(stored);
                }
                None => return Err(Miss::Damaged),
                Some(path) if miss == Miss::Unknown => miss = Miss::Changed(path.clone()),
                Some(_) => {}
            }
        }
        Err(miss)
    }

    fn is_whole(&self, product: &Product, inputs: &InputTracker) -> bool {
        product.objects().into_iter().all(|digest| self.has(digest, inputs))
    }

    /// Whether an object is there and undamaged.
    pub(super) fn has(&self, digest: Digest, inputs: &InputTracker) -> bool {
        let object = self.object(digest);
        cache::mark_used(&object, MARK_OBJECTS_EVERY);
        inputs.digest_of_output(&object).is_ok_and(|found| found == digest)
    }

    pub(super) fn keep(&self, key: &Key, stored: &Stored) -> Result<()> {
        let entry = self.entry(key);
        let earlier: Vec<Stored> = cache::read_checked(&entry).unwrap_or_default();
        let others = earlier.iter().filter(|other| other.facts != stored.facts);
        let results: Vec<_> = std::iter::once(stored).chain(others).take(MOST_RESULTS).collect();
        let size = || entry.metadata().map_or(0, |found| found.len());
        let before = size();
        cache::write_checked(&entry, &results)?;
        self.cache.note_growth(size().saturating_sub(before));
        Ok(())
    }

    /// Makes an object of a file in the cache's scratch area, by moving it.
    pub fn move_in(&self, file: &Path) -> Result<Content> {
        let metadata = file.metadata().reading(file)?;
        let executable = os::is_executable(&metadata);
        self.cache.note_growth(metadata.len());
        let digest = Digest::of_file(file).reading(file)?;
        let object = self.object(digest);
        std::fs::rename(file, &object).writing(&object)?;
        Ok(Content::File { digest, executable })
    }

    /// Makes an object of any file. The copy is hashed, since the file may be changing.
    pub fn copy_in(&self, file: &Path) -> Result<Content> {
        let mut source = std::fs::File::open(file).reading(file)?;
        let executable = os::is_executable(&source.metadata().reading(file)?);
        let mut pending = files::Pending::create(&self.objects.join("new"), executable)?;
        io::copy(&mut source, pending.file()).writing(&self.objects)?;
        self.move_in(pending.temporary_path())
    }

    /// Makes an object of content that has been checked against its digest.
    pub(super) fn put(&self, digest: Digest, content: &[u8]) -> Result<()> {
        self.cache.note_growth(content.len() as u64);
        files::write(&self.object(digest), content)
    }

    pub fn read(&self, digest: Digest) -> Result<Vec<u8>> {
        let object = self.object(digest);
        std::fs::read(&object).reading(&object)
    }

    /// Writes an object to a path, whole or not at all.
    pub fn copy_out(&self, digest: Digest, executable: bool, to: &Path) -> Result<()> {
        let object = self.object(digest);
        let mut source = std::fs::File::open(&object).reading(&object)?;
        let mut pending = files::Pending::create(to, executable)?;
        io::copy(&mut source, pending.file()).writing(to)?;
        pending.commit()
    }

    /// Makes an object appear at a path in the scratch area, for a step that only reads it.
    pub fn stage(&self, digest: Digest, to: &Path) -> Result<()> {
        let dir = to.parent().unwrap_or(to);
        std::fs::create_dir_all(dir).writing(dir)?;
        std::fs::hard_link(self.object(digest), to).or_else(|_| self.copy_out(digest, false, to))
    }
}
