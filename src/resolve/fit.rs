//! Checks whether what is already there serves the recipes, without choosing any version.
//!
//! With a lock, the graph is walked with the lock's choices and then compared with the lock.
//! Without one, the graph may hold nothing but folders.

use super::graph::{Choices, Graph, Recipes, no_such_member, walk};
use super::policy::{Policy, Update};
use super::requirement::{Requirement, Spec};
use super::summary::Summary;
use super::{Failure, Resolution, members, tools};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::lock::{Choice, Lock, Packages, Selections};
use std::collections::{BTreeMap, BTreeSet};

/// A way in which the lock and the recipes disagree about a package.
pub struct Mismatch {
    pub package: String,
    pub diagnostic: Diagnostic,
}

impl Mismatch {
    pub fn new(package: &str, message: String) -> Self {
        Self { package: package.to_owned(), diagnostic: Diagnostic::new(message) }
    }

    fn at(requirement: &Requirement, message: String) -> Self {
        let diagnostic = Diagnostic::new(message).at(requirement.position.clone());
        Self { package: requirement.base().to_owned(), diagnostic }
    }

    fn not_locked(requirement: &Requirement) -> Self {
        Self::at(requirement, format!("{requirement}, which is not in the lock"))
    }

    fn unused(name: &str) -> Self {
        Self::new(name, format!("the lock has {name}, which nothing requires any more"))
    }
}

/// The graphs that the lock's choices lead to, and where they differ from the lock.
pub fn fit(
    root: &Summary,
    lock: &Lock,
    recipes: &dyn Recipes,
) -> Result<(Resolution, Vec<Mismatch>)> {
    let names = root.members.keys().map(String::as_str);
    let members: Vec<_> =
        names.filter(|&name| name == root.name || !lock.unresolved.contains(name)).collect();
    let (project, mut mismatches) = fit_graph(root, &members, &lock.packages, recipes)?;

    // A tool may be looked at more than once, and only the last look counts.
    let mut mismatches_by_tool = BTreeMap::new();
    let tools = tools::graphs(&root.name, &project, |call| {
        let was_left_out = !call.is_projects_own && lock.unresolved.contains(call.tool);
        let (graph, found) = match lock.tools.get(call.tool) {
            Some(packages) => {
                let (graph, found) = fit_graph(&call.root, &[tools::CALLER], packages, recipes)?;
                (Some(graph), found)
            }
            None if was_left_out => (None, Vec::new()),
            None => (None, vec![Mismatch::not_locked(call.request)]),
        };
        mismatches_by_tool.insert(call.tool.to_owned(), found);
        Ok(graph)
    })?;
    mismatches.extend(mismatches_by_tool.into_values().flatten());
    if tools.values().chain([&project]).all(has_every_recipe) {
        let unused = lock.tools.keys().filter(|tool| !tools.contains_key(*tool));
        mismatches.extend(unused.map(|tool| Mismatch::unused(tool)));
    }

    let inactive = lock.packages.iter().filter(|(_, entry)| entry.inactive);
    let inactive = inactive.map(|(name, _)| name.clone()).collect();
    Ok((Resolution { project, tools, unresolved: lock.unresolved.clone(), inactive }, mismatches))
}

fn fit_graph(
    root: &Summary,
    members: &[&str],
    packages: &Packages,
    recipes: &dyn Recipes,
) -> Result<(Graph, Vec<Mismatch>)> {
    let choices = packages.iter().map(|(name, entry)| (name.clone(), entry.choice())).collect();
    let graph = walk(root, members, choices, recipes, &mut |_| Ok(None))?;
    let mut mismatches = unmet_requirements(&graph, packages);
    // Stale entries would only repeat the faults above, and cannot be told with a recipe missing.
    if mismatches.is_empty() && has_every_recipe(&graph) {
        mismatches = stale_entries(&graph, packages);
    }
    mismatches.dedup_by(|a, b| a.diagnostic.message == b.diagnostic.message);
    Ok((graph, mismatches))
}

fn unmet_requirements(graph: &Graph, packages: &Packages) -> Vec<Mismatch> {
    let mut mismatches: Vec<_> = graph.missing().map(Mismatch::not_locked).collect();
    for asked in &graph.lacking {
        mismatches.push(Mismatch::at(asked, no_such_member(asked).diagnostic.message));
    }
    for (name, node) in &graph.nodes {
        let overrides = &packages[name].overrides;
        for asked in node.unmet().filter(|asked| !overrides.contains(&asked.spec.to_string())) {
            let message = format!("{asked}, but the lock has {}", node.choice);
            mismatches.push(Mismatch::at(asked, message));
        }
    }
    mismatches
}

fn stale_entries(graph: &Graph, packages: &Packages) -> Vec<Mismatch> {
    let mut mismatches = Vec::new();
    for (name, entry) in packages {
        match graph.nodes.get(name) {
            None => mismatches.push(Mismatch::unused(name)),
            Some(node) if node.dependencies != entry.dependencies => {
                let message = format!("the dependencies of {name} are not those in the lock");
                mismatches.push(Mismatch::new(name, message));
            }
            Some(_) => {}
        }
    }
    mismatches
}

fn has_every_recipe(graph: &Graph) -> bool {
    graph.nodes.values().all(|node| node.summary.stand_in.is_none())
}

/// The graph of a project that has no lock, which can hold nothing but folders.
pub fn without_lock(
    root: &Summary,
    selections: Option<&Selections>,
    recipes: &dyn Recipes,
) -> Result<Resolution> {
    let policy = Policy::new(None, selections, &Update::Nothing, false);
    let mut choose_folder = |asked: &Requirement| {
        Ok(match (policy.kept(asked), &asked.spec) {
            _ if !policy.wants(asked) => None,
            (Some(Choice::Path(folder)), _) | (None, Spec::Path(folder)) => {
                Some(Choice::Path(folder.clone()))
            }
            _ => None,
        })
    };
    let needs_lock = |asked: &&Requirement| {
        policy.wants(asked) || (asked.is_tool() && root.members.contains_key(&asked.from))
    };
    let (project, failed) = members::resolve_most(root, &BTreeSet::new(), |members| {
        let graph = walk(root, members, Choices::new(), recipes, &mut choose_folder)?;
        if let Some(asked) = graph.lacking.first() {
            return Err(Failure::Unsatisfiable(no_such_member(asked)));
        }
        if let Some(asked) = graph.open.iter().find(needs_lock) {
            let error = Error::failed(format!("{asked}, and there is no lock"))
                .at(asked.position.clone())
                .help("run `dubseal vendor`");
            return Err(Failure::Unsatisfiable(error));
        }
        Ok(graph)
    })?;
    let inactive = project.switched_off(root, &root.name, |asked| policy.activates(asked))?;
    let unresolved = failed.into_keys().collect();
    Ok(Resolution { project, tools: BTreeMap::new(), unresolved, inactive })
}
