//! The recipes of a project's dependencies, each read once.

use crate::archive::{self, Extract, Kind, Packed, Rules};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Error, Result, shown};
use crate::files::{self, Temporary};
use crate::lock::{Choice, Place, Selections};
use crate::project::{self, Package};
use crate::resolve::{Home, Summary};
use crate::sources::Zip;
use crate::ui::{Silent, Ui};
use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use tempfile::TempDir;

pub struct Shelf<'a> {
    project: &'a Path,
    ui: &'a dyn Ui,
    loaded: Mutex<HashMap<PathBuf, Arc<Loaded>>>,
}

pub struct Loaded {
    pub package: Package,
    pub summary: Arc<Summary>,
}

/// The vendored package that holds a choice's files: itself, or the one that it lies within.
pub fn holder<'a>(
    name: &'a str,
    choice: &'a Choice,
    owner: Option<&'a Choice>,
) -> Option<(&'a str, &'a Choice)> {
    match choice {
        Choice::Path(Place { within, .. }) => within.as_deref().zip(owner),
        _ => Some((name, choice)),
    }
}

impl<'a> Shelf<'a> {
    pub fn new(project: &'a Path, ui: &'a dyn Ui) -> Self {
        Self { project, ui, loaded: Mutex::default() }
    }

    /// `top` is the folder of the choice's `holder`, if it has one.
    pub fn load(&self, name: &str, choice: &Choice, top: Option<&Path>) -> Result<Arc<Loaded>> {
        let (owner, path) = match choice {
            Choice::Path(Place { within, path }) => (within.as_deref().unwrap_or(name), &**path),
            _ => (name, "."),
        };
        let top = top.map(files::normalize);
        let top = top.as_deref();
        let dir = files::normalize(&top.unwrap_or(self.project).join(path));
        let shelf = || self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let known = shelf().get(&dir).cloned();
        let loaded = match (known, top) {
            (Some(loaded), _) => loaded,
            (None, Some(top)) => vendored(&dir, owner, top).map_err(|error| {
                Error::input(format!("the recipe of {name} {choice}: {}", relative_to(top, &error)))
            })?,
            (None, None) => {
                let absolute = Path::new(path).is_absolute();
                read(&dir, Home::Local { project: self.project, absolute }, self.ui)?
            }
        };
        shelf().insert(dir, Arc::clone(&loaded));
        if loaded.package.name != name {
            let found = &loaded.package.name;
            let message = format!("{name} {choice} holds the package {found:?}, not {name}");
            return Err(if top.is_some() { Error::failed(message) } else { Error::input(message) });
        }
        Ok(loaded)
    }

    pub fn summaries(&self) -> Vec<Arc<Summary>> {
        let loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        loaded.values().map(|loaded| Arc::clone(&loaded.summary)).collect()
    }
}

fn read(dir: &Path, home: Home, ui: &dyn Ui) -> Result<Arc<Loaded>> {
    let package = Package::load(dir, ui)?;
    Ok(Arc::new(Loaded { summary: Arc::new(Summary::of(&package, home)?), package }))
}

fn vendored(dir: &Path, owner: &str, top: &Path) -> Result<Arc<Loaded>> {
    let loaded = read(dir, Home::Vendored { owner, top }, &Silent)?;
    let outside = loaded.package.members().find(|member| !member.dir.starts_with(top));
    let outside = outside.map(|member| format!("its sub-package {} lies outside it", member.name));
    outside.map_or(Ok(loaded), |message| Err(Error::input(message)))
}

/// A message without the temporary folder that the package was read from.
fn relative_to(top: &Path, error: &Error) -> String {
    let top = shown(top);
    let separator = std::path::MAIN_SEPARATOR;
    error.to_string().replace(&format!("{top}{separator}"), "").replace(&top, "it")
}

/// Temporary folders for recipes, so that a package need not be unpacked to learn what it requires.
pub struct Scratch(Temporary);

impl Scratch {
    /// A check must work where the cache cannot be written.
    pub fn new(cache: Option<&Cache>) -> Result<Self> {
        let area = cache.and_then(|cache| cache.area(Area::Scratch).ok());
        let in_cache = area.and_then(|area| Temporary::within(&area).ok());
        in_cache.map_or_else(Temporary::new, Ok).map(Self)
    }

    pub fn folder(&self) -> io::Result<PathBuf> {
        tempfile::tempdir_in(self.0.path()).map(TempDir::keep)
    }

    /// Unpacks all of an archive, and returns the folder.
    pub fn unpack(&self, archive: &Path, name: &str) -> io::Result<PathBuf> {
        let dir = self.folder()?;
        archive::read(File::open(archive)?, name, &Rules::PACKAGE, Extract::All(&dir))?;
        Ok(dir)
    }

    /// Reads all of an archive, and returns the folder that holds its recipes.
    pub fn recipes(&self, archive: &Path, name: &str) -> io::Result<(Packed, PathBuf)> {
        let dir = self.folder()?;
        let read = |extract| archive::read(File::open(archive)?, name, &Rules::PACKAGE, extract);
        let wanted = |path: &str| Zip::is_recipe(path) || path == Selections::FILE_NAME;
        let packed = read(Extract::Files(&dir, &wanted))?;
        let links =
            || packed.listing.items().iter().filter(|item| matches!(item.kind, Kind::Link(_)));
        let behind_link = links().any(|link| Zip::is_recipe(&link.path))
            || (links().next().is_some() && Package::load(&dir, &Silent).is_err());
        if behind_link || project::find_recipe(&dir).is_none() {
            fs::remove_dir_all(&dir)?;
            return Ok((read(Extract::All(&dir))?, dir));
        }
        Ok((packed, dir))
    }
}
