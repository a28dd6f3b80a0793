//! A finished build's inputs, and the quick way to tell that they are unchanged.

use super::question::{Answer, Hasher, Question};
use crate::files::Stamp;
use crate::hash::Digest;
use crate::parallel;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// So many paths are checked by one thread at a time; fewer are not worth a second thread.
const BATCH: usize = 1024;

/// Every question that a build asked, with the answer that it relied on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Inputs(pub(super) Vec<(Question, Answer)>);

/// The stamps that files and folders had when some `Inputs` were last found to hold.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Stamps {
    /// `None` stands for a path with nothing at it. Every build reads this map, and sorting paths
    /// would take a share of one that has nothing to do.
    vouchers: HashMap<PathBuf, Option<Stamp>>,
    /// The questions for which no stamp can vouch, and which are therefore always asked.
    unvouched: Vec<(Question, Answer)>,
}

impl Stamps {
    /// Whether the inputs certainly still hold. If not, only asking the questions can tell.
    pub fn are_unchanged(&self) -> bool {
        let vouchers: Vec<_> = self.vouchers.iter().collect();
        let batches: Vec<_> = vouchers.chunks(BATCH).collect();
        let width = if batches.len() > 1 { parallel::cores() } else { 1 };
        let results = parallel::map(&batches, width, |batch| {
            batch.iter().all(|(path, then)| Stamp::at(path) == **then)
        });
        let holds = |(question, then): &(Question, Answer)| question.ask(&hash_file) == *then;
        !results.contains(&false) && self.unvouched.iter().all(holds)
    }
}

impl Inputs {
    /// Asks again wherever a stamp differs from `earlier`. The result is new stamps, or the first
    /// path about which an answer has changed.
    pub fn check(&self, earlier: &Stamps) -> Result<Stamps, &Path> {
        self.check_with(earlier, &hash_file)
    }

    pub(super) fn check_with(&self, earlier: &Stamps, hasher: Hasher) -> Result<Stamps, &Path> {
        let mut stamps = Stamps::default();
        for (question, answer) in &self.0 {
            // The stamp is taken first, so that a change after it makes the next check ask again.
            let voucher = question.voucher(answer).filter(|voucher| stamps.add(voucher));
            let is_vouched_for = voucher.is_some_and(|voucher| {
                earlier.vouchers.get(voucher) == stamps.vouchers.get(voucher)
            });
            if !is_vouched_for && question.ask(hasher) != *answer {
                return Err(&question.0);
            }
            if voucher.is_none() {
                stamps.unvouched.push((question.clone(), answer.clone()));
            }
        }
        Ok(stamps)
    }
}

impl Stamps {
    /// Takes the stamp of a path. The result is false if a later change might not show in it.
    fn add(&mut self, path: &Path) -> bool {
        if self.vouchers.contains_key(path) {
            return true;
        }
        let stamp = match path.metadata() {
            Err(_) => None,
            Ok(metadata) => match Stamp::of(path, &metadata) {
                Some(stamp) if stamp.settle() => Some(stamp),
                _ => return false,
            },
        };
        self.vouchers.insert(path.to_owned(), stamp);
        true
    }
}

/// A pipe that has taken a file's place is not opened, since that would wait for a writer.
fn hash_file(path: &Path) -> std::io::Result<Digest> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("not a plain file"));
    }
    Digest::of_file(path)
}

/// One digest for the stamps of a file, or of a folder and all in it except `skipped`. Any later
/// change there gives another digest. The result is `None` if that cannot be promised.
pub fn stamp_of_tree(top: &Path, skipped: &Path) -> Option<Digest> {
    let mut bytes = Vec::new();
    let mut add = |path: &Path, metadata: &std::fs::Metadata| {
        let Stamp(inode, changed, size) = Stamp::of(path, metadata).filter(Stamp::settle)?;
        bytes.extend([inode.to_le_bytes(), changed.to_le_bytes(), size.to_le_bytes()].concat());
        Some(())
    };
    let Ok(metadata) = top.metadata() else { return Some(Digest::of_bytes("absent")) };
    add(top, &metadata)?;
    let mut folders = Vec::from_iter(metadata.is_dir().then(|| top.to_owned()));
    while let Some(folder) = folders.pop() {
        let entries = match folder.read_dir() {
            Ok(entries) => entries,
            // A step may still open the files of a folder that it can enter and cannot list.
            Err(_) if folder.join(".").metadata().is_ok() => return None,
            Err(_) => continue,
        };
        for entry in entries {
            let entry = entry.ok()?;
            let metadata = entry.metadata().ok()?;
            if !metadata.is_dir() {
                add(&entry.path(), &metadata)?;
            } else if entry.path() != skipped {
                add(&entry.path(), &metadata)?;
                folders.push(entry.path());
            }
        }
    }
    Some(Digest::of_bytes(bytes))
}
