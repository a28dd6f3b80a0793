//! Resolves one graph.

use super::graph::{self, Choices, Graph};
use super::policy::{Pin, Policy};
use super::solver::{self, Problem};
use super::summary::{Need, Requirement, Summary, Want};
use super::{Catalog, Failure};
use crate::diagnostic::{Error, Result};
use crate::lock::Choice;
use crate::sources::{is_commit, redact};
use std::sync::Arc;

/// Folders and repositories are settled by walking, versions by solving. A release may name a
/// repository and a repository may require releases, so the two alternate until nothing is new.
pub fn select(
    root: &Arc<Summary>,
    members: &[&str],
    policy: &Policy,
    catalog: &dyn Catalog,
) -> Result<Graph, Failure> {
    let mut fixed = Choices::new();
    let mut solution: Option<Choices> = None;
    loop {
        let before = fixed.len();
        let mut choices = solution.clone().unwrap_or_default();
        choices.extend(fixed.clone());
        let mut settle = |asked: &Requirement| {
            let base = asked.base();
            let choice =
                if fixed.contains_key(base) { None } else { source(asked, policy, catalog)? };
            fixed.extend(choice.clone().map(|choice| (base.to_owned(), choice)));
            Ok(choice)
        };
        let graph = graph::walk(root, members, choices, catalog, &mut settle)?;
        for asked in graph.nodes.values().flat_map(|node| &node.asked) {
            settle(asked)?;
        }
        if let Some(asked) = graph.lacking.first() {
            return Err(Failure::Unsatisfiable(graph::no_such_member(asked)));
        }
        if solution.is_some() && before == fixed.len() {
            return fault(&graph, &fixed, policy)
                .map_or(Ok(graph), |error| Err(Failure::Unsatisfiable(error)));
        }
        let (fixed, last) = (&fixed, &graph.choices());
        let problem = Problem { root, members, policy, catalog, fixed, last };
        let mut versions = solver::solve(&problem)?;
        while catalog.fetch(&versions)? {
            versions = solver::solve(&problem)?;
        }
        solution =
            Some(versions.into_iter().map(|(name, at)| (name, Choice::Registry(at))).collect());
    }
}

/// Checks the solver's answer against the graph that it leads to.
fn fault(graph: &Graph, fixed: &Choices, policy: &Policy) -> Option<Error> {
    let solved = graph.nodes.iter().filter(|(name, _)| !fixed.contains_key(*name));
    let unmet = solved.flat_map(|(_, node)| node.unmet());
    let unmet =
        unmet.filter(|asked| matches!(asked.want, Want::Range(_)) && policy.kept(asked).is_none());
    let asked = graph.open(Need::Required).chain(unmet).next()?;
    let error = match asked.want {
        Want::Elsewhere(_) => Error::failed(format!("{asked}, which lies outside its package"))
            .help(format!("add {} to the project's dependencies", asked.base())),
        _ => Error::failed(format!("{asked}, which no choice of versions allows")),
    };
    Some(error.at(asked.position.clone()))
}

/// The folder or commit that answers a requirement; `None` leaves it to the solver.
fn source(asked: &Requirement, policy: &Policy, catalog: &dyn Catalog) -> Result<Option<Choice>> {
    if !policy.wants(asked) {
        return Ok(None);
    }
    let choice = match (policy.kept(asked), &asked.want) {
        (
            Some(Pin { choice: Choice::Registry(_), .. }) | None,
            Want::Range(_) | Want::Elsewhere(_),
        ) => {
            return Ok(None);
        }
        (Some(Pin { choice: Choice::Git { repository, reference, .. }, .. }), want)
            if policy.holds(asked.base()) =>
        {
            selected_commit(repository, reference, want, catalog)
        }
        (Some(pin), _) => Ok(pin.choice.clone()),
        (None, Want::Path(place)) => Ok(Choice::Path(place.clone())),
        (None, Want::Git { repository, reference }) => {
            catalog.commit(repository, reference).map(|commit| git(repository, reference, commit))
        }
    };
    choice.map(Some).map_err(|error| error.at(asked.position.clone()))
}

/// A selection in the recipe's own repository says where the recipe's branch or tag stood.
fn selected_commit(
    url: &str,
    selected: &str,
    want: &Want,
    catalog: &dyn Catalog,
) -> Result<Choice> {
    match want {
        Want::Git { repository, reference } if redact(repository) == redact(url) => {
            let commit = catalog.commit(repository, selected)?;
            let agrees = !is_commit(reference) || commit.starts_with(reference);
            Ok(git(url, if agrees { reference } else { selected }, commit))
        }
        _ => Ok(git(url, selected, catalog.commit(url, selected)?)),
    }
}

fn git(repository: &str, reference: &str, commit: String) -> Choice {
    Choice::Git { repository: redact(repository), reference: reference.to_owned(), commit }
}
