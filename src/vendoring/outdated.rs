//! The `outdated` command: what `upgrade` would move, and what holds the rest back.
//!
//! It resolves with every package free to move, as `upgrade` does, and compares the result with
//! the lock and with the newest version that each package has. Nothing is written to the project.

use super::update::{Options, PackageStore, Updater};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::lock::{Choice, Entry, Layout, Lock, Origin, SHORT_HASH};
use crate::project::Package;
use crate::recipe::Version;
use crate::resolve::{self, Catalog, Node, Spec, Update};
use crate::ui::Ui;
use serde::Serialize;
use std::collections::BTreeSet;

/// A locked package of which there is something newer.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Outdated {
    pub package: String,
    /// The tool whose graph it is in, or `None` in the project's graph.
    pub tool: Option<String>,
    pub locked: String,
    /// What `upgrade` would choose.
    pub fitting: String,
    /// The newest version, whatever the recipes allow.
    pub latest: String,
    /// The requirements that rule out `latest`.
    pub held_by: BTreeSet<String>,
    /// An upgrade stops if the package's patch does not apply to the new version.
    pub patched: bool,
}

/// Lists the locked packages that have something newer, those of the tools included.
pub fn outdated(
    root: &Package,
    options: Options,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Vec<Outdated>> {
    let prereleases = options.prereleases;
    let updater = Updater::open(root, Options { update: Update::All, ..options }, cache, ui)?;
    let lock = Lock::require(&Layout::of(root).lock, ui)?;
    let store = updater.store(root, &lock.fetched, None)?;
    let resolution = updater.resolve(&store)?;

    let mut all = Vec::new();
    for (tool, packages) in lock.graphs() {
        let graph = tool.map_or(Some(&resolution.project), |tool| resolution.tools.get(tool));
        for (name, entry) in packages {
            let Some(node) = graph.and_then(|graph| graph.nodes.get(name)) else { continue };
            if let Some(outdated) = compare(name, entry, node, &store, prereleases)? {
                all.push(Outdated { tool: tool.map(str::to_owned), ..outdated });
            }
        }
    }
    Ok(all)
}

/// Returns `None` for a folder, and for a package that is up to date.
fn compare(
    name: &str,
    entry: &Entry,
    node: &Node,
    store: &PackageStore,
    prereleases: bool,
) -> Result<Option<Outdated>> {
    if matches!(entry.origin, Origin::Path(_)) || matches!(node.choice, Choice::Path(_)) {
        return Ok(None);
    }
    let fitting = describe(&store.fetched(name, &node.choice)?.origin);
    let mut outdated = Outdated {
        package: name.to_owned(),
        tool: None,
        locked: describe(&entry.origin),
        latest: fitting.clone(),
        fitting,
        held_by: BTreeSet::new(),
        patched: entry.patch.is_some(),
    };
    if let Choice::Version(chosen @ Version::Release(_)) = &node.choice {
        let versions = store.versions(name)?;
        let newest = resolve::newest(versions.iter(), prereleases);
        if let Some(latest) = newest.filter(|newest| *newest > chosen) {
            outdated.latest = latest.to_string();
            outdated.held_by = obstacles(name, node, latest);
        }
    }
    let is_current = outdated.locked == outdated.fitting && outdated.locked == outdated.latest;
    Ok((!is_current).then_some(outdated))
}

fn obstacles(name: &str, node: &Node, latest: &Version) -> BTreeSet<String> {
    let mut obstacles = BTreeSet::new();
    for asked in &node.asked {
        if matches!(&asked.spec, Spec::Range(range) if !range.matches(latest)) {
            obstacles.insert(asked.to_string());
        }
    }
    if obstacles.is_empty() {
        obstacles.insert(format!("the recipe of {name} {latest} does not fit the other packages"));
    }
    obstacles
}

/// A short text that differs whenever the files may.
fn describe(origin: &Origin) -> String {
    match origin {
        Origin::Registry { version, seal, .. } if version.is_branch() => {
            format!("{version} ({})", &seal.tree_hash[..SHORT_HASH])
        }
        Origin::Registry { version, .. } | Origin::System { version, .. } => version.to_string(),
        Origin::Git { commit, .. } => commit[..SHORT_HASH].to_owned(),
        Origin::Path(folder) => folder.to_string(),
    }
}
