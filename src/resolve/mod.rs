//! Selects one version of each package, by DUB's rules, and checks a lock against the recipes.
//!
//! A recipe is first reduced to a `Summary` of its requirements. `graph::walk` follows those from
//! the project, given a choice for each name. `select` makes the choices, with `solver` for
//! versions and `policy` for what earlier selections decide. `fit` makes none, and only compares a
//! walk with the lock. Each tool has a graph of its own, which `tools` finds.
//!
//! Nothing here reads an archive or the network: packages come through `Catalog` and `Recipes`.

mod explain;
mod fit;
mod graph;
mod hooks;
mod members;
mod policy;
mod requirement;
mod select;
mod solver;
mod summary;
#[cfg(test)]
mod tests;
mod tools;
mod variables;

pub use fit::{Mismatch, fit, without_lock};
pub use graph::{Graph, Node, Recipes, owner};
pub use policy::{Update, newest};
pub use requirement::Spec;
pub use summary::{Location, Summary};

use crate::diagnostic::{Diagnostic, Error, Result};
use crate::lock::{Choice, Lock, Selections};
use crate::recipe::Version;
use crate::ui::Ui;
use policy::Policy;
use select::select;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The packages that there are to choose from.
pub trait Catalog: Recipes {
    /// The result is empty if no source has the package.
    fn versions(&self, name: &str) -> Result<Vec<Version>>;
    /// Where `versions` looks, for messages.
    fn registries(&self) -> String;
    /// A package that exists, and that a name without versions may be a misspelling of.
    fn similar_name(&self, name: &str) -> Option<String>;
    /// What a release seems to require. Until the release is fetched, this may be only a registry's
    /// word. An error of the kind `Input` means that its recipe is unreadable.
    fn preview(&self, name: &str, version: &Version) -> Result<Arc<Summary>>;
    /// Gets the releases' files. Returns whether a preview may have changed.
    fn fetch(&self, releases: &BTreeMap<String, Version>) -> Result<bool>;
    /// The full commit that a branch, a tag or the start of a commit stands for.
    fn commit(&self, repository: &str, reference: &str) -> Result<String>;
    /// The dub.selections.json that a fetched package carries.
    fn shipped_selections(&self, name: &str, choice: &Choice) -> Option<Selections>;
}

/// Everything that decides which versions are chosen, apart from the project's recipe.
pub struct Resolver<'a> {
    pub lock: Option<&'a Lock>,
    pub selections: Option<&'a Selections>,
    pub update: &'a Update,
    /// Whether a pre-release is chosen over an older release.
    pub prereleases: bool,
    pub catalog: &'a dyn Catalog,
    pub ui: &'a dyn Ui,
}

/// The graphs of a project and of its tools.
#[derive(Default)]
pub struct Resolution {
    pub project: Graph,
    pub tools: BTreeMap<String, Graph>,
    /// Sub-packages of the project, and tools of dependencies, that were left out.
    pub unresolved: BTreeSet<String>,
    /// Packages in the project's graph whose optional uses stay switched off, since only
    /// sub-packages that the project does not use brought them in.
    pub inactive: BTreeSet<String>,
}

/// Why a graph could not be resolved. Only what the recipes make impossible may be left out of the
/// lock; a registry that is down is no reason.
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
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Unsatisfiable(error) | Failure::Other(error) => error,
        }
    }
}

impl Resolver<'_> {
    /// Chooses the versions for the project and for each of its tools.
    pub fn resolve(&self, root: &Arc<Summary>) -> Result<Resolution> {
        let locked = self.lock.map(|lock| &lock.packages);
        let policy = Policy::new(locked, self.selections, self.update, self.prereleases);
        let mut skipped: BTreeSet<_> =
            root.members.keys().filter(|name| self.stays_out(name)).cloned().collect();
        let (project, mut failed) = members::resolve_most(root, &skipped, |members| {
            select(root, members, &policy, self.catalog)
        })?;

        let tools = tools::graphs(&root.name, &project, |call| {
            if !call.is_projects_own && self.stays_out(call.tool) {
                skipped.insert(call.tool.to_owned());
                return Ok(None);
            }
            match self.tool_graph(call) {
                Ok(graph) => Ok(Some(graph)),
                Err(Failure::Unsatisfiable(error)) if call.is_projects_own => {
                    Err(call.explain(error))
                }
                Err(Failure::Unsatisfiable(error)) => {
                    failed.insert(call.tool.to_owned(), error);
                    Ok(None)
                }
                Err(Failure::Other(error)) => Err(error),
            }
        })?;

        self.warn_of_left_out(root, &skipped, &failed);
        let unresolved = skipped.into_iter().chain(failed.into_keys()).collect();
        let inactive = project.switched_off(root, &root.name, |asked| policy.activates(asked))?;
        Ok(Resolution { project, tools, unresolved, inactive })
    }

    /// What was left out stays out, since trying again would need the network at every run.
    fn stays_out(&self, name: &str) -> bool {
        self.lock.is_some_and(|lock| lock.unresolved.contains(name)) && !self.update.covers(name)
    }

    fn warn_of_left_out(
        &self,
        root: &Summary,
        skipped: &BTreeSet<String>,
        failed: &BTreeMap<String, Error>,
    ) {
        let how_to_retry = |name| format!("`--update {name}` tries again");
        for name in skipped {
            let warning = Diagnostic::new(format!("{name} stays out of the lock"));
            self.ui.warn(warning.help(how_to_retry(name)));
        }
        for (name, error) in failed {
            let kind = if root.members.contains_key(name) { "sub-package" } else { "tool" };
            let Diagnostic { message, position, .. } = &error.diagnostic;
            let warning =
                Diagnostic::new(format!("the {kind} {name} is left out of the lock: {message}"));
            self.ui.warn(warning.at(position.clone()).help(how_to_retry(name)));
        }
    }

    /// dub runs a tool with the selections that it ships, so a new tool starts from those. They
    /// can be read only once a first pass has chosen the tool's own version.
    fn tool_graph(&self, call: &tools::Call) -> Result<Graph, Failure> {
        let locked = self.lock.and_then(|lock| lock.tools.get(call.tool));
        let mut policy = Policy::new(locked, None, self.update, self.prereleases);
        let first = select(&call.root, &[tools::CALLER], &policy, self.catalog)?;
        let choice = &first.nodes[call.tool].choice;
        let was_locked = locked.and_then(|graph| graph.get(call.tool)).map(|entry| entry.choice());
        if was_locked.as_ref() == Some(choice) && !self.update.covers(call.tool) {
            return Ok(first);
        }
        let Some(shipped) = self.catalog.shipped_selections(call.tool, choice) else {
            return Ok(first);
        };
        for (name, selection) in &shipped.versions {
            if let Choice::Version(version) = &selection.choice
                && first.nodes.contains_key(name)
                && self.catalog.versions(name)?.contains(version)
            {
                policy.prefer(name, selection.choice.clone());
            }
        }
        policy.prefer(call.tool, choice.clone());
        select(&call.root, &[tools::CALLER], &policy, self.catalog)
    }
}
