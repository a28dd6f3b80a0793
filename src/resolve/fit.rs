//! Whether the recipes are served by what there is, without choosing any version.

use super::graph::{Choices, Graph, Recipes, no_such_member, walk};
use super::policy::{Policy, Update};
use super::summary::{Need, Requirement, Summary, Want};
use super::{Failure, Resolution, tools, with_most_members};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::lock::{Choice, Lock, Packages, Selections};
use std::collections::BTreeMap;

/// A way in which the lock and the recipes disagree about a package.
pub struct Misfit {
    pub package: String,
    pub diagnostic: Diagnostic,
}

impl Misfit {
    pub fn new(package: &str, message: String) -> Self {
        Self { package: package.to_owned(), diagnostic: Diagnostic::new(message) }
    }

    fn of(requirement: &Requirement, message: String) -> Self {
        let diagnostic = Diagnostic::new(message).at(requirement.position.clone());
        Self { package: requirement.base().to_owned(), diagnostic }
    }
}

pub fn fit(
    root: &Summary,
    lock: &Lock,
    recipes: &dyn Recipes,
) -> Result<(Resolution, Vec<Misfit>)> {
    let members = root.members.keys().map(String::as_str);
    let members: Vec<_> =
        members.filter(|&name| name == root.name || !lock.unresolved.contains(name)).collect();
    let (project, mut misfits) = fit_graph(root, &members, &lock.packages, recipes)?;
    let mut by_tool = BTreeMap::new();
    let tools = tools::graphs(&root.name, &project, |call| {
        let (graph, misfits) = match lock.tools.get(call.tool) {
            Some(packages) => {
                let (graph, misfits) = fit_graph(&call.root, &[tools::CALLER], packages, recipes)?;
                (Some(graph), misfits)
            }
            None if !call.own && lock.unresolved.contains(call.tool) => (None, Vec::new()),
            None => (None, vec![not_locked(call.hook)]),
        };
        by_tool.insert(call.tool.to_owned(), misfits);
        Ok(graph)
    })?;
    misfits.extend(by_tool.into_values().flatten());
    if tools.values().chain([&project]).all(is_fully_read) {
        let idle = lock.tools.keys().filter(|tool| !tools.contains_key(*tool));
        misfits.extend(idle.map(|tool| unused(tool)));
    }
    Ok((Resolution { project, tools, unresolved: lock.unresolved.clone() }, misfits))
}

fn fit_graph(
    root: &Summary,
    members: &[&str],
    packages: &Packages,
    recipes: &dyn Recipes,
) -> Result<(Graph, Vec<Misfit>)> {
    let choices = packages.iter().map(|(name, entry)| (name.clone(), entry.choice())).collect();
    let graph = walk(root, members, choices, recipes, &mut |_| Ok(None))?;
    let mut misfits: Vec<_> = graph.open(Need::Required).map(not_locked).collect();
    let lacking = |asked| Misfit::of(asked, no_such_member(asked).diagnostic.message);
    misfits.extend(graph.lacking.iter().map(lacking));
    for (name, node) in &graph.nodes {
        let overrides = &packages[name].overrides;
        for asked in node.unmet().filter(|asked| !overrides.contains(&asked.want.to_string())) {
            misfits.push(Misfit::of(asked, format!("{asked}, but the lock has {}", node.choice)));
        }
    }
    // These would only repeat the faults above, and cannot be told with a recipe missing.
    if misfits.is_empty() && is_fully_read(&graph) {
        for (name, entry) in packages {
            match graph.nodes.get(name) {
                None => misfits.push(unused(name)),
                Some(node) if node.dependencies != entry.dependencies => {
                    let message = format!("the dependencies of {name} are not those in the lock");
                    misfits.push(Misfit::new(name, message));
                }
                Some(_) => {}
            }
        }
    }
    misfits.dedup_by(|a, b| a.diagnostic.message == b.diagnostic.message);
    Ok((graph, misfits))
}

fn is_fully_read(graph: &Graph) -> bool {
    graph.nodes.values().all(|node| node.summary.stand_in.is_none())
}

fn not_locked(requirement: &Requirement) -> Misfit {
    Misfit::of(requirement, format!("{requirement}, which is not in the lock"))
}

fn unused(name: &str) -> Misfit {
    Misfit::new(name, format!("the lock has {name}, which nothing requires any more"))
}

/// The graph of a project that has no lock, which can hold nothing but folders.
pub fn without_lock(
    root: &Summary,
    selections: Option<&Selections>,
    recipes: &dyn Recipes,
) -> Result<Resolution> {
    let policy = Policy::new(None, selections, &Update::Nothing);
    let mut folder = |asked: &Requirement| {
        Ok(match (policy.kept(asked).map(|pin| &pin.choice), &asked.want) {
            _ if !policy.wants(asked) => None,
            (Some(Choice::Path(place)), _) | (None, Want::Path(place)) => {
                Some(Choice::Path(place.clone()))
            }
            _ => None,
        })
    };
    let needs_lock = |asked: &&Requirement| {
        policy.wants(asked) || (asked.need == Need::Hook && root.members.contains_key(&asked.from))
    };
    let (project, left_out) = with_most_members(root, &[], |members| {
        let graph = walk(root, members, Choices::new(), recipes, &mut folder)?;
        let error = match (graph.lacking.first(), graph.open.iter().find(needs_lock)) {
            (Some(asked), _) => no_such_member(asked),
            (_, Some(asked)) => Error::failed(format!("{asked}, and there is no lock"))
                .at(asked.position.clone())
                .help("run `dubseal vendor`"),
            _ => return Ok(graph),
        };
        Err(Failure::Unsatisfiable(error))
    })?;
    Ok(Resolution { project, tools: BTreeMap::new(), unresolved: left_out.into_keys().collect() })
}
