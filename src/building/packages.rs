//! The packages that a run may build: the project, and all that its lock names.

use super::request::Request;
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::inputs::{InputTracker, Kind};
use crate::plan::disk::Disk;
use crate::plan::packages::graph::{Available, Catalog};
use crate::plan::packages::placement;
use crate::project::{self, Package};
use crate::recipe::Platform;
use crate::ui::{Silent, Ui};
use crate::vendoring::{Sealed, Selected, SwitchedOff};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The packages of one run, each of which has its place in the sandbox.
pub struct Packages {
    pub project: Arc<Available>,
    /// The project and all that it depends on.
    pub catalog: Catalog,
    /// For each tool that hooks start, its own graph.
    pub tools: BTreeMap<String, Catalog>,
    pub vendored: BTreeSet<Vendored>,
    /// The names of the dependencies that this machine has installed, and that are used in place.
    pub from_system: BTreeSet<String>,
    /// The optional dependencies that are locked, and must not be used even so.
    pub switched_off: SwitchedOff,
}

/// A vendored package, as a record names it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Vendored {
    pub name: String,
    pub version: String,
    pub tree_hash: String,
}

/// Reads the package in a folder, or in a recipe file.
#[expect(clippy::disallowed_methods, reason = "`read_with` is told what is read")]
pub fn load(path: &Path, inputs: &InputTracker, ui: &dyn Ui) -> Result<Package> {
    let is_folder = inputs.kind(path) == Kind::Folder;
    inputs.read_with(|is_first| {
        let ui = if is_first { ui } else { &Silent };
        let package =
            if is_folder { Package::load(path, ui) } else { Package::load_file(path, ui) }?;
        let paths = recipe_paths(&package);
        Ok((package, paths))
    })
}

/// Checks the lock, and unpacks the archives.
#[expect(clippy::disallowed_methods, reason = "`read_with` is told what is read")]
pub fn open_lock(
    root: &Package,
    cache: &Cache,
    inputs: &InputTracker,
    ui: &dyn Ui,
) -> Result<Sealed> {
    inputs.read_with(|is_first| {
        let sealed = Sealed::open(root, cache, if is_first { ui } else { &Silent })?;
        let paths = sealed.watched.clone();
        Ok((sealed, paths))
    })
}

/// The files that a package was read from, and the recipes that would take their place.
fn recipe_paths(package: &Package) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for member in package.members() {
        paths.extend(member.read.iter().cloned());
        paths.extend(project::RECIPE_NAMES.map(|name| member.dir.join(name)));
    }
    paths
}

impl Packages {
    /// Gives every package its fixed path in the sandbox.
    pub fn place(
        root: Package,
        sealed: Sealed,
        platform: &Platform,
        request: &Request,
        disk: &Disk,
    ) -> Self {
        let mut local = vec![&root];
        let mut vendored = BTreeSet::new();
        for (name, selected) in sealed.packages.iter().chain(sealed.tools.values().flatten()) {
            match (&selected.tree_dir, &selected.tree_hash, &selected.version) {
                (Some(tree), Some(tree_hash), Some(version)) => {
                    placement::place_vendored(&disk.layout, name, version, tree, tree_hash);
                    let name = name.clone();
                    let version = version.clone();
                    vendored.insert(Vendored { name, version, tree_hash: tree_hash.clone() });
                }
                // This is a folder within another vendored package.
                (Some(_), ..) => {}
                (None, ..) => local.push(&selected.package),
            }
        }
        placement::place_local(disk, &root, &local, platform);
        for (_, value) in request.passed.iter().filter(|(name, _)| *name != "HOME") {
            for word in placement::flag_paths(value) {
                placement::place_absolute(disk, word.as_ref());
            }
        }

        let installed = sealed.packages.iter().filter(|(_, selected)| selected.from_system);
        let from_system = installed.map(|(name, _)| name.clone()).collect();
        let project = Arc::new(Available { package: root, version: None });
        let mut catalog = into_catalog(sealed.packages);
        catalog.insert(project.package.name.clone(), Arc::clone(&project));
        let tools = sealed.tools.into_iter().map(|(name, graph)| (name, into_catalog(graph)));
        Self {
            project,
            catalog,
            tools: tools.collect(),
            vendored,
            from_system,
            switched_off: sealed.switched_off,
        }
    }

    /// The project's catalog, then each tool's.
    pub fn catalogs(&self) -> impl Iterator<Item = &Catalog> {
        std::iter::once(&self.catalog).chain(self.tools.values())
    }
}

fn into_catalog(graph: BTreeMap<String, Selected>) -> Catalog {
    let available = |Selected { package, version, .. }| Arc::new(Available { package, version });
    graph.into_iter().map(|(name, selected)| (name, available(selected))).collect()
}
