//! File hashes, remembered for as long as a file's stamp stays the same.

use super::lock;
use crate::files::{self, Stamp};
use crate::hash;
use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

/// Above this many entries, only those that this build used are kept.
const MOST_REMEMBERED: usize = 5000;

struct Known {
    stamp: Stamp,
    hash: String,
    used: bool,
}

pub struct Hashes {
    file: PathBuf,
    known: Mutex<HashMap<PathBuf, Known>>,
    changed: AtomicBool,
}

impl Hashes {
    pub fn load(file: PathBuf) -> Self {
        let stored: Vec<(PathBuf, Stamp, String)> =
            super::store::read_checked(&file).unwrap_or_default();
        let known = stored
            .into_iter()
            .map(|(path, stamp, hash)| (path, Known { stamp, hash, used: false }));
        Self { file, known: Mutex::new(known.collect()), changed: AtomicBool::new(false) }
    }

    /// The hash, and the stamp that the file had before it was read.
    pub fn of(&self, path: &Path) -> io::Result<(String, Option<Stamp>)> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(io::Error::other("not a plain file"));
        }
        let stamp = Stamp::of(&metadata);
        if let Some(known) =
            lock(&self.known).get_mut(path).filter(|known| Some(known.stamp) == stamp)
        {
            known.used = true;
            return Ok((known.hash.clone(), stamp));
        }
        let settled = stamp.filter(files::Stamp::is_settled);
        let hash = hash::of_file(path)?;
        if let Some(stamp) = settled {
            lock(&self.known)
                .insert(path.to_owned(), Known { stamp, hash: hash.clone(), used: true });
            self.changed.store(true, Ordering::Relaxed);
        }
        Ok((hash, stamp))
    }

    /// Losing this file costs only time, so a failure to write it is no error.
    pub fn save(&self) {
        if self.changed.swap(false, Ordering::Relaxed) {
            let known = lock(&self.known);
            let kept = known.iter().filter(|(path, entry)| {
                path.to_str().is_some() && (entry.used || known.len() <= MOST_REMEMBERED)
            });
            let stored: Vec<_> =
                kept.map(|(path, entry)| (path, entry.stamp, &entry.hash)).collect();
            let _ = super::store::write_checked(&self.file, &stored);
        }
    }
}
