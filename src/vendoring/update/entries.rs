//! Turns resolved graphs into a lock, or confirms that the old lock still stands.

use super::store::PackageStore;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::lock::{Choice, Entry, Lock, Origin, Packages};
use crate::project::Package;
use crate::resolve::{Graph, Node, Resolution};
use crate::ui::Ui;
use crate::vendoring::contents::{self, PackageDirs};
use crate::vendoring::{fit, problem};

const LOCKED_FORBIDS: &str = "`--locked` forbids changing the lock; run `dubseal vendor`";

/// The lock of a resolution, without its list of fetched tools.
pub fn lock_of(
    resolution: Resolution,
    old: Option<&Lock>,
    store: &PackageStore,
    ui: &dyn Ui,
) -> Result<Lock> {
    let entries =
        |tool, graph| graph_entries(graph, old.and_then(|old| old.graph(tool)), store, ui);
    let mut lock = Lock { packages: entries(None, &resolution.project)?, ..Lock::default() };
    for (name, entry) in &mut lock.packages {
        entry.inactive = resolution.inactive.contains(name);
    }
    for (tool, graph) in &resolution.tools {
        lock.tools.insert(tool.clone(), entries(Some(tool), graph)?);
    }
    lock.unresolved = resolution.unresolved;
    Ok(lock)
}

/// Warns of each overridden requirement that the old entries did not know of.
fn graph_entries(
    graph: &Graph,
    old: Option<&Packages>,
    store: &PackageStore,
    ui: &dyn Ui,
) -> Result<Packages> {
    let mut packages = Packages::new();
    for (name, node) in &graph.nodes {
        let old = old.and_then(|old| old.get(name));
        let mut entry = entry_of(name, node, store)?;
        for asked in node.unmet() {
            let spec = asked.spec.to_string();
            let was_known = old.is_some_and(|old| old.overrides.contains(&spec));
            if entry.overrides.insert(spec) && !was_known {
                let message =
                    format!("{asked}, but {} is selected and overrides that", node.choice);
                let help = format!("`--update {name}` selects anew");
                ui.warn(Diagnostic::new(message).at(asked.position.clone()).help(help));
            }
        }
        packages.insert(name.clone(), entry);
    }
    Ok(packages)
}

fn entry_of(name: &str, node: &Node, store: &PackageStore) -> Result<Entry> {
    if let Choice::Path(folder) = &node.choice {
        return Ok(node.folder_entry(folder));
    }
    let fetched = store.fetched(name, &node.choice)?;
    let mut origin = fetched.origin.clone();
    let version = match (&mut origin, &node.choice) {
        (Origin::Git { repository, .. }, Choice::Git { repository: now, reference, .. }) => {
            // A commit is the same in a repository that has moved.
            repository.clone_from(now);
            reference.clone()
        }
        // The source's spelling of a version may add build metadata.
        (Origin::Registry { version, .. } | Origin::System { version, .. }, _) => {
            version.to_string()
        }
        (_, choice) => choice.to_string(),
    };
    let entry = Entry::new(version, origin, node.dependencies.clone());
    Ok(Entry { patch: fetched.patch.clone(), ..entry })
}

/// For `--locked`: the lock as it is, once all its archives are at hand and it is seen to fit.
pub fn confirm_unchanged(root: &Package, lock: &Lock, store: &PackageStore) -> Result<Lock> {
    let refuse = |problems| problem::refuse(problems).map_err(|error| error.help(LOCKED_FORBIDS));
    let check_fit =
        |dirs: &PackageDirs| refuse(fit::with_lock(root, lock, &store.recipes, dirs)?.1);

    // What can be told without a download is told first.
    let (mut dirs, missing) = contents::system_dirs(lock);
    refuse(missing)?;
    check_fit(&dirs)?;

    store.prefetch_locked();
    for archive in lock.archives() {
        let fetched = store.fetched(archive.name, &archive.entry.choice())?;
        if fetched.origin.seal() != Some(archive.seal) {
            let file = &archive.file;
            let message = format!("the SHA-256 of {file} would change, which `--locked` forbids");
            return Err(Error::failed(message));
        }
        if fetched.patch != archive.entry.patch {
            let package = archive.package();
            let message = format!("the patched files of {package} are not those in the lock");
            return Err(Error::failed(message).help(LOCKED_FORBIDS));
        }
        dirs.insert(archive.label(), fetched.dir.clone());
    }
    check_fit(&dirs)?;
    Ok(lock.clone())
}
