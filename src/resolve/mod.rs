//! Selects one version of each package, by DUB's rules, and checks a lock against the recipes.
//!
//! Nothing here reads an archive or the network: packages come through `Catalog` and `Recipes`.

mod explain;
mod fit;
mod graph;
mod hooks;
mod policy;
mod select;
mod solver;
mod summary;
#[cfg(test)]
mod tests;
mod tools;

pub use fit::{Misfit, fit, without_lock};
pub use graph::{Graph, Node, Recipes, owner};
pub use policy::Update;
pub use summary::{Home, Need, Summary, Want};

use crate::diagnostic::{Diagnostic, Error, ErrorKind, Result};
use crate::lock::{Choice, Lock, Selections};
use crate::recipe::Version;
use crate::ui::Ui;
use policy::{Pin, Policy, Standing};
use select::select;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The packages that there are to choose from.
pub trait Catalog: Recipes {
    /// Empty if no registry has the package.
    fn versions(&self, name: &str) -> Result<Vec<Version>>;
    /// Where `versions` looks, for messages.
    fn registries(&self) -> String;
    /// What a release seems to require. This may be a registry's word, until it is fetched.
    /// An error with status 2 means that its recipe is unreadable.
    fn preview(&self, name: &str, version: &Version) -> Result<Arc<Summary>>;
    /// Gets the releases' files. True if a preview may have changed.
    fn fetch(&self, releases: &BTreeMap<String, Version>) -> Result<bool>;
    fn commit(&self, repository: &str, reference: &str) -> Result<String>;
    /// The dub.selections.json that a fetched package carries.
    fn shipped_selections(&self, name: &str, choice: &Choice) -> Option<Selections>;
}

pub struct Resolver<'a> {
    pub lock: Option<&'a Lock>,
    pub selections: Option<&'a Selections>,
    pub update: &'a Update,
    pub catalog: &'a dyn Catalog,
    pub ui: &'a dyn Ui,
}

pub struct Resolution {
    pub project: Graph,
    pub tools: BTreeMap<String, Graph>,
    /// Sub-packages of the project, and tools of dependencies, that were left out.
    pub unresolved: BTreeSet<String>,
}

/// Only what the recipes make impossible may be left out; a registry that is down is no reason.
enum Failure {
    Unsatisfiable(Error),
    Other(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl From<Failure> for Error {
    fn from((Failure::Unsatisfiable(error) | Failure::Other(error)): Failure) -> Self {
        error
    }
}

impl Resolver<'_> {
    pub fn resolve(&self, root: &Arc<Summary>) -> Result<Resolution> {
        let policy =
            Policy::new(self.lock.map(|lock| &lock.packages), self.selections, self.update);
        let skipped: Vec<_> = root.members.keys().filter(|name| self.stays_out(name)).collect();
        let (project, mut left_out) = with_most_members(root, &skipped, |members| {
            select(root, members, &policy, self.catalog)
        })?;
        let mut unresolved: BTreeSet<_> = skipped.into_iter().cloned().collect();
        let tools =
            tools::graphs(&root.name, &project, |call| {
                if !call.own && self.stays_out(call.tool) {
                    unresolved.insert(call.tool.to_owned());
                    return Ok(None);
                }
                match self.tool_graph(call) {
                    Err(Failure::Unsatisfiable(error)) if !call.own => {
                        left_out.insert(call.tool.to_owned(), error);
                        Ok(None)
                    }
                    Err(Failure::Unsatisfiable(error)) => Err(error
                        .help(format!("{} is locked as a tool, since a hook runs it", call.tool))),
                    graph => Ok(Some(graph?)),
                }
            })?;
        let retry = |name| format!("`--update {name}` tries again");
        for name in unresolved.clone() {
            self.ui
                .warn(Diagnostic::new(format!("{name} stays out of the lock")).help(retry(name)));
        }
        for (name, Error { diagnostic, .. }) in left_out {
            let kind = if root.members.contains_key(&name) { "sub-package" } else { "tool" };
            let message =
                format!("the {kind} {name} is left out of the lock: {}", diagnostic.message);
            unresolved.insert(name.clone());
            self.ui.warn(Diagnostic { message, ..diagnostic }.help(retry(name)));
        }
        Ok(Resolution { project, tools, unresolved })
    }

    /// Trying again at every run would need the network at every run.
    fn stays_out(&self, name: &str) -> bool {
        self.lock.is_some_and(|lock| lock.unresolved.contains(name)) && !self.update.covers(name)
    }

    /// dub runs a tool with the selections that it ships, so a new tool starts from those.
    fn tool_graph(&self, call: &tools::Call) -> Result<Graph, Failure> {
        let locked = self.lock.and_then(|lock| lock.tools.get(call.tool));
        let mut policy = Policy::new(locked, None, self.update);
        let first = select(&call.root, &[tools::CALLER], &policy, self.catalog)?;
        let choice = &first.nodes[call.tool].choice;
        let is_new = locked.is_none() || self.update.covers(call.tool);
        let shipped = is_new.then(|| self.catalog.shipped_selections(call.tool, choice)).flatten();
        let Some(shipped) = shipped else { return Ok(first) };
        let pin =
            |choice: &Choice| Pin { choice: choice.clone(), standing: Standing::Locked([].into()) };
        for (name, selection) in &shipped.versions {
            if let Choice::Registry(version) = &selection.choice
                && first.nodes.contains_key(name)
                && self.catalog.versions(name)?.contains(version)
            {
                policy.pins.insert(name.clone(), pin(&selection.choice));
            }
        }
        policy.pins.insert(call.tool.to_owned(), pin(choice));
        select(&call.root, &[tools::CALLER], &policy, self.catalog)
    }
}

/// One lock serves the project's sub-packages too, but dub asks nothing of one that the project
/// does not require. So such a one may fail; it is returned with the reason.
fn with_most_members(
    root: &Summary,
    skipped: &[&String],
    mut attempt: impl FnMut(&[&str]) -> Result<Graph, Failure>,
) -> Result<(Graph, BTreeMap<String, Error>)> {
    let subs = root.members.keys().filter(|name| **name != root.name && !skipped.contains(name));
    let all: Vec<&str> = std::iter::once(&root.name).chain(subs).map(String::as_str).collect();
    let mut attempt = |members: &[&str]| match attempt(members) {
        Err(Failure::Other(error)) if error.kind == ErrorKind::Failed => Err(error),
        outcome => Ok(outcome.map_err(Error::from)),
    };
    let mut left_out = BTreeMap::new();
    match attempt(&all)? {
        Err(_) if all.len() > 1 => {}
        outcome => return Ok((outcome?, left_out)),
    }
    let mut members = vec![all[0]];
    let mut graph = attempt(&members)??;
    for &sub in &all[1..] {
        members.push(sub);
        match attempt(&members)? {
            Ok(larger) => graph = larger,
            Err(error) => left_out.extend(members.pop().map(|sub| (sub.to_owned(), error))),
        }
    }
    Ok((graph, left_out))
}
