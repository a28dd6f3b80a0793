//! The disk as steps see it. Every answer comes through the `InputTracker`, so a later build can
//! tell whether the plan would come out the same.

use crate::diagnostic::Result;
use crate::glob;
use crate::hash::Digest;
use crate::inputs::{Entry, InputTracker, Kind, Links, Node, Wanted};
use crate::layout::{self, Layout, SandboxPath};
use crate::parallel::lock;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

type Entries = Arc<Vec<Entry>>;

/// Answers questions about paths in the sandbox, by asking about the host's paths behind them.
pub struct Disk {
    pub layout: Layout,
    pub inputs: InputTracker,
    /// The searches of unpacked archives, whose folders never change.
    searched: Mutex<BTreeMap<(PathBuf, Wanted), Entries>>,
}

/// A search through one folder and those below it.
struct Search {
    wanted: Wanted,
    /// The real folders that links have led into. Each is entered once, so that loops end.
    entered: HashSet<PathBuf>,
    found: Vec<SandboxPath>,
}

impl Disk {
    pub fn new(layout: Layout, inputs: InputTracker) -> Self {
        Self { layout, inputs, searched: Mutex::default() }
    }

    /// What steps find at a path. A folder that only leads to regions exists for them too.
    pub fn kind(&self, path: &str) -> Kind {
        match self.layout.visible(path) {
            Some(host) => self.inputs.kind(&host),
            None if self.layout.regions_below(path).is_empty() => Kind::Absent,
            None => Kind::Folder,
        }
    }

    /// The size of a file, or zero if there is none.
    pub fn size(&self, path: &str) -> u64 {
        match self.layout.visible(path).map(|host| self.inputs.node(&host, Links::Follow)) {
            Some(Node::File { size, .. }) => size,
            _ => 0,
        }
    }

    /// The digest of a file, if steps can read one there.
    pub fn digest(&self, path: &str) -> Option<Digest> {
        self.inputs.digest(&self.layout.visible(path)?).ok()
    }

    /// The content of a file, if steps can see one there.
    pub fn read(&self, path: &str) -> Result<Option<Vec<u8>>> {
        let host = self.layout.visible(path).filter(|host| self.inputs.exists(host));
        host.map(|host| self.inputs.read(&host)).transpose()
    }

    /// The wanted files below a folder, sorted, leaving out hidden folders.
    pub fn files(&self, dir: &str, wanted: Wanted) -> Vec<SandboxPath> {
        let mut search = Search { wanted, entered: HashSet::new(), found: Vec::new() };
        if self.kind(dir) == Kind::Folder {
            self.expose(dir);
            self.gather(&SandboxPath::new(dir), &mut search);
        }
        search.found.sort();
        search.found
    }

    /// The files that an absolute pattern matches.
    pub fn matching(&self, pattern: &str) -> Vec<SandboxPath> {
        let wanted = if pattern.ends_with(".d") { Wanted::Code } else { Wanted::All };
        let mut files = self.files(glob::fixed_folder(pattern), wanted);
        files.retain(|file| glob::matches(pattern, file));
        files
    }

    /// The files that a path stands for, which may be a file, a folder or a pattern.
    pub fn named_files(&self, path: &str) -> Vec<SandboxPath> {
        match self.kind(path) {
            Kind::Folder => self.files(path, Wanted::All),
            Kind::Absent if glob::is_pattern(path) => self.matching(path),
            _ => vec![SandboxPath::new(path)],
        }
    }

    fn gather(&self, dir: &SandboxPath, search: &mut Search) {
        for entry in self.search(dir, search.wanted).iter() {
            let path = dir.child(&entry.name.to_string_lossy());
            if entry.is_link {
                self.expose(&path);
            }
            if entry.kind == Kind::File {
                search.found.push(path);
            } else if !entry.is_link || self.enters_link(&path, &mut search.entered) {
                self.gather(&path, search);
            }
        }
    }

    /// Whether a walk follows a link to a folder. It does so once, and never to a folder above.
    pub fn enters_link(&self, link: &str, entered: &mut HashSet<PathBuf>) -> bool {
        let host = self.layout.host(link);
        let Some(target) = self.inputs.real_path(&host) else { return false };
        let here = host.parent().and_then(|dir| self.inputs.real_path(dir));
        here.is_some_and(|here| !here.starts_with(&target)) && entered.insert(target)
    }

    fn search(&self, dir: &str, wanted: Wanted) -> Entries {
        let Some(host) = self.layout.visible(dir) else {
            return Arc::new(self.folders_above_regions(dir));
        };
        let region = self.layout.region(dir);
        if !region.is_some_and(|region| region.is_vendored() && region.copy_of().is_none()) {
            return Arc::new(self.inputs.search(&host, wanted));
        }
        let mut searched = lock(&self.searched);
        let entry = searched.entry((host.clone(), wanted));
        Arc::clone(entry.or_insert_with(|| Arc::new(self.inputs.search(&host, wanted))))
    }

    fn folders_above_regions(&self, dir: &str) -> Vec<Entry> {
        let regions = self.layout.regions_below(dir);
        let names: BTreeSet<_> = regions
            .iter()
            .filter_map(|region| layout::shortened(&region.path, dir).split('/').next())
            .collect();
        let folder = |name: &str| Entry { name: name.into(), kind: Kind::Folder, is_link: false };
        names.into_iter().map(folder).collect()
    }

    /// Where a path of the project passes through links that lead out of it, lets steps see their targets.
    pub fn expose(&self, path: &str) {
        let Some(region) = self.layout.region(path).filter(|_| self.layout.is_local(path)) else {
            return;
        };
        for link in layout::ancestors(path).take_while(|link| link.len() > region.path.len()) {
            let host = region.host_path(link);
            let Some(target) = self.inputs.link_target(&host) else { continue };
            let place = SandboxPath::new(link).parent().join(&target.to_string_lossy());
            let real = self.inputs.real_path(&host);
            if let (None, Some(real)) = (self.layout.visible(&place), real) {
                self.layout.add_alias(place, real);
            }
        }
    }

    /// Exposes every link in a folder of the project, and in the folders below it that are not hidden.
    pub fn expose_below(&self, dir: &SandboxPath) {
        if !self.layout.is_local(dir) {
            return;
        }
        self.expose(dir);
        let mut entered = HashSet::new();
        let mut folders = vec![dir.clone()];
        while let Some(folder) = folders.pop() {
            for entry in self.inputs.links_and_folders(&self.layout.host(&folder)) {
                let name = entry.name.to_string_lossy();
                let path = folder.child(&name);
                let is_folder = entry.kind == Kind::Folder;
                if is_folder && name.starts_with('.') {
                    continue;
                }
                if entry.is_link {
                    self.expose(&path);
                }
                if is_folder && (!entry.is_link || self.enters_link(&path, &mut entered)) {
                    folders.push(path);
                }
            }
        }
    }
}
