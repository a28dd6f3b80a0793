//! Resolves one graph.
//!
//! Folders and repositories are settled by walking the graph, and versions by solving. A release
//! may name a repository and a repository may require releases, so the two take turns until a walk
//! settles nothing new.

use super::graph::{self, Choices, Graph};
use super::policy::Policy;
use super::requirement::{Requirement, Spec};
use super::solver::{self, Problem};
use super::summary::Summary;
use super::{Catalog, Failure};
use crate::diagnostic::{Error, Result};
use crate::lock::Choice;
use crate::sources::{is_commit, redact};
use std::sync::Arc;

/// Chooses a package for every name that these members of the root lead to.
pub fn select(
    root: &Arc<Summary>,
    members: &[&str],
    policy: &Policy,
    catalog: &dyn Catalog,
) -> Result<Graph, Failure> {
    let mut settled = Choices::new();
    let mut solution: Option<Choices> = None;
    loop {
        let settled_before = settled.len();
        let mut choices = solution.clone().unwrap_or_default();
        choices.extend(settled.clone());
        let mut settle = |asked: &Requirement| {
            if settled.contains_key(asked.base()) {
                return Ok(None);
            }
            let choice = source(asked, policy, catalog)?;
            if let Some(choice) = &choice {
                settled.insert(asked.base().to_owned(), choice.clone());
            }
            Ok(choice)
        };
        let graph = graph::walk(root, members, choices, catalog, &mut settle)?;
        // A folder or a repository also takes the place of a version that was already solved.
        for asked in graph.nodes.values().flat_map(|node| &node.asked) {
            settle(asked)?;
        }
        if let Some(asked) = graph.lacking.first() {
            return Err(Failure::Unsatisfiable(graph::no_such_member(asked)));
        }
        if solution.is_some() && settled.len() == settled_before {
            check_solution(&graph, &settled, policy).map_err(Failure::Unsatisfiable)?;
            return Ok(graph);
        }
        let last_choices = &graph.choices();
        let problem = Problem { root, members, policy, catalog, settled: &settled, last_choices };
        solution = Some(solve_and_fetch(&problem)?);
    }
}

/// A fetched recipe may differ from its preview, so this solves until nothing new is fetched.
fn solve_and_fetch(problem: &Problem) -> Result<Choices, Failure> {
    let mut versions = solver::solve(problem)?;
    while problem.catalog.fetch(&versions)? {
        versions = solver::solve(problem)?;
    }
    Ok(versions.into_iter().map(|(name, version)| (name, Choice::Version(version))).collect())
}

/// Checks the solver's answer against the graph that it leads to.
fn check_solution(graph: &Graph, settled: &Choices, policy: &Policy) -> Result<()> {
    let solved = graph.nodes.iter().filter(|(name, _)| !settled.contains_key(*name));
    let out_of_range = solved
        .flat_map(|(_, node)| node.unmet())
        .filter(|asked| matches!(asked.spec, Spec::Range(_)) && policy.kept(asked).is_none());
    let Some(asked) = graph.missing().chain(out_of_range).next() else { return Ok(()) };
    let error = match asked.spec {
        Spec::UnreachablePath(_) => {
            Error::failed(format!("{asked}, which lies outside its package"))
                .help(format!("add {} to the project's dependencies", asked.base()))
        }
        _ => Error::failed(format!("{asked}, which no choice of versions allows")),
    };
    Err(error.at(asked.position.clone()))
}

/// The folder or commit that answers a requirement. `None` leaves it to the solver.
fn source(asked: &Requirement, policy: &Policy, catalog: &dyn Catalog) -> Result<Option<Choice>> {
    if !policy.wants(asked) {
        return Ok(None);
    }
    let choice = match (policy.kept(asked), &asked.spec) {
        (Some(Choice::Version(_)) | None, Spec::Range(_) | Spec::UnreachablePath(_)) => {
            return Ok(None);
        }
        (Some(Choice::Git { repository, reference, .. }), spec) if policy.holds(asked.base()) => {
            selected_commit(repository, reference, spec, catalog)
        }
        (Some(kept), _) => Ok(kept.clone()),
        (None, Spec::Path(folder)) => Ok(Choice::Path(folder.clone())),
        (None, Spec::Git { repository, reference }) => catalog
            .commit(repository, reference)
            .map(|commit| git_choice(repository, reference, commit)),
    };
    choice.map(Some).map_err(|error| error.at(asked.position.clone()))
}

/// A selection in the recipe's own repository says where the recipe's branch or tag stood.
fn selected_commit(
    url: &str,
    selected: &str,
    spec: &Spec,
    catalog: &dyn Catalog,
) -> Result<Choice> {
    match spec {
        Spec::Git { repository, reference } if redact(repository) == redact(url) => {
            let commit = catalog.commit(repository, selected)?;
            let agrees = !is_commit(reference) || commit.starts_with(reference);
            Ok(git_choice(url, if agrees { reference } else { selected }, commit))
        }
        _ => Ok(git_choice(url, selected, catalog.commit(url, selected)?)),
    }
}

fn git_choice(repository: &str, reference: &str, commit: String) -> Choice {
    Choice::Git { repository: redact(repository), reference: reference.to_owned(), commit }
}
