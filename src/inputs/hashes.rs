//! The digests of files, remembered for as long as each file's stamp stays the same.

use crate::cache;
use crate::files::Stamp;
use crate::hash::Digest;
use crate::parallel::lock;
use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock};

/// Above this many entries, only those that this build used are kept.
const MOST_REMEMBERED: usize = 5000;

struct Known {
    stamp: Stamp,
    digest: Digest,
    was_used: bool,
}

/// A table of digests that is stored in one file of the cache, and read when it is first needed.
pub struct HashCache {
    file: PathBuf,
    known: OnceLock<Mutex<HashMap<PathBuf, Known>>>,
    has_changed: AtomicBool,
}

impl HashCache {
    pub fn stored_in(file: PathBuf) -> Self {
        Self { file, known: OnceLock::new(), has_changed: AtomicBool::new(false) }
    }

    fn known(&self) -> MutexGuard<'_, HashMap<PathBuf, Known>> {
        lock(self.known.get_or_init(|| {
            let stored: Vec<(PathBuf, Stamp, Digest)> =
                cache::read_checked(&self.file).unwrap_or_default();
            let entry = |(path, stamp, digest)| (path, Known { stamp, digest, was_used: false });
            Mutex::new(stored.into_iter().map(entry).collect())
        }))
    }

    /// The file is stamped before it is read, so a change during the reading outdates the entry.
    pub fn digest(&self, path: &Path) -> io::Result<Digest> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("not a plain file"));
        }
        let stamp = Stamp::of(path, &metadata);
        if let Some(known) = self.known().get_mut(path)
            && Some(known.stamp) == stamp
        {
            known.was_used = true;
            return Ok(known.digest);
        }
        let settled_stamp = stamp.filter(Stamp::is_settled);
        let digest = Digest::of_file(path)?;
        if let Some(stamp) = settled_stamp {
            self.known().insert(path.to_owned(), Known { stamp, digest, was_used: true });
            self.has_changed.store(true, Ordering::Relaxed);
        }
        Ok(digest)
    }

    /// Losing the file costs only time, so a failure to write it is no error.
    pub fn save(&self) {
        if !self.has_changed.swap(false, Ordering::Relaxed) {
            return;
        }
        let known = self.known();
        let has_room = known.len() <= MOST_REMEMBERED;
        let stored: Vec<_> = known
            .iter()
            .filter(|(path, entry)| path.to_str().is_some() && (entry.was_used || has_room))
            .map(|(path, entry)| (path, entry.stamp, entry.digest))
            .collect();
        let _ = cache::write_checked(&self.file, &stored);
    }
}
