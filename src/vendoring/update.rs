//! `lock` and `vendor`: everything is fetched and checked before the project is touched.

use super::check::{self, Tops};
use super::fetch::Fetcher;
use super::folder::{self, Replacement};
use super::patches::{self, PatchChange, PatchSet};
use super::shelf::Scratch;
use super::store::Store;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, Result, shown};
use crate::lock::{
    Choice, Entry, Layout, Lock, Origin, Packages, SHORT_HASH, Selections, nearest_name,
};
use crate::project::Package;
use crate::recipe::base_name;
use crate::resolve::{Graph, Node, Resolver, Summary, Update};
use crate::sources::{Registries, redact};
use crate::ui::Ui;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Default)]
pub struct Options {
    pub update: Update,
    pub registries: Vec<String>,
    /// Fail rather than change the lock.
    pub locked: bool,
    /// Fill the vendor folder too.
    pub vendor: bool,
    pub patch: Option<PatchChange>,
}

#[derive(Serialize)]
pub struct Outcome {
    /// How many the project depends on, tools aside.
    pub packages: usize,
    pub changes: Vec<Change>,
    #[serde(flatten)]
    pub archives: Option<Archives>,
}

#[derive(Serialize)]
pub struct Change {
    pub package: String,
    /// The tool whose graph it is in.
    pub tool: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let package = &self.package;
        match (&self.from, &self.to) {
            (Some(from), Some(to)) => write!(f, "updated {package} {from} -> {to}")?,
            (Some(from), None) => write!(f, "removed {package} {from}")?,
            (None, to) => write!(f, "added {package} {}", to.as_deref().unwrap_or_default())?,
        }
        self.tool.iter().try_for_each(|tool| write!(f, " (tool {tool})"))
    }
}

#[derive(Serialize)]
pub struct Archives {
    pub archives: usize,
    pub written: Vec<String>,
    pub removed: Vec<String>,
}

pub fn update(root: &Package, options: &Options, cache: &Cache, ui: &dyn Ui) -> Result<Outcome> {
    let _turn = folder::take_turn(&Layout::of(root), true, ui);
    update_in_turn(root, options, cache, ui)
}

/// `update`, for a caller that already keeps other runs out of the project.
pub fn update_in_turn(
    root: &Package,
    options: &Options,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Outcome> {
    let layout = Layout::of(root);
    let old = if options.locked {
        Some(Lock::require(&layout.lock, ui)?)
    } else {
        Lock::read(&layout.lock, ui)?
    };
    let selections = if options.locked { None } else { Selections::find(&layout.dir, ui)? };
    let (old, selections, update) = (old.as_ref(), selections.as_ref(), &options.update);
    let summary = Arc::new(Summary::of_root(root)?);
    let locked = old
        .iter()
        .flat_map(|lock| lock.archives())
        .map(|archive| (archive.label(), archive))
        .collect();
    let registries = Registries::new(&options.registries, &layout.dir, cache, ui)?.remembering(old);
    let scratch = Scratch::new(Some(cache))?;
    let fetcher =
        Fetcher { layout: &layout, locked, selections, update, registries, scratch, cache, ui };
    let patches = PatchSet::read(&layout, old, options.patch.as_ref())?;
    let mut store = Store::new(fetcher, Arc::clone(&summary), patches);

    let lock = match old {
        Some(old) if options.locked => unchanged(root, old, &store)?,
        _ => {
            store.fetch_locked();
            loop {
                let resolver = Resolver { lock: old, selections, update, catalog: &store, ui };
                let lock = resolved(&summary, &resolver, &store)?;
                if !old.is_some_and(|old| store.follow_patches(old, &lock)) {
                    break lock;
                }
            }
        }
    };
    if let Some(change) = &options.patch {
        change.check_kept_in(&lock)?;
    }
    let before = choices_before(old, selections, &lock);
    check_named(update, root, &before, &lock)?;
    warn_of_overwriting(old, selections, ui);
    let revised =
        (!options.locked).then(|| Selections::revised(selections, &layout, &lock.packages));
    let mut texts = store.patches.files_to_write(&layout, &lock)?;
    texts.push(Replacement::text(layout.lock.clone(), (old != Some(&lock)).then(|| lock.text())));
    texts.push(Replacement::text(layout.selections(), revised.flatten()));
    let archives = if options.vendor {
        let arriving = arriving(&layout, &lock, &store, ui)?;
        let removed = folder::fill(&layout, &lock, &arriving, &texts, ui)?;
        let written = arriving.into_iter().map(|(file, _)| file).collect();
        Some(Archives { archives: lock.archives().len(), written, removed })
    } else {
        folder::replace(&texts)?;
        None
    };
    store.patches.finish_moves(&layout, &lock, ui)?;
    if options.patch.is_none() {
        patches::warn_of_unlocked(&layout, &lock, ui);
    }
    Ok(Outcome { packages: lock.packages.len(), changes: changes(before, &lock), archives })
}

fn resolved(root: &Arc<Summary>, resolver: &Resolver, store: &Store) -> Result<Lock> {
    let resolution = resolver.resolve(root)?;
    let old = resolver.lock;
    let mut lock =
        Lock::new(entries(&resolution.project, old.map(|old| &old.packages), store, resolver.ui)?);
    for (tool, graph) in &resolution.tools {
        let old = old.and_then(|old| old.tools.get(tool));
        lock.tools.insert(tool.clone(), entries(graph, old, store, resolver.ui)?);
    }
    lock.unresolved = resolution.unresolved;
    Ok(lock)
}

fn entries(graph: &Graph, old: Option<&Packages>, store: &Store, ui: &dyn Ui) -> Result<Packages> {
    let mut packages = Packages::new();
    for (name, node) in &graph.nodes {
        let old = old.and_then(|old| old.get(name));
        let mut entry = entry(name, node, store)?;
        if entry.seal().is_some() {
            entry.patch = store.held(name, &node.choice)?.patch.clone();
        }
        for asked in node.unmet() {
            let want = asked.want.to_string();
            let known = old.is_some_and(|old| old.overrides.contains(&want));
            if entry.overrides.insert(want) && !known {
                let warning = Diagnostic::new(format!(
                    "{asked}, but {} is selected and overrides that",
                    node.choice
                ));
                ui.warn(
                    warning
                        .at(asked.position.clone())
                        .help(format!("`--update {name}` selects anew")),
                );
            }
        }
        packages.insert(name.clone(), entry);
    }
    Ok(packages)
}

fn entry(name: &str, node: &Node, store: &Store) -> Result<Entry> {
    let origin = || store.held(name, &node.choice).map(|held| held.origin.clone());
    Ok(match &node.choice {
        Choice::Path(place) => node.folder_entry(place),
        // The registry's spelling may add build metadata.
        Choice::Registry(asked) => match origin()? {
            ref origin @ Origin::Registry { ref version, .. } => {
                node.entry(version.to_string(), origin.clone())
            }
            origin => node.entry(asked.to_string(), origin),
        },
        Choice::Git { repository: now, reference, .. } => {
            let mut origin = origin()?;
            // A commit is the same in a repository that has moved.
            if let Origin::Git { repository, .. } = &mut origin {
                repository.clone_from(now);
            }
            node.entry(reference.clone(), origin)
        }
    })
}

/// The lock as it is, once all its archives are at hand and it is seen to fit.
fn unchanged(root: &Package, lock: &Lock, store: &Store) -> Result<Lock> {
    let fits = |tops: &Tops| {
        let forbidden =
            |error: Error| error.help("`--locked` forbids changing the lock; run `dubseal vendor`");
        check::refuse(check::fit(root, lock, &store.shelf, tops)?.1).map_err(forbidden)
    };
    // What can be told without a download is told first.
    fits(&Tops::new())?;
    store.fetch_locked();
    let mut tops = Tops::new();
    for archive in lock.archives() {
        let held = store.held(archive.name, &archive.entry.choice())?;
        if held.origin.seal() != Some(archive.seal) {
            let message =
                format!("the SHA-256 of {} would change, which `--locked` forbids", archive.file);
            return Err(Error::failed(message));
        }
        if held.patch != archive.entry.patch {
            let message =
                format!("the patched files of {} are not those in the lock", archive.package());
            return Err(Error::failed(message).help("`--locked` forbids changing the lock"));
        }
        tops.insert(archive.label(), held.top.clone());
    }
    fits(&tops).map(|()| lock.clone())
}

/// The archives that the vendor folder lacks, each with where it is.
fn arriving(
    layout: &Layout,
    lock: &Lock,
    store: &Store,
    ui: &dyn Ui,
) -> Result<Vec<(String, PathBuf)>> {
    let mut arriving = Vec::new();
    for archive in lock.archives() {
        let (held, path) =
            (store.held(archive.name, &archive.entry.choice())?, layout.vendor.join(&archive.file));
        let in_place = held.archive == path
            || crate::hash::of_file(&path).is_ok_and(|found| found == archive.seal.archive_sha256);
        if !in_place {
            if path.exists() {
                ui.warn(Diagnostic::new(format!(
                    "{} does not match the lock; replacing it",
                    shown(&path)
                )));
            }
            arriving.push((archive.file, held.archive.clone()));
        }
    }
    Ok(arriving)
}

/// What stands for each package, by tool and name, in the words that changes are reported in.
type Described = BTreeMap<(Option<String>, String), String>;

fn described(lock: &Lock) -> Described {
    let mut all = Described::new();
    for (tool, packages) in lock.graphs() {
        for (name, entry) in packages {
            let text = match &entry.origin {
                Origin::Registry { version, seal, .. } if version.is_branch() => {
                    format!("{version} ({})", &seal.tree_hash[..SHORT_HASH])
                }
                _ => entry.choice().to_string(),
            };
            all.insert((tool.map(str::to_owned), name.clone()), text);
        }
    }
    all
}

fn choices_before(old: Option<&Lock>, selections: Option<&Selections>, new: &Lock) -> Described {
    let own = selections.iter().flat_map(|selections| &selections.versions);
    let own = own.filter(|(name, _)| new.packages.contains_key(*name));
    let selected = own.map(|(name, selection)| {
        let mut choice = selection.choice.clone();
        if let Choice::Git { repository, .. } = &mut choice {
            *repository = redact(repository);
        }
        ((None, name.clone()), choice.to_string())
    });
    match old {
        Some(old) => described(old),
        None => selected.collect(),
    }
}

fn changes(mut before: Described, lock: &Lock) -> Vec<Change> {
    let mut moves = BTreeMap::new();
    for (key, to) in described(lock) {
        let from = before.remove(&key);
        moves.insert(key, (from, Some(to)));
    }
    moves.extend(before.into_iter().map(|(key, from)| (key, (Some(from), None))));
    let moves = moves.into_iter().filter(|(_, (from, to))| from != to);
    moves.map(|((tool, package), (from, to))| Change { package, tool, from, to }).collect()
}

/// A misspelt name would otherwise look like a package that is up to date.
fn check_named(update: &Update, root: &Package, before: &Described, lock: &Lock) -> Result<()> {
    let Update::Named(names) = update else { return Ok(()) };
    let now = described(lock);
    let mut known: BTreeSet<_> = before.keys().chain(now.keys()).map(|(_, name)| name).collect();
    known.extend(lock.unresolved.iter().chain([&root.name]));
    let Some(unknown) = names.iter().find(|name| !known.contains(&base_name(name).to_owned()))
    else {
        return Ok(());
    };
    let mut error =
        Error::input(format!("cannot update {unknown}: it is not in the project's graph"));
    let nearest = nearest_name(unknown, known.into_iter().map(String::as_str));
    error.diagnostic.help = nearest.map(|name| format!("did you mean {name}?"));
    Err(error)
}

fn warn_of_overwriting(old: Option<&Lock>, selections: Option<&Selections>, ui: &dyn Ui) {
    let Some((old, selections)) = old.zip(selections) else { return };
    for name in selections.disagreements(&old.packages) {
        let message = format!(
            "{} selects another {name} than the lock, and the lock decides",
            shown(&selections.path)
        );
        ui.warn(Diagnostic::new(message).help(format!(
            "to follow a selection, delete the entry of {name} from the lock first"
        )));
    }
}
