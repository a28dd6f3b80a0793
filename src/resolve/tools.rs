//! Finds the tools that a project's graph runs, and those that their own hooks run in turn.
//!
//! Each tool is resolved by itself, from a made-up root that requires all that is asked of it.

use super::graph::Graph;
use super::requirement::{DependencyKind, Requirement};
use super::summary::Summary;
use crate::diagnostic::{Error, Result};
use crate::recipe::base_name;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The one member of a tool's made-up root. No package can have this name.
pub const CALLER: &str = "";

/// All that is asked of one tool so far.
pub struct Call<'a> {
    pub tool: &'a str,
    /// A root that requires what every caller asks of the tool.
    pub root: Arc<Summary>,
    /// One of the requests, and the project's own if it has one.
    pub request: &'a Requirement,
    /// Whether the project itself asks for the tool, so that it cannot be left out.
    pub is_projects_own: bool,
}

impl Call<'_> {
    /// Says why a tool that cannot be resolved is needed, unless the error has better advice.
    pub fn explain(&self, error: Error) -> Error {
        if self.request.kind == DependencyKind::Hook && error.diagnostic.help.is_none() {
            error.help(format!("{} is locked as a tool, since a hook runs it", self.tool))
        } else {
            error
        }
    }
}

/// The graph of each tool. `graph_of` is asked again whenever more is asked of a tool, and leaves
/// the tool out by returning `None`.
pub fn graphs(
    project_name: &str,
    project: &Graph,
    mut graph_of: impl FnMut(&Call) -> Result<Option<Graph>>,
) -> Result<BTreeMap<String, Graph>> {
    let mut requests = Requests::default();
    requests.add_from(project);
    let mut graphs = BTreeMap::new();
    while let Some(tool) = requests.pending.pop_first() {
        let all = &requests.by_tool[&tool];
        let own = all.iter().find(|request| base_name(&request.from) == project_name);
        let call = Call {
            tool: &tool,
            root: Arc::new(root_requiring(all)),
            request: own.unwrap_or(&all[0]),
            is_projects_own: own.is_some(),
        };
        if let Some(graph) = graph_of(&call)? {
            requests.add_from(&graph);
            graphs.insert(tool, graph);
        } else {
            graphs.remove(&tool);
        }
    }
    Ok(graphs)
}

fn root_requiring(requests: &[Requirement]) -> Summary {
    let required =
        |request: &Requirement| Requirement { kind: DependencyKind::Required, ..request.clone() };
    let members = [(CALLER.to_owned(), requests.iter().map(required).collect())].into();
    Summary { members, ..Summary::default() }
}

/// The requests for tools that have been met so far.
#[derive(Default)]
struct Requests {
    by_tool: BTreeMap<String, Vec<Requirement>>,
    /// Each request as text, so that tools that run each other do not loop.
    seen: BTreeSet<String>,
    /// The tools with a request that their graph does not know yet.
    pending: BTreeSet<String>,
}

impl Requests {
    fn add_from(&mut self, graph: &Graph) {
        for request in graph.open.iter().filter(|request| request.is_tool()) {
            if self.seen.insert(request.to_string()) {
                self.by_tool.entry(request.base().to_owned()).or_default().push(request.clone());
                self.pending.insert(request.base().to_owned());
            }
        }
    }
}
