//! What an update changed, in the words that it is reported in.

use crate::diagnostic::{Error, Result};
use crate::lock::{
    Choice, Entry, Lock, Origin, SHORT_HASH, Selection, SelectionChange, Selections, nearest_name,
};
use crate::project::Package;
use crate::recipe::base_name;
use crate::resolve::Update;
use crate::sources::redact;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// A package that was added, removed or moved to another version.
#[derive(Serialize)]
pub struct Change {
    pub package: String,
    /// The tool whose graph it is in, or `None` in the project's graph.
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
        match &self.tool {
            Some(tool) => write!(f, " (tool {tool})"),
            None => Ok(()),
        }
    }
}

/// What is selected for each package, as text, by tool and name.
pub type Selected = BTreeMap<(Option<String>, String), String>;

/// The old lock's choices. A first lock is compared with the selections that it started from.
pub fn selected_before(
    old: Option<&Lock>,
    selections: Option<&Selections>,
    new: &Lock,
) -> Selected {
    if let Some(old) = old {
        return selected_in(old);
    }
    let mut selected = Selected::new();
    for (name, selection) in selections.iter().flat_map(|selections| &selections.versions) {
        if new.packages.contains_key(name) {
            selected.insert((None, name.clone()), describe_choice(&selection.choice));
        }
    }
    selected
}

fn selected_in(lock: &Lock) -> Selected {
    let mut selected = Selected::new();
    for (tool, packages) in lock.graphs() {
        for (name, entry) in packages {
            selected.insert((tool.map(str::to_owned), name.clone()), describe_entry(entry));
        }
    }
    selected
}

pub fn between(mut before: Selected, lock: &Lock) -> Vec<Change> {
    let mut after = selected_in(lock);
    let keys: BTreeSet<_> = before.keys().chain(after.keys()).cloned().collect();
    let mut changes = Vec::new();
    for key in keys {
        let from = before.remove(&key);
        let to = after.remove(&key);
        if from != to {
            let (tool, package) = key;
            changes.push(Change { package, tool, from, to });
        }
    }
    changes
}

/// The changes to dub.selections.json, less those that only follow a change in `reported`.
pub fn of_selections(
    changes: Vec<SelectionChange>,
    old: Option<&Lock>,
    reported: &[Change],
) -> Vec<Change> {
    let in_project = reported.iter().filter(|change| change.tool.is_none());
    let reported: BTreeSet<_> = in_project.map(|change| &change.package).collect();
    let follows_lock = |change: &SelectionChange| {
        let old_entry = old.and_then(|old| old.packages.get(&change.package));
        let was_in_step = match (&change.from, old_entry) {
            (Some(selection), Some(entry)) => selection.agrees_with(&entry.choice()),
            _ => true,
        };
        was_in_step && reported.contains(&change.package)
    };
    let described = |change: SelectionChange| Change {
        package: change.package,
        tool: None,
        from: change.from.as_ref().map(describe_selection),
        to: change.to.as_ref().map(describe_selection),
    };
    changes.into_iter().filter(|change| !follows_lock(change)).map(described).collect()
}

/// A branch keeps its name when it moves, so it is shown with the start of its tree hash.
fn describe_entry(entry: &Entry) -> String {
    match &entry.origin {
        Origin::Registry { version, seal, .. } if version.is_branch() => {
            format!("{version} ({})", &seal.tree_hash[..SHORT_HASH])
        }
        Origin::System { version, .. } => format!("{version} (system)"),
        _ => entry.choice().to_string(),
    }
}

fn describe_selection(selection: &Selection) -> String {
    let suffix = if selection.integrity.is_some() { " (with its integrity tag)" } else { "" };
    describe_choice(&selection.choice) + suffix
}

/// A selection's repository may hold credentials.
fn describe_choice(choice: &Choice) -> String {
    let mut choice = choice.clone();
    if let Choice::Git { repository, .. } = &mut choice {
        *repository = redact(repository);
    }
    choice.to_string()
}

/// Refuses an update of a name that no graph has. It would otherwise seem to be up to date.
pub fn check_updated_names(
    update: &Update,
    root: &Package,
    before: &Selected,
    lock: &Lock,
) -> Result<()> {
    let Update::Named(names) = update else { return Ok(()) };
    let mut known = BTreeSet::from([root.name.as_str()]);
    known.extend(before.keys().map(|(_, name)| name.as_str()));
    known.extend(lock.entries().map(|(name, _)| name.as_str()));
    known.extend(lock.unresolved.iter().map(String::as_str));
    let Some(unknown) = names.iter().find(|name| !known.contains(base_name(name))) else {
        return Ok(());
    };
    let error = Error::input(format!("cannot update {unknown}: it is not in the project's graph"));
    Err(match nearest_name(unknown, known.into_iter()) {
        Some(nearest) => error.help(format!("did you mean {nearest}?")),
        None => error,
    })
}
