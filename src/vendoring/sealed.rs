//! A project's dependencies, checked and ready to build from.
//!
//! This is a build's only way to its dependencies. It never reaches the network, and changes
//! nothing but the cache.

use super::contents::{self, PackageDirs};
use super::folder::{self, Access};
use super::recipe_cache::{RecipeCache, container};
use super::unpacked::UnpackedTrees;
use super::{fit, problem};
use crate::cache::Cache;
use crate::diagnostic::{Error, Result, shown};
use crate::lock::{Entry, FetchedTools, Layout, Lock, Origin, Packages, Selections};
use crate::project::{Package, RECIPE_NAMES};
use crate::resolve::{Graph, Resolution, Summary, owner};
use crate::shell;
use crate::ui::{Silent, Ui};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Every package that a build of the project may use.
pub struct Sealed {
    /// Every dependency of the project and of its sub-packages, by top-level name.
    pub packages: BTreeMap<String, Selected>,
    /// The graph of each tool, the tool included.
    pub tools: BTreeMap<String, BTreeMap<String, Selected>>,
    /// Every file and folder outside the cache that all this depends on, absent ones too.
    pub watched: Vec<PathBuf>,
    pub switched_off: SwitchedOff,
}

/// One dependency, with the place of its files.
#[derive(Clone, Debug)]
pub struct Selected {
    pub package: Package,
    /// The locked version; for git, the commit, tag or `~branch` asked for. `None` for a folder.
    pub version: Option<String>,
    /// Of the vendored files, with any patch applied. A folder within a vendored package has its
    /// owner's.
    pub tree_hash: Option<String>,
    /// Where those files are unpacked. It holds one folder, named as the vendored package is.
    pub tree_dir: Option<PathBuf>,
    /// The package is installed on this machine, or lies within one that is. Like a folder, it is
    /// used where it is and has no hash.
    pub from_system: bool,
}

/// The optional dependencies that a build must pass over although their package is locked, because
/// only another sub-package of the project requires it. They are listed for each member.
#[derive(Default)]
pub struct SwitchedOff(BTreeMap<String, BTreeSet<String>>);

impl SwitchedOff {
    fn of(root: &Package, resolution: &Resolution) -> Result<Self> {
        let Resolution { project, inactive, .. } = resolution;
        let mut by_member = BTreeMap::new();
        if !inactive.is_empty() {
            let summary = Summary::of_root(root, &FetchedTools::new())?;
            for member in summary.members.keys() {
                // A sub-package that is built by itself gets its own `default` dependencies.
                let off = project.switched_off(&summary, member, |asked| {
                    let is_own_default =
                        asked.is_default() && asked.from == *member && *member != root.name;
                    let is_selected = asked.is_optional() && !inactive.contains(asked.base());
                    asked.is_required() || is_selected || is_own_default
                })?;
                by_member.insert(member.clone(), off);
            }
        }
        Ok(Self(by_member))
    }

    /// Whether a build of the package or sub-package `built` ignores the optional dependencies on
    /// `package`.
    pub fn contains(&self, built: &str, package: &str) -> bool {
        self.0.get(built).is_some_and(|off| off.contains(package))
    }
}

impl Sealed {
    /// Checks what `verify` checks, but does not hash a file again while its stamp is unchanged.
    pub fn open(root: &Package, cache: &Cache, ui: &dyn Ui) -> Result<Self> {
        Self::check(root, cache, ui).map_err(|error| with_script_in_advice(error, root))
    }

    fn check(root: &Package, cache: &Cache, ui: &dyn Ui) -> Result<Self> {
        let layout = Layout::of(root);
        let _turn = folder::take_turn(&layout, Access::Read, ui);
        let recipes = RecipeCache::new(&layout.dir, ui);
        let mut watched = BTreeSet::from([layout.lock.clone(), layout.selections()]);
        let mut sealed = match Lock::read(&layout.lock, ui)? {
            Some(lock) => {
                watched.extend(vendored_files(&layout, &lock));
                let sealed = Self::locked(root, &layout, &lock, &recipes, cache, ui)?;
                if let Some(selections) = Selections::in_folder(&layout.dir, &Silent) {
                    fit::warn_of_drift(&selections, &lock, ui);
                }
                sealed
            }
            None => {
                watched.extend(Selections::candidates(&layout.dir));
                let resolution = fit::without_lock(root, &recipes, ui)?;
                Self::new(root, &resolution, &Lock::default(), &recipes, &PackageDirs::new())?
            }
        };
        watched.extend(recipe_files(root));
        for (name, selected) in sealed.packages.iter().chain(sealed.tools.values().flatten()) {
            if selected.tree_dir.is_none() {
                watched.extend(recipe_files(&selected.package));
            }
            if selected.from_system {
                ui.detail(&format!("using {name} from {}", selected.package.dir.display()));
            }
        }
        sealed.watched = watched.into_iter().collect();
        Ok(sealed)
    }

    fn locked(
        root: &Package,
        layout: &Layout,
        lock: &Lock,
        recipes: &RecipeCache,
        cache: &Cache,
        ui: &dyn Ui,
    ) -> Result<Self> {
        let trees = UnpackedTrees::new(cache, ui)?;
        let (dirs, mut problems) = contents::open_all(layout, lock, |vendored| {
            let opened = trees.open(vendored)?;
            if let Ok(top) = &opened {
                // The recipe is read here, in parallel. An error comes up again in the walk below.
                let archive = vendored.archive;
                let _ = recipes.load(archive.name, &archive.entry.choice(), Some(top));
            }
            Ok(opened)
        })?;
        let (resolution, stale) = fit::with_lock(root, lock, recipes, &dirs)?;
        problems.extend(stale);
        problem::refuse(problems)?;
        Self::new(root, &resolution, lock, recipes, &dirs)
    }

    fn new(
        root: &Package,
        resolution: &Resolution,
        lock: &Lock,
        recipes: &RecipeCache,
        dirs: &PackageDirs,
    ) -> Result<Self> {
        let mut tools = BTreeMap::new();
        for (name, graph) in &resolution.tools {
            tools.insert(name.clone(), select_all(graph, &lock.tools[name], recipes, dirs)?);
        }
        Ok(Self {
            packages: select_all(&resolution.project, &lock.packages, recipes, dirs)?,
            tools,
            watched: Vec::new(),
            switched_off: SwitchedOff::of(root, resolution)?,
        })
    }
}

/// The vendor folder, whose listing shows any extra archive, and each archive and patch.
fn vendored_files(layout: &Layout, lock: &Lock) -> Vec<PathBuf> {
    let mut paths = vec![layout.vendor.clone()];
    for archive in lock.archives() {
        paths.push(layout.vendor.join(&archive.file));
        if archive.entry.patch.is_some() {
            paths.push(layout.patch(&archive.label()));
        }
    }
    paths
}

/// What was read to load a package, and the recipes that would take the place of those.
fn recipe_files(package: &Package) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for member in package.members() {
        paths.extend(member.read.iter().cloned());
        paths.extend(RECIPE_NAMES.iter().map(|name| member.dir.join(name)));
    }
    paths
}

fn select_all(
    graph: &Graph,
    locked: &Packages,
    recipes: &RecipeCache,
    dirs: &PackageDirs,
) -> Result<BTreeMap<String, Selected>> {
    let choices = graph.choices();
    let mut all = BTreeMap::new();
    for (name, choice) in &choices {
        let container = container(name, choice, owner(choice, &choices));
        let top = container.and_then(|(name, choice)| dirs.get(&choice.label(name)));
        let top = top.map(PathBuf::as_path);
        let container_entry = container.and_then(|(name, _)| locked.get(name));
        let tree_hash = container_entry.and_then(Entry::tree_hash);
        let versioned = locked.get(name).filter(|entry| !matches!(entry.origin, Origin::Path(_)));
        let selected = Selected {
            package: recipes.load(name, choice, top)?.package.clone(),
            version: versioned.map(|entry| entry.version.clone()),
            tree_hash: tree_hash.map(str::to_owned),
            tree_dir: tree_hash.and(top).and_then(Path::parent).map(Path::to_owned),
            from_system: container_entry.and_then(Entry::system_folder).is_some(),
        };
        all.insert(name.clone(), selected);
    }
    Ok(all)
}

/// A script has its own lock, which `vendor` finds only if it is given the script's name.
fn with_script_in_advice(mut error: Error, root: &Package) -> Error {
    if let Some(help) = &mut error.diagnostic.help
        && Layout::of(root).single_file
    {
        let script = shell::quote(&shown(&root.recipe_path));
        *help = help.replace("`dubseal vendor`", &format!("`dubseal vendor --root {script}`"));
    }
    error
}
