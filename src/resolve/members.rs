//! Resolves a project together with as many of its sub-packages as can be resolved.
//!
//! One lock serves the project's sub-packages too, but dub asks nothing of a sub-package that the
//! project does not require. So such a one may fail without failing the project.

use super::Failure;
use super::graph::Graph;
use super::summary::Summary;
use crate::diagnostic::{Error, ErrorKind, Result};
use std::collections::{BTreeMap, BTreeSet};

/// Returns the largest graph that can be resolved, and the reason for each sub-package that it
/// lacks. `resolve` makes the graph of some members. The sub-packages in `skipped` are not tried.
pub fn resolve_most(
    root: &Summary,
    skipped: &BTreeSet<String>,
    mut resolve: impl FnMut(&[&str]) -> Result<Graph, Failure>,
) -> Result<(Graph, BTreeMap<String, Error>)> {
    // The outer error ends the command, and the inner one rules out only these members.
    let mut attempt = |members: &[&str]| match resolve(members) {
        Ok(graph) => Ok(Ok(graph)),
        Err(Failure::Other(error)) if error.kind == ErrorKind::Failed => Err(error),
        Err(failure) => Ok(Err(Error::from(failure))),
    };
    let names = root.members.keys().map(String::as_str);
    let sub_packages: Vec<_> =
        names.filter(|name| *name != root.name && !skipped.contains(*name)).collect();
    let mut members = vec![root.name.as_str()];
    let mut failed = BTreeMap::new();

    let with_all = attempt(&[&members[..], &sub_packages].concat())?;
    if with_all.is_ok() || sub_packages.is_empty() {
        return Ok((with_all?, failed));
    }
    let mut graph = attempt(&members)??;
    // A group that fails is halved, so a few bad sub-packages among many cost few attempts.
    let mut groups = vec![&sub_packages[..]];
    while let Some(group) = groups.pop() {
        match (attempt(&[&members, group].concat())?, group) {
            (Ok(larger), _) => {
                graph = larger;
                members.extend(group);
            }
            (Err(error), [only]) => {
                failed.insert((*only).to_owned(), error);
            }
            (Err(_), _) => {
                let (first_half, second_half) = group.split_at(group.len() / 2);
                groups.extend([second_half, first_half]);
            }
        }
    }
    Ok((graph, failed))
}
