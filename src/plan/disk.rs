//! The planner's only view of the file system. It notes each answer that it gives, so that a later
//! build can tell cheaply whether the plan would come out the same.

use super::layout::{self, Layout, Role};
use crate::diagnostic::Result;
use crate::{files, hash};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Links followed on the way down, beyond which they are taken for a loop.
const MOST_LINKS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Absent,
    File,
    Folder,
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => Self::Folder,
            Ok(_) => Self::File,
            Err(_) => Self::Absent,
        }
    }
}

/// Which files of a folder matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Wanted {
    /// D and C sources and headers.
    Code,
    All,
}

impl Wanted {
    pub fn takes(self, name: &str) -> bool {
        let is_code = || {
            name.rsplit_once('.')
                .is_some_and(|(_, ending)| ["d", "di", "c", "i", "h"].contains(&ending))
        };
        !name.starts_with(files::TEMPORARY_PREFIX) && (self == Self::All || is_code())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    /// Of what a link leads to.
    pub kind: Kind,
    pub is_link: bool,
}

impl Entry {
    /// Whether a search for `wanted` files looks at it. Hidden folders are never entered.
    pub fn matters(&self, wanted: Wanted) -> bool {
        match self.kind {
            Kind::Folder => !self.name.starts_with('.'),
            Kind::File => wanted.takes(&self.name),
            Kind::Absent => false,
        }
    }
}

pub fn entries(dir: &Path) -> Result<Vec<Entry>> {
    let entry = |(path, own): (PathBuf, std::fs::FileType)| Entry {
        kind: match own.is_symlink() {
            true => Kind::of(&path),
            false if own.is_dir() => Kind::Folder,
            false => Kind::File,
        },
        name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        is_link: own.is_symlink(),
    };
    Ok(files::list(dir)?.into_iter().map(entry).collect())
}

/// The answers given about everything that can change between builds.
#[derive(Clone, Default)]
pub struct Observed {
    pub kinds: BTreeMap<PathBuf, Kind>,
    pub folders: BTreeMap<PathBuf, (Wanted, Arc<Vec<Entry>>)>,
}

#[derive(Default)]
struct State {
    listings: HashMap<String, Arc<Vec<Entry>>>,
    digests: HashMap<(String, Wanted), String>,
    outputs: HashSet<String>,
    observed: Observed,
}

impl State {
    fn is_output(&self, file: &str) -> bool {
        layout::ancestors(file).any(|path| self.outputs.contains(path))
    }
}

pub struct Disk {
    pub layout: Layout,
    state: Mutex<State>,
}

impl Disk {
    pub fn new(layout: Layout) -> Self {
        Self { layout, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn observed(&self) -> Observed {
        self.state().observed.clone()
    }

    /// Call this after anything may have written files.
    pub fn forget_listings(&self) {
        let mut state = self.state();
        state.listings.clear();
        state.digests.clear();
    }

    /// Whether the content at a path can change without the lock or dubseal changing.
    pub fn is_volatile(&self, seen: &str) -> bool {
        let role = self.layout.region(seen).map(|region| region.role.clone());
        !matches!(role, Some(Role::Vendored { .. } | Role::Scratch))
    }

    pub fn kind(&self, seen: &str) -> Kind {
        let Some(host) = self.layout.visible(seen) else {
            return if self.layout.regions_below(seen).is_empty() {
                Kind::Absent
            } else {
                Kind::Folder
            };
        };
        let kind = Kind::of(&host);
        if self.is_volatile(seen) {
            self.state().observed.kinds.insert(host, kind);
        }
        kind
    }

    /// The wanted files below a folder, sorted, leaving out hidden folders.
    pub fn files(&self, dir: &str, wanted: Wanted) -> Vec<String> {
        let mut found = Vec::new();
        if self.kind(dir) == Kind::Folder {
            self.expose(dir);
            self.gather(dir, wanted, MOST_LINKS, &mut found);
        }
        found.sort();
        found
    }

    /// One hash for the names of those files, less the build's own outputs. A new file in a search
    /// path can hide another, or satisfy an import that a module only tries.
    pub fn names_digest(&self, dir: &str, wanted: Wanted) -> String {
        let key = (dir.to_owned(), wanted);
        if let Some(digest) = self.state().digests.get(&key) {
            return digest.clone();
        }
        let files = self.files(dir, wanted);
        let mut state = self.state();
        let sources = files.iter().filter(|file| !state.is_output(file));
        let digest = hash::of_bytes(sources.flat_map(|file| [file, "\0"]).collect::<String>());
        state.digests.insert(key, digest.clone());
        digest
    }

    /// Names files that the build writes, which must not count as its inputs next time.
    pub fn expect_outputs(&self, outputs: impl IntoIterator<Item = String>) {
        self.state().outputs.extend(outputs);
    }

    fn gather(&self, dir: &str, wanted: Wanted, links_left: usize, found: &mut Vec<String>) {
        for entry in self.list(dir, wanted).iter().filter(|entry| entry.matters(wanted)) {
            let path = format!("{dir}/{}", entry.name);
            if entry.is_link {
                self.expose(&path);
            }
            match entry.kind {
                Kind::Folder if !entry.is_link => self.gather(&path, wanted, links_left, found),
                Kind::Folder if links_left > 0 && !self.leads_up(&path) => {
                    self.gather(&path, wanted, links_left - 1, found);
                }
                Kind::File => found.push(path),
                _ => {}
            }
        }
    }

    /// Whether a link leads to a folder that holds it.
    pub fn leads_up(&self, link: &str) -> bool {
        let host = self.layout.host(link);
        let real = |path: &Path| path.canonicalize().unwrap_or_default();
        host.parent().is_some_and(|dir| real(dir).starts_with(real(&host)))
    }

    pub fn list(&self, dir: &str, wanted: Wanted) -> Arc<Vec<Entry>> {
        let Some(host) = self.layout.visible(dir) else {
            return Arc::new(self.folders_above_regions(dir));
        };
        let known = self.state().listings.get(dir).cloned();
        // A folder that cannot be read holds nothing that a compiler could find.
        let listing = known.unwrap_or_else(|| Arc::new(entries(&host).unwrap_or_default()));
        let volatile = self.is_volatile(dir);
        let mut state = self.state();
        state.listings.insert(dir.to_owned(), Arc::clone(&listing));
        if volatile {
            let before = state.observed.folders.get(&host).map_or(wanted, |(before, _)| *before);
            state.observed.folders.insert(host, (wanted.max(before), Arc::clone(&listing)));
        }
        listing
    }

    fn folders_above_regions(&self, dir: &str) -> Vec<Entry> {
        let regions = self.layout.regions_below(dir);
        let names = regions
            .iter()
            .filter_map(|region| layout::shortened(&region.seen, dir).split('/').next());
        let folder =
            |name: &str| Entry { name: name.to_owned(), kind: Kind::Folder, is_link: false };
        names.collect::<BTreeSet<_>>().into_iter().map(folder).collect()
    }

    /// Where a path of the project passes through links that lead out of it, lets steps see their targets.
    pub fn expose(&self, seen: &str) {
        let Some(region) = self.layout.region(seen).filter(|region| region.role == Role::Local)
        else {
            return;
        };
        let ancestors = layout::ancestors(seen);
        for link in ancestors.take_while(|path| path.len() > region.seen.len()) {
            let host = self.layout.host(link);
            let Ok(target) = host.read_link() else { continue };
            let place =
                layout::join(layout::parent(link).unwrap_or("/"), &target.to_string_lossy());
            if let (None, Ok(real)) = (self.layout.visible(&place), host.canonicalize()) {
                self.layout.add_alias(place, real);
            }
        }
    }
}
