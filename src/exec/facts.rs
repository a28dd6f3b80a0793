//! What a step found at each path that it used, and whether that still holds.

use super::hashes::Hashes;
use super::lock;
use crate::files::Stamp;
use crate::hash;
use crate::os::process::{Access, Accesses, note_access};
use crate::plan::disk::{Disk, Kind, Wanted};
use crate::plan::layout;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fact {
    Absent,
    /// Something is there, and the step did not look inside.
    Present,
    Content(String),
    /// The hash of the names in a folder.
    Names(String),
}

/// By seen path.
pub type Facts = BTreeMap<String, Fact>;

pub struct Witness {
    pub disk: Disk,
    /// Of the system's files and the cache's, shared by all projects.
    pub shared: Hashes,
    /// Of this project's files.
    pub own: Hashes,
    /// The stamp of each file when the build first relied on it; `None` where it has none.
    stamps: Mutex<BTreeMap<PathBuf, Option<Stamp>>>,
    /// Files that were hashed so soon after a change that the next change could keep their stamp.
    fresh: Mutex<BTreeMap<PathBuf, String>>,
    written: Mutex<BTreeSet<PathBuf>>,
}

impl Witness {
    pub fn new(disk: Disk, shared: Hashes, own: Hashes) -> Self {
        Self {
            disk,
            shared,
            own,
            stamps: Mutex::default(),
            fresh: Mutex::default(),
            written: Mutex::default(),
        }
    }

    pub fn stamps(&self) -> BTreeMap<PathBuf, Option<Stamp>> {
        lock(&self.stamps).clone()
    }

    /// The files that the build and its hooks wrote.
    pub fn written(&self) -> BTreeSet<PathBuf> {
        lock(&self.written).clone()
    }

    /// Whether the stamps can stand for the content that the build saw.
    pub fn is_unchanged(&self) -> bool {
        let holds = |(path, then): (&PathBuf, &String)| {
            self.own.of(path).is_ok_and(|(now, stamp)| {
                now == *then && stamp.is_some_and(|stamp| stamp.is_settled())
            })
        };
        lock(&self.fresh).iter().all(holds)
    }

    /// Notes that the build relies on a file as it is now, or on its absence.
    pub fn watch(&self, host: &Path) {
        lock(&self.stamps).entry(host.to_owned()).or_insert_with(|| stamp(host));
    }

    /// The same for a file that the build itself has just written.
    pub fn watch_written(&self, host: &Path) {
        lock(&self.stamps).insert(host.to_owned(), stamp(host));
        lock(&self.fresh).remove(host);
        lock(&self.written).insert(host.to_owned());
    }

    pub fn hash(&self, host: &Path, shared: bool) -> std::io::Result<String> {
        let (hash, stamp) = if shared { self.shared.of(host) } else { self.own.of(host) }?;
        let mut stamps = lock(&self.stamps);
        if !stamps.contains_key(host) {
            stamps.insert(host.to_owned(), stamp);
            if stamp.is_some_and(|stamp| !stamp.is_settled()) {
                lock(&self.fresh).insert(host.to_owned(), hash.clone());
            }
        }
        Ok(hash)
    }

    /// What a step finds when it reads a path.
    pub fn read(&self, seen: &str) -> Fact {
        let host = self.disk.layout.host(seen);
        if let Ok(hash) = self.hash(&host, !layout::is_within(seen, layout::TOP)) {
            return Fact::Content(hash);
        }
        match self.disk.kind(seen) {
            Kind::Absent => Fact::Absent,
            Kind::File => Fact::Present,
            Kind::Folder => {
                let entries = self.disk.list(seen, Wanted::All);
                Fact::Names(hash::of_bytes(
                    entries.iter().flat_map(|entry| [&entry.name, "/"]).collect::<String>(),
                ))
            }
        }
    }

    /// What a step finds when it only asks whether a path exists.
    pub fn probe(&self, seen: &str) -> Fact {
        if self.disk.kind(seen) == Kind::Absent { Fact::Absent } else { Fact::Present }
    }

    /// The first path at which things are no longer as a step found them.
    pub fn first_change<'f>(&self, facts: &'f Facts) -> Option<&'f str> {
        let now = |seen: &str, then: &Fact| match then {
            Fact::Absent | Fact::Present => self.probe(seen),
            Fact::Content(_) | Fact::Names(_) => self.read(seen),
        };
        facts.iter().find(|(seen, then)| now(seen, then) != **then).map(|(seen, _)| seen.as_str())
    }

    /// The traced paths that can change between builds, normalised.
    pub fn volatile(&self, accesses: &Accesses) -> Accesses {
        let mut volatile = Accesses::new();
        for (path, &access) in accesses {
            let seen = layout::join("/", path);
            if self.disk.layout.visible(&seen).is_some() && self.disk.is_volatile(&seen) {
                note_access(&mut volatile, seen, access);
            }
        }
        volatile
    }

    pub fn traced(&self, accesses: &Accesses) -> Facts {
        let fact = |(seen, access): (String, Access)| {
            let fact = if access == Access::Probe { self.probe(&seen) } else { self.read(&seen) };
            (seen, fact)
        };
        self.volatile(accesses).into_iter().map(fact).collect()
    }
}

pub fn stamp(path: &Path) -> Option<Stamp> {
    Stamp::of(&path.metadata().ok()?)
}
