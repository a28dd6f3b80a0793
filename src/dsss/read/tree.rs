//! The project's files, as a migration sees them.
//!
//! Every look at the disk goes through `SourceTree`. It caches each answer, because every scenario
//! asks again. It also records what it opened, so that a build straight from dsss.conf knows when
//! to migrate again.

use super::syntax::{self, Statement};
use super::value::Origin;
use crate::diagnostic::{IoContext, Position, Result, Source};
use crate::dscan::{self, Scan};
use crate::dsss::paths;
use crate::ui::Ui;
use crate::{files, os, text};
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

pub const CONF_NAME: &str = "dsss.conf";

/// Whether a file is to be read as a dsss.conf, going by its name.
pub fn is_conf(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("conf"))
}

/// A parsed dsss.conf.
pub struct Conf {
    /// Its place in `SourceTree::confs`.
    pub index: usize,
    pub path: String,
    pub source: Arc<Source>,
    pub statements: Vec<Statement>,
}

impl Conf {
    /// The position of a line's start, for messages.
    pub fn position(&self, line: usize) -> Position {
        self.source.at_line(line, 1)
    }

    pub fn dir(&self) -> &str {
        paths::split(&self.path).0
    }
}

/// The names in a folder, each with whether it is a folder itself.
type Listing = BTreeMap<String, bool>;

/// A cached view of the project's folder. Its paths are those of the module `paths`.
pub struct SourceTree<'a> {
    pub root: PathBuf,
    ui: &'a dyn Ui,
    confs: RefCell<Vec<Rc<Conf>>>,
    listings: RefCell<BTreeMap<String, Rc<Listing>>>,
    scans: RefCell<BTreeMap<String, Rc<Scan>>>,
    /// For each module, the files that declare it.
    modules: OnceCell<BTreeMap<String, Vec<String>>>,
    /// Source files and their folders, by their names in lower case.
    by_name: OnceCell<BTreeMap<String, BTreeSet<String>>>,
    read: RefCell<BTreeSet<PathBuf>>,
}

impl<'a> SourceTree<'a> {
    pub fn new(root: PathBuf, ui: &'a dyn Ui) -> Self {
        Self {
            root,
            ui,
            confs: RefCell::default(),
            listings: RefCell::default(),
            scans: RefCell::default(),
            modules: OnceCell::new(),
            by_name: OnceCell::new(),
            read: RefCell::default(),
        }
    }

    /// Every file and folder that has been looked into.
    pub fn read(&self) -> Vec<PathBuf> {
        self.read.borrow().iter().cloned().collect()
    }

    /// Records a path as read, and returns it as an absolute path.
    fn open(&self, path: &str) -> PathBuf {
        let path = files::normalize(&self.root.join(path));
        self.read.borrow_mut().insert(path.clone());
        path
    }

    /// The path with its links resolved, which is the same for every way of reaching a file.
    pub fn identity(&self, path: &str) -> PathBuf {
        let path = self.root.join(path);
        os::canonical(&path).unwrap_or(path)
    }

    /// Every dsss.conf that has been read so far, the top one first.
    pub fn confs(&self) -> Vec<Rc<Conf>> {
        self.confs.borrow().clone()
    }

    pub fn position(&self, origin: Origin) -> Position {
        self.confs.borrow()[origin.file].position(origin.line)
    }

    /// Reads the dsss.conf at `path`, unless that has been done.
    pub fn conf(&self, path: &str) -> Result<Rc<Conf>> {
        let known = self.confs.borrow().iter().find(|conf| conf.path == path).cloned();
        match known {
            Some(conf) => Ok(conf),
            None => self.add_conf(path, text::read(&self.open(path), self.ui)?),
        }
    }

    /// Parses a dsss.conf whose text is already at hand.
    pub fn add_conf(&self, path: &str, source: Arc<Source>) -> Result<Rc<Conf>> {
        self.read.borrow_mut().insert(source.path.clone());
        let mut confs = self.confs.borrow_mut();
        let statements = syntax::parse(&source)?;
        let conf = Rc::new(Conf { index: confs.len(), path: path.to_owned(), source, statements });
        confs.push(Rc::clone(&conf));
        Ok(conf)
    }

    /// The entries of a folder, with links followed. Anything but a readable folder has none.
    pub fn list(&self, dir: &str) -> Rc<Listing> {
        if let Some(listing) = self.listings.borrow().get(dir) {
            return Rc::clone(listing);
        }
        let entries = if self.is_dir(dir) { files::list(&self.open(dir)).ok() } else { None };
        let entry = |(path, kind): (PathBuf, std::fs::FileType)| {
            let kind = if kind.is_symlink() { path.metadata().ok()?.file_type() } else { kind };
            let name = path.file_name()?.to_str()?.to_owned();
            (kind.is_dir() || kind.is_file()).then_some((name, kind.is_dir()))
        };
        let listing = Rc::new(entries.into_iter().flatten().filter_map(entry).collect());
        self.listings.borrow_mut().insert(dir.to_owned(), Rc::clone(&listing));
        listing
    }

    /// Whether a path is a folder, or `None` if it is absent or absolute.
    fn is_folder_if_present(&self, path: &str) -> Option<bool> {
        /// No real path is deeper, and each level costs a stack frame.
        const DEEPEST: usize = 200;
        match paths::split(path) {
            _ if paths::is_absolute(path) || path.matches('/').count() > DEEPEST => None,
            (_, "." | "..") => Some(true),
            (dir, name) => self.list(dir).get(name).copied(),
        }
    }

    pub fn is_dir(&self, path: &str) -> bool {
        self.is_folder_if_present(path) == Some(true)
    }

    pub fn is_file(&self, path: &str) -> bool {
        self.is_folder_if_present(path) == Some(false)
    }

    /// Finds a path as Windows would, ignoring case, and returns it as it is spelt on the disk.
    pub fn spelling(&self, path: &str) -> Option<String> {
        let mut found = ".".to_owned();
        for part in path.split('/') {
            let exact = paths::join(&found, part);
            if self.is_folder_if_present(&exact).is_some() {
                found = exact;
            } else {
                let listing = self.list(&found);
                let name = listing.keys().find(|name| name.eq_ignore_ascii_case(part))?;
                found = paths::join(&found, name);
            }
        }
        Some(found)
    }

    /// The `.d` files below a folder, sorted. Hidden files and folders are left out, and so is each
    /// folder for which `enters` returns false.
    pub fn sources(&self, dir: &str, enters: &mut dyn FnMut(&str) -> bool) -> Vec<String> {
        let mut found = Vec::new();
        let mut waiting = vec![dir.to_owned()];
        // Links can lead back to a folder that has been listed.
        let mut seen = BTreeSet::new();
        while let Some(dir) = waiting.pop() {
            if !seen.insert(self.identity(&dir)) {
                continue;
            }
            for (name, &is_dir) in self.list(&dir).iter() {
                if name.starts_with('.') {
                    continue;
                }
                let path = paths::join(&dir, name);
                if !is_dir && name.ends_with(".d") {
                    found.push(path);
                } else if is_dir && enters(&path) {
                    waiting.push(path);
                }
            }
        }
        found.sort();
        found
    }

    /// A file's text, whatever its encoding.
    pub fn text(&self, path: &str) -> Result<String> {
        let path = self.open(path);
        let bytes = std::fs::read(&path).reading(&path)?;
        Ok(text::decode_lossy(&bytes))
    }

    /// What a D source declares and imports.
    pub fn scan(&self, path: &str) -> Result<Rc<Scan>> {
        if let Some(scan) = self.scans.borrow().get(path) {
            return Ok(Rc::clone(scan));
        }
        let scan = Rc::new(dscan::scan(&self.text(path)?));
        self.scans.borrow_mut().insert(path.to_owned(), Rc::clone(&scan));
        Ok(scan)
    }

    /// Every `.d` file of the project, except those in the folders that DSSS itself wrote.
    fn all_sources(&self) -> Vec<String> {
        self.sources(".", &mut |dir| !paths::split(dir).1.starts_with("dsss_"))
    }

    /// Says where a missing source file or folder may have moved to, if others have its name.
    pub fn moved_hint(&self, missing: &str) -> Option<String> {
        const MOST_NAMED: usize = 3;
        let name = paths::split(missing).1.to_ascii_lowercase();
        let found = self.by_name.get_or_init(|| self.index_by_name()).get(&name)?;
        let named: Vec<_> = found.iter().take(MOST_NAMED).map(String::as_str).collect();
        Some(format!("it may have moved to {}", named.join(" or ")))
    }

    /// Lists the source files, and the folders that hold them, by their names in lower case.
    fn index_by_name(&self) -> BTreeMap<String, BTreeSet<String>> {
        let mut by_name = BTreeMap::<_, BTreeSet<_>>::new();
        for file in self.all_sources() {
            let folders = file.match_indices('/').map(|(end, _)| &file[..end]);
            for path in folders.chain([file.as_str()]) {
                let name = paths::split(path).1.to_ascii_lowercase();
                by_name.entry(name).or_default().insert(path.to_owned());
            }
        }
        by_name
    }

    /// Tells the owner what to do about a source file or folder that dsss.conf names in vain.
    pub fn missing_advice(&self, missing: &str) -> String {
        match self.moved_hint(missing) {
            Some(hint) => format!("{hint}; correct the path and migrate again"),
            None => "restore it and migrate again".to_owned(),
        }
    }

    /// The files anywhere in the project that declare a module.
    pub fn declaring(&self, module: &str) -> &[String] {
        let index = || {
            let mut modules = BTreeMap::<_, Vec<_>>::new();
            for path in self.all_sources() {
                if let Some(module) = self.scan(&path).ok().and_then(|scan| scan.module.clone()) {
                    modules.entry(module).or_default().push(path);
                }
            }
            modules
        };
        self.modules.get_or_init(index).get(module).map_or(&[], Vec::as_slice)
    }
}
