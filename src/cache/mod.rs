//! Where the cache is. Everything in it can be made again, so any part may be deleted.
//!
//! A run that asks for an area takes a shared lock on the cache's folder, and `eviction` removes
//! things only under an exclusive one. So nothing is taken from under a running build.

mod amounts;
mod eviction;

pub use amounts::parse_age;

use crate::diagnostic::{Error, IoContext, Result};
use crate::parallel::lock;
use crate::{files, hash, os};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

const LIMIT_VARIABLE: &str = "DUBSEAL_CACHE_LIMIT";
const USUAL_LIMIT: u64 = 10 << 30;

/// The names of the files in `Area::State` that vouch for whole builds start with this.
pub const MEMO_PREFIX: &str = "build-";

/// The cache's folder, and this run's use of it.
#[derive(Clone, Debug)]
pub struct Cache {
    root: PathBuf,
    /// The size in bytes above which entries are removed.
    limit: u64,
    /// What has been used since this time is never removed to make room.
    opened: SystemTime,
    /// The folder with a shared lock on it, while this run uses it.
    presence: Arc<Mutex<Option<File>>>,
    /// The bytes that this run has stored and not yet added to the tally.
    growth: Arc<AtomicU64>,
}

impl Cache {
    /// `$DUBSEAL_CACHE`, else `dubseal` in the platform's cache folder.
    pub fn locate() -> Result<Self> {
        let chosen = std::env::var_os("DUBSEAL_CACHE").filter(|dir| !dir.is_empty());
        let root = chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("dubseal")));
        let root = root.ok_or_else(|| {
            Error::input("this user has no cache folder").help("set DUBSEAL_CACHE to a folder")
        })?;
        let cache = Self::at(files::normalize(&std::path::absolute(&root).reading(&root)?));
        Ok(Self { limit: chosen_limit()?, ..cache })
    }

    /// The cache in an absolute folder, with the usual limit.
    pub fn at(root: PathBuf) -> Self {
        // Files are stamped by a clock that may lag by a tick.
        let opened = SystemTime::now() - Duration::from_millis(20);
        Self { root, limit: USUAL_LIMIT, opened, presence: Arc::default(), growth: Arc::default() }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// One area of the cache, created if it is missing.
    pub fn area(&self, area: Area) -> Result<PathBuf> {
        self.enter();
        let dir = self.root.join(area.name());
        std::fs::create_dir_all(&dir)
            .writing(&dir)
            .map_err(|error| error.help("set DUBSEAL_CACHE to a folder that you can write"))?;
        Ok(dir)
    }

    /// Waits while the cache is being cleaned. Not every system can lock a folder, and builds go on
    /// without that.
    fn enter(&self) {
        let mut presence = lock(&self.presence);
        if presence.is_none() {
            let folder =
                std::fs::create_dir_all(&self.root).and_then(|()| os::open_for_locking(&self.root));
            *presence = folder.ok().filter(|folder| folder.lock_shared().is_ok());
        }
    }

    /// Lets the cache be cleaned, until this run asks for an area again.
    pub fn leave(&self) {
        if let Some(folder) = lock(&self.presence).take() {
            // A child that is just starting may still share the file, so closing it would not do.
            let _ = folder.unlock();
        }
    }

    /// Counts bytes that this run has stored, for `trim` to add to the tally.
    pub fn note_growth(&self, bytes: u64) {
        self.growth.fetch_add(bytes, Ordering::Relaxed);
    }

    fn take_growth(&self) -> u64 {
        self.growth.swap(0, Ordering::Relaxed)
    }
}

fn chosen_limit() -> Result<u64> {
    let Some(text) = std::env::var_os(LIMIT_VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(USUAL_LIMIT);
    };
    let text = text.to_string_lossy();
    amounts::parse_size(&text).ok_or_else(|| {
        Error::input(format!("{LIMIT_VARIABLE} is `{text}`, which is no size"))
            .help("write a number and K, M, G or T, as in 10G")
    })
}

/// Notes that a file in the cache has been used now, unless that was noted within `lately`.
pub fn mark_used(file: &Path, lately: Duration) {
    let age = file.metadata().and_then(|found| found.modified()).map(|time| time.elapsed());
    if matches!(age, Ok(Ok(age)) if age >= lately) {
        let _ = os::open_for_times(file).and_then(|file| file.set_modified(SystemTime::now()));
    }
}

/// One folder of the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    /// Zips and git repositories as their sources served them.
    Downloads,
    /// Vendored archives, unpacked.
    Trees,
    /// Build outputs, named by their content.
    Objects,
    /// What each build step read and produced.
    Steps,
    /// Facts about this machine: file hashes, compiler probes, the last build of each project.
    State,
    /// Work in progress.
    Scratch,
}

impl Area {
    pub const ALL: [Self; 6] =
        [Self::Downloads, Self::Trees, Self::Objects, Self::Steps, Self::State, Self::Scratch];

    pub fn name(self) -> &'static str {
        match self {
            Self::Downloads => "downloads",
            Self::Trees => "trees",
            Self::Objects => "objects",
            Self::Steps => "steps",
            Self::State => "state",
            Self::Scratch => "scratch",
        }
    }
}

/// Reads a file that `write_checked` wrote. The result is `None` if it is missing or damaged.
pub fn read_checked<T: DeserializeOwned>(file: &Path) -> Option<T> {
    let text = std::fs::read_to_string(file).ok()?;
    let (checksum, json) = text.split_once('\n')?;
    if hash::of_bytes(json) != checksum {
        return None;
    }
    serde_json::from_str(json).ok()
}

/// Writes a value as JSON, after a line that holds the hash of that JSON.
pub fn write_checked(file: &Path, value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string(value).map_err(std::io::Error::from).writing(file)?;
    files::write(file, format!("{}\n{json}", hash::of_bytes(&json)))
}
