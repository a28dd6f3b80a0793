//! The recipes of a project's dependencies, each read once in a run.

use crate::diagnostic::{Error, Result, shown};
use crate::lock::{Choice, PackagePath};
use crate::project::Package;
use crate::resolve::{Location, Recipes, Summary};
use crate::ui::{Silent, Ui};
use crate::{files, parallel};
use std::collections::HashMap;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::sync::{Arc, Mutex};

/// Remembers the package in each folder that has been read.
pub struct RecipeCache<'a> {
    project: &'a Path,
    ui: &'a dyn Ui,
    by_folder: Mutex<HashMap<PathBuf, Arc<LoadedPackage>>>,
}

/// A package as builds need it, and as the resolver does.
pub struct LoadedPackage {
    pub package: Package,
    pub summary: Arc<Summary>,
}

/// The vendored or system package that holds a choice's files: the choice itself, or the package
/// that its folder lies within. A local folder has none.
pub fn container<'a>(
    name: &'a str,
    choice: &'a Choice,
    owner: Option<&'a Choice>,
) -> Option<(&'a str, &'a Choice)> {
    match choice {
        Choice::Path(PackagePath { within, .. }) => within.as_deref().zip(owner),
        _ => Some((name, choice)),
    }
}

impl<'a> RecipeCache<'a> {
    pub fn new(project: &'a Path, ui: &'a dyn Ui) -> Self {
        Self { project, ui, by_folder: Mutex::default() }
    }

    /// `top` is the folder of the choice's `container`, if it has one.
    pub fn load(
        &self,
        name: &str,
        choice: &Choice,
        top: Option<&Path>,
    ) -> Result<Arc<LoadedPackage>> {
        let (owner, path) = match choice {
            Choice::Path(folder) => (folder.within.as_deref().unwrap_or(name), &*folder.path),
            _ => (name, "."),
        };
        let top = top.map(files::normalize);
        let dir = files::normalize(&top.as_deref().unwrap_or(self.project).join(path));
        let known = parallel::lock(&self.by_folder).get(&dir).cloned();
        let loaded = match (known, &top) {
            (Some(loaded), _) => loaded,
            (None, Some(top)) => read_within(&dir, owner, top).map_err(|error| {
                let cause = without_folder(&error, top);
                Error::input(format!("the recipe of {name} {choice}: {cause}"))
            })?,
            (None, None) => {
                let absolute = Path::new(path).is_absolute();
                read(&dir, Location::Local { project: self.project, absolute }, self.ui)?
            }
        };
        parallel::lock(&self.by_folder).insert(dir, Arc::clone(&loaded));

        let found = &loaded.package.name;
        if found != name {
            let message = format!("{name} {choice} holds the package {found:?}, not {name}");
            return Err(if top.is_some() { Error::failed(message) } else { Error::input(message) });
        }
        Ok(loaded)
    }

    /// Like `load`, for the resolver.
    pub fn summary_within(
        &self,
        name: &str,
        choice: &Choice,
        top: Option<&Path>,
    ) -> Result<Arc<Summary>> {
        Ok(Arc::clone(&self.load(name, choice, top)?.summary))
    }

    /// Of every package that has been read so far.
    pub fn summaries(&self) -> Vec<Arc<Summary>> {
        let by_folder = parallel::lock(&self.by_folder);
        by_folder.values().map(|loaded| Arc::clone(&loaded.summary)).collect()
    }
}

/// By itself, the cache serves a graph of local folders.
impl Recipes for RecipeCache<'_> {
    fn summary(&self, name: &str, choice: &Choice, _: Option<&Choice>) -> Result<Arc<Summary>> {
        self.summary_within(name, choice, None)
    }
}

fn read(dir: &Path, location: Location, ui: &dyn Ui) -> Result<Arc<LoadedPackage>> {
    let package = Package::load(dir, ui)?;
    let summary = Arc::new(Summary::of(&package, location)?);
    Ok(Arc::new(LoadedPackage { package, summary }))
}

/// Reads a package that is not the user's, so its warnings are not shown.
fn read_within(dir: &Path, owner: &str, top: &Path) -> Result<Arc<LoadedPackage>> {
    let loaded = read(dir, Location::Within { owner, top }, &Silent)?;
    if let Some(outside) = loaded.package.members().find(|member| !member.dir.starts_with(top)) {
        return Err(Error::input(format!("its sub-package {} lies outside it", outside.name)));
    }
    Ok(loaded)
}

/// A message without the temporary folder that the package was read from.
fn without_folder(error: &Error, top: &Path) -> String {
    let top = shown(top);
    error.to_string().replace(&format!("{top}{MAIN_SEPARATOR}"), "").replace(&top, "it")
}
