//! A project's dependencies, checked and ready to build from.

use super::check::{self, Tops};
use super::folder;
use super::shelf::{Shelf, holder};
use super::trees::Trees;
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::lock::{Entry, Layout, Lock, Packages, Selections};
use crate::project::{Package, RECIPE_NAMES};
use crate::resolve::{Graph, owner};
use crate::ui::Ui;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

pub struct Sealed {
    /// Every dependency of the project and of its sub-packages, by top-level name.
    pub packages: BTreeMap<String, Selected>,
    /// The graph of each tool that a hook runs, the tool included.
    pub tools: BTreeMap<String, BTreeMap<String, Selected>>,
    /// Every file and folder outside the cache that all this depends on, absent ones too.
    pub watched: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct Selected {
    pub package: Package,
    /// The locked version; for git, the commit, tag or `~branch` asked for. `None` for a folder.
    pub version: Option<String>,
    /// Of the vendored files, with any patch applied. A folder within a vendored package has its
    /// owner's.
    pub tree_hash: Option<String>,
    /// Where that archive is unpacked. It holds one folder, named as the vendored package is.
    pub tree_dir: Option<PathBuf>,
}

impl Sealed {
    /// Makes the checks of `verify`, with no network, and changes nothing but the cache.
    pub fn open(root: &Package, cache: &Cache, ui: &dyn Ui) -> Result<Self> {
        let layout = Layout::of(root);
        let _turn = folder::take_turn(&layout, false, ui);
        let shelf = Shelf::new(&layout.dir, ui);
        let mut watched = BTreeSet::from([layout.lock.clone(), layout.selections()]);
        let mut sealed = match Lock::read(&layout.lock, ui)? {
            Some(lock) => {
                watched.insert(layout.vendor.clone());
                for archive in lock.archives() {
                    watched.insert(layout.vendor.join(&archive.file));
                    if archive.entry.patch.is_some() {
                        watched.insert(layout.patch(&archive.label()));
                    }
                }
                Self::locked(root, &layout, &lock, &shelf, &Trees::new(cache, ui)?)?
            }
            None => {
                watched.extend(Selections::candidates(&layout.dir));
                let graph = check::without_lock(root, &shelf, ui)?.project;
                let packages = selected(&graph, &Packages::new(), &shelf, &Tops::new())?;
                Self { packages, tools: BTreeMap::new(), watched: Vec::new() }
            }
        };
        let local = sealed.packages.values().filter(|selected| selected.tree_dir.is_none());
        for member in
            local.map(|selected| &selected.package).chain([root]).flat_map(Package::members)
        {
            watched.extend(member.read.iter().cloned());
            watched.extend(RECIPE_NAMES.iter().map(|name| member.dir.join(name)));
        }
        sealed.watched = watched.into_iter().collect();
        Ok(sealed)
    }

    fn locked(
        root: &Package,
        layout: &Layout,
        lock: &Lock,
        shelf: &Shelf,
        trees: &Trees,
    ) -> Result<Self> {
        let (tops, mut problems) = check::archives(layout, lock, |archive, path, patch| {
            let opened = trees.open(archive, path, patch)?;
            if let Ok(top) = &opened {
                // Read here, in parallel. An error comes up again when the graph is walked.
                let _ = shelf.load(archive.name, &archive.entry.choice(), Some(top));
            }
            Ok(opened)
        })?;
        let (resolution, stale) = check::fit(root, lock, shelf, &tops)?;
        problems.extend(stale);
        check::refuse(problems)?;
        let mut tools = BTreeMap::new();
        for (name, graph) in &resolution.tools {
            tools.insert(name.clone(), selected(graph, &lock.tools[name], shelf, &tops)?);
        }
        let packages = selected(&resolution.project, &lock.packages, shelf, &tops)?;
        Ok(Self { packages, tools, watched: Vec::new() })
    }
}

fn selected(
    graph: &Graph,
    locked: &Packages,
    shelf: &Shelf,
    tops: &Tops,
) -> Result<BTreeMap<String, Selected>> {
    let choices = graph.choices();
    let mut all = BTreeMap::new();
    for (name, choice) in &choices {
        let holder = holder(name, choice, owner(choice, &choices));
        let top = holder.and_then(|(name, choice)| tops.get(&choice.label(name)));
        let tree_hash = holder.and_then(|(name, _)| locked.get(name)).and_then(Entry::tree_hash);
        let entry = locked.get(name).filter(|entry| entry.seal().is_some());
        let selected = Selected {
            package: shelf.load(name, choice, top.map(PathBuf::as_path))?.package.clone(),
            version: entry.map(|entry| entry.version.clone()),
            tree_hash: tree_hash.map(str::to_owned),
            tree_dir: top.and_then(|top| top.parent()).map(Path::to_owned),
        };
        all.insert(name.clone(), selected);
    }
    Ok(all)
}
