//! Finds where a project's local packages should be, even while some are missing or faulty.

use crate::lock::{Choice, Layout, Lock, Origin, Selections};
use crate::project::{Package, RECIPE_NAMES};
use crate::recipe::SubPackage;
use crate::ui::Silent;
use crate::{dsss, files};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The recipes that the project, its sub-packages and its path dependencies could have, whether or
/// not they exist. `project` is a folder or a recipe.
pub fn possible_recipes(project: &Path) -> Vec<PathBuf> {
    let Ok(root) = Package::open(project, &Silent) else { return Vec::new() };
    let mut ahead = named_folders(&root);
    ahead.extend(selected_folders(&root));
    let mut recipes = Vec::new();
    let mut visited = BTreeSet::new();
    while let Some(dir) = ahead.pop() {
        recipes.extend(RECIPE_NAMES.iter().chain([&dsss::CONF_NAME]).map(|name| dir.join(name)));
        if visited.insert(files::real_path(&dir))
            && let Ok(package) = Package::open(&dir, &Silent)
        {
            ahead.extend(named_folders(&package));
        }
    }
    recipes
}

/// The folders of the sub-packages and the dependencies that one recipe names by path.
fn named_folders(package: &Package) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    let mut manifests = vec![&package.manifest];
    for sub_package in &package.manifest.sub_packages {
        match sub_package {
            SubPackage::Inline(manifest) => manifests.push(manifest),
            SubPackage::Path { path, .. } => paths.push(path),
        }
    }
    for settings in manifests.into_iter().flat_map(|manifest| manifest.all_settings()) {
        paths
            .extend(settings.dependencies.iter().filter_map(|dependency| dependency.path.as_ref()));
    }
    paths.into_iter().map(|path| folder(package, path)).collect()
}

/// The folders that the lock and `dub.selections.json` choose.
fn selected_folders(root: &Package) -> Vec<PathBuf> {
    let lock = Lock::read(&Layout::of(root).lock, &Silent).ok().flatten().unwrap_or_default();
    let selections = Selections::find(&root.dir, &Silent).ok().flatten();
    let mut folders = Vec::new();
    for (_, entry) in lock.entries() {
        match &entry.origin {
            Origin::Path(own) if own.within.is_none() => folders.push(folder(root, &own.path)),
            Origin::System { folder, .. } => folders.push(folder.into()),
            _ => {}
        }
    }
    for selection in selections.iter().flat_map(|selections| selections.versions.values()) {
        if let Choice::Path(own) = &selection.choice {
            folders.push(folder(root, &own.path));
        }
    }
    folders
}

fn folder(package: &Package, path: &str) -> PathBuf {
    files::normalize(&package.dir.join(path.replace('\\', "/")))
}
