//! The project's files. Every look at the disk goes through here, once, and is recorded.

use super::paths;
use super::syntax::{self, Item};
use crate::diagnostic::{IoContext, Result, Source};
use crate::dscan::{self, Scan};
use crate::ui::Ui;
use crate::{files, text};
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

/// A parsed dsss.conf.
pub struct Conf {
    /// Its place in `Tree::confs`.
    pub index: usize,
    pub path: String,
    pub source: Arc<Source>,
    pub items: Vec<Item>,
}

impl Conf {
    pub fn dir(&self) -> &str {
        paths::split(&self.path).0
    }
}

/// The names in a folder, each with whether it is a folder itself.
type Listing = BTreeMap<String, bool>;

pub struct Tree<'a> {
    pub root: PathBuf,
    ui: &'a dyn Ui,
    confs: RefCell<Vec<Rc<Conf>>>,
    listings: RefCell<BTreeMap<String, Rc<Listing>>>,
    scans: RefCell<BTreeMap<String, Rc<Scan>>>,
    modules: OnceCell<BTreeMap<String, Vec<String>>>,
    by_name: OnceCell<BTreeMap<String, BTreeSet<String>>>,
    read: RefCell<BTreeSet<PathBuf>>,
}

impl<'a> Tree<'a> {
    pub fn new(root: PathBuf, ui: &'a dyn Ui) -> Self {
        let (confs, listings, scans, modules, by_name, read) = Default::default();
        Self { root, ui, confs, listings, scans, modules, by_name, read }
    }

    /// Every file and folder that has been looked into.
    pub fn read(&self) -> Vec<PathBuf> {
        self.read.borrow().iter().cloned().collect()
    }

    fn open(&self, path: &str) -> PathBuf {
        let path = files::normalize(&self.root.join(path));
        self.read.borrow_mut().insert(path.clone());
        path
    }

    /// The same for every way of reaching a file.
    pub fn identity(&self, path: &str) -> PathBuf {
        let path = self.root.join(path);
        path.canonicalize().unwrap_or(path)
    }

    pub fn confs(&self) -> Vec<Rc<Conf>> {
        self.confs.borrow().clone()
    }

    pub fn conf(&self, path: &str) -> Result<Rc<Conf>> {
        let known = self.confs.borrow().iter().find(|conf| conf.path == path).cloned();
        known.map_or_else(|| self.add_conf(path, text::read(&self.open(path), self.ui)?), Ok)
    }

    pub fn add_conf(&self, path: &str, source: Arc<Source>) -> Result<Rc<Conf>> {
        self.read.borrow_mut().insert(source.path.clone());
        let mut confs = self.confs.borrow_mut();
        let items = syntax::parse(&source)?;
        let conf = Rc::new(Conf { index: confs.len(), path: path.to_owned(), source, items });
        confs.push(Rc::clone(&conf));
        Ok(conf)
    }

    /// Empty for anything but a readable folder.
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

    fn kind(&self, path: &str) -> Option<bool> {
        /// No real path is deeper, and each level costs a stack frame.
        const DEEPEST: usize = 200;
        match paths::split(path) {
            _ if paths::is_absolute(path) || path.matches('/').count() > DEEPEST => None,
            (_, "." | "..") => Some(true),
            (dir, name) => self.list(dir).get(name).copied(),
        }
    }

    pub fn is_dir(&self, path: &str) -> bool {
        self.kind(path) == Some(true)
    }

    pub fn is_file(&self, path: &str) -> bool {
        self.kind(path) == Some(false)
    }

    /// The existing path that Windows would have taken this one for.
    pub fn spelling(&self, path: &str) -> Option<String> {
        path.split('/').try_fold(".".to_owned(), |dir, part| {
            let exact = paths::join(&dir, part);
            if self.kind(&exact).is_some() {
                return Some(exact);
            }
            let listing = self.list(&dir);
            Some(paths::join(&dir, listing.keys().find(|name| name.eq_ignore_ascii_case(part))?))
        })
    }

    /// The `.d` files below a folder, less hidden ones and folders that `enters` refuses.
    pub fn sources(&self, dir: &str, enters: &mut dyn FnMut(&str) -> bool) -> Vec<String> {
        let (mut found, mut waiting) = (Vec::new(), vec![dir.to_owned()]);
        let mut seen = BTreeSet::new();
        while let Some(dir) = waiting.pop() {
            if !seen.insert(self.identity(&dir)) {
                continue;
            }
            for (name, &is_dir) in self.list(&dir).iter().filter(|entry| !entry.0.starts_with('.'))
            {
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
