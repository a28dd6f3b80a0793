//! Makes room in the cache. What was used least recently goes first.
//!
//! The time of an entry's last use is its modification time. Measuring the cache means looking at
//! every file, so builds only add what they stored to a tally. The cache is measured when the tally
//! passes the limit, or is a day old. A build that stores nothing does neither.
//!
//! The user may have put the cache in a folder that already had a `downloads` or a `state`. So only
//! what has one of dubseal's own names is an entry, and nothing else is measured or removed.

use super::{Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::ui::Ui;
use crate::{files, glob, os};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Its first line is the time of the last measurement in seconds. The others are sizes in bytes.
const TALLY: &str = "size";
const TALLY_LASTS: Duration = Duration::from_secs(24 * 60 * 60);

/// The folders in `Area::Downloads`.
const DOWNLOAD_PARTS: [&str; 3] = ["archives", "git", "zips"];
/// The fewest digits of a hash that an entry's name has.
const SHORTEST_HASH: usize = 24;
/// What stands for a hash in the patterns of names.
const HASH: &str = "#";

/// Files and folders that go together, such as an unpacked archive and its lock file.
struct Entry {
    area: Area,
    paths: Vec<PathBuf>,
    bytes: u64,
    last_use: SystemTime,
}

impl Cache {
    /// Waits for running builds, and removes what has not been used for some time. Without a time,
    /// that is everything. Returns what was removed; an area that has gone stands for all that it held.
    pub fn clean(&self, unused_for: Option<Duration>, ui: &dyn Ui) -> Result<Vec<PathBuf>> {
        let exclusive = os::open_for_locking(&self.root).ok();
        if let Some(folder) = &exclusive
            && matches!(folder.try_lock(), Err(fs::TryLockError::WouldBlock))
        {
            ui.status("Waiting", "for the builds that use the cache");
            folder.lock().writing(&self.root)?;
        }
        let mut entries = self.entries();
        if let Some(age) = unused_for {
            entries.retain(|entry| entry.last_use.elapsed().is_ok_and(|unused| unused >= age));
        }
        self.remove(&entries)?;
        let mut removed: Vec<_> = entries.into_iter().flat_map(|entry| entry.paths).collect();
        if unused_for.is_none() {
            for dir in Area::ALL.map(|area| self.root.join(area.name())) {
                for part in DOWNLOAD_PARTS {
                    let _ = fs::remove_dir(dir.join(part));
                }
                if fs::remove_dir(&dir).is_ok() {
                    removed.retain(|path| !path.starts_with(&dir));
                    removed.push(dir);
                }
            }
        }
        Ok(removed)
    }

    /// Keeps the cache within its limit, once this run needs it no more. If other runs are using
    /// it, that is left to the last of them. Failing to make room costs only space, so it is no error.
    pub fn trim(&self) {
        let added = self.take_growth();
        let file = self.tally_file();
        if added == 0 {
            return;
        }
        let appended = File::options().append(true).open(&file);
        let _ = appended.and_then(|mut tally| tally.write_all(format!("{added}\n").as_bytes()));
        if read_tally(&file).is_some_and(|bytes| bytes <= self.limit) {
            return;
        }
        self.leave();
        let Some(_exclusive) =
            os::open_for_locking(&self.root).ok().filter(|own| own.try_lock().is_ok())
        else {
            return;
        };
        let mut entries = self.entries();
        let mut bytes: u64 = entries.iter().map(|entry| entry.bytes).sum();
        // Going somewhat below the limit spares the next builds from measuring again.
        let goal = if bytes > self.limit { self.limit - self.limit / 10 } else { bytes };
        entries.sort_by_key(|entry| entry.last_use);
        entries.retain(|entry| {
            let must_go = bytes > goal && entry.last_use < self.opened;
            bytes -= if must_go { entry.bytes } else { 0 };
            must_go
        });
        if self.remove(&entries).is_ok() {
            let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
            let _ = files::write(&file, format!("{now}\n{bytes}\n"));
        }
    }

    fn tally_file(&self) -> PathBuf {
        self.root.join(Area::State.name()).join(TALLY)
    }

    /// All entries, less the scratch folders of runs whose programs are still running.
    fn entries(&self) -> Vec<Entry> {
        let mut entries = BTreeMap::new();
        for area in Area::ALL {
            for path in self.own_paths(area) {
                let name = if is_lock(&path) { path.with_extension("") } else { path.clone() };
                let empty = Entry { area, paths: Vec::new(), bytes: 0, last_use: UNIX_EPOCH };
                entries.entry(name).or_insert(empty).add(path);
            }
        }
        entries.into_values().filter(|entry| !entry.is_claimed()).collect()
    }

    /// The files and folders that dubseal has put in an area.
    fn own_paths(&self, area: Area) -> Vec<PathBuf> {
        let dir = self.root.join(area.name());
        let folders = match area {
            Area::Downloads => DOWNLOAD_PARTS.map(|part| dir.join(part)).to_vec(),
            _ => vec![dir],
        };
        let listed = folders.iter().flat_map(|folder| files::list(folder).unwrap_or_default());
        listed.map(|(path, _)| path).filter(|path| is_own_name(area, &files::name(path))).collect()
    }

    fn remove(&self, entries: &[Entry]) -> Result<()> {
        let mut paths = Vec::new();
        // A finished build may start its tests with an unpacked archive mounted, and never looks
        // whether that is still there.
        if entries.iter().any(|entry| entry.area == Area::Trees) {
            let state = self.own_paths(Area::State).into_iter();
            paths.extend(state.filter(|path| files::name(path).starts_with(super::MEMO_PREFIX)));
        }
        paths.extend(entries.iter().flat_map(|entry| entry.paths.clone()));
        paths.push(self.tally_file());
        for path in paths {
            let Ok(found) = path.symlink_metadata() else { continue };
            if !found.is_dir() {
                fs::remove_file(&path).writing(&path)?;
                continue;
            }
            files::remove_tree(&path);
            if path.exists() {
                fs::remove_dir_all(&path).writing(&path)?;
            }
        }
        Ok(())
    }
}

impl Entry {
    fn add(&mut self, path: PathBuf) {
        let mut ahead = vec![path.clone()];
        while let Some(path) = ahead.pop() {
            let Ok(found) = path.symlink_metadata() else { continue };
            // A package's files have whatever times its author gave them.
            let modified = found.modified().ok().filter(|time| time.elapsed().is_ok());
            self.last_use = self.last_use.max(modified.unwrap_or(UNIX_EPOCH));
            if found.is_dir() {
                let inner = files::list(&path).unwrap_or_default();
                ahead.extend(inner.into_iter().map(|(path, _)| path));
            } else {
                self.bytes += found.len();
            }
        }
        self.paths.push(path);
    }

    fn is_claimed(&self) -> bool {
        let mut locks = self.paths.iter().filter(|path| is_lock(path)).flat_map(File::open);
        locks.any(|file| matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)))
    }
}

/// The patterns of the names that dubseal gives to the entries of an area.
fn own_names(area: Area) -> &'static [&'static str] {
    match area {
        Area::Downloads => &["#{,.lock,.zip,.tar.gz}"],
        Area::Trees => &["*-#{,.lock,.new}"],
        Area::Objects | Area::Steps => &["#"],
        Area::State => &["{build,compiler,project,script}-#{,.inputs}", "hashes", "sealed", TALLY],
        Area::Scratch => &["project-#{,-[0123456789]*,.lock}"],
    }
}

fn is_own_name(area: Area, name: &str) -> bool {
    let is_hash = |word: &&str| {
        word.len() >= SHORTEST_HASH && word.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    let hash = name.rsplit(['-', '.']).find(is_hash);
    let shape = hash.map_or(name.to_owned(), |hash| name.replace(hash, HASH));
    let fits = own_names(area).iter().any(|pattern| glob::matches(pattern, &shape));
    (fits && !name.contains(HASH)) || name.starts_with(files::TEMPORARY_PREFIX)
}

fn is_lock(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "lock")
}

/// The size of the cache by its tally, unless that is missing, damaged or old.
fn read_tally(file: &Path) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let mut numbers = text.lines().map(|line| line.parse::<u64>().ok());
    let measured = UNIX_EPOCH.checked_add(Duration::from_secs(numbers.next()??))?;
    if measured.elapsed().ok()? > TALLY_LASTS {
        return None;
    }
    numbers.try_fold(0_u64, |sum, bytes| sum.checked_add(bytes?))
}
