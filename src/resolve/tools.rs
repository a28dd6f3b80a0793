//! The graphs of the packages that hooks run, and of those that their hooks run in turn.

use super::graph::Graph;
use super::summary::{Need, Requirement, Summary};
use crate::diagnostic::Result;
use crate::recipe::base_name;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The one member of a tool's root. No package can have this name.
pub const CALLER: &str = "";

pub struct Call<'a> {
    pub tool: &'a str,
    /// A root that requires what every hook asks of the tool.
    pub root: Arc<Summary>,
    /// One of the hooks, the project's own if it has one.
    pub hook: &'a Requirement,
    /// Whether the project's own recipe names the tool, so that it cannot be left out.
    pub own: bool,
}

/// `graph_of` is asked again whenever more is asked of a tool; `None` leaves the tool out.
pub fn graphs(
    project_name: &str,
    project: &Graph,
    mut graph_of: impl FnMut(&Call) -> Result<Option<Graph>>,
) -> Result<BTreeMap<String, Graph>> {
    let mut hooks = Hooks::default();
    hooks.add(project);
    let mut graphs = BTreeMap::new();
    while let Some(tool) = hooks.ahead.pop_first() {
        let all = &hooks.by_tool[&tool];
        let own = all.iter().find(|hook| base_name(&hook.from) == project_name);
        let required = all.iter().map(|hook| Requirement { need: Need::Required, ..hook.clone() });
        let members = [(CALLER.to_owned(), required.collect())].into();
        let root = Arc::new(Summary { members, ..Summary::default() });
        let call = Call { tool: &tool, root, hook: own.unwrap_or(&all[0]), own: own.is_some() };
        match graph_of(&call)? {
            Some(graph) => {
                hooks.add(&graph);
                graphs.insert(tool, graph)
            }
            None => graphs.remove(&tool),
        };
    }
    Ok(graphs)
}

#[derive(Default)]
struct Hooks {
    by_tool: BTreeMap<String, Vec<Requirement>>,
    seen: BTreeSet<String>,
    ahead: BTreeSet<String>,
}

impl Hooks {
    fn add(&mut self, graph: &Graph) {
        for hook in graph.open(Need::Hook).filter(|hook| self.seen.insert(hook.to_string())) {
            self.by_tool.entry(hook.base().to_owned()).or_default().push(hook.clone());
            self.ahead.insert(hook.base().to_owned());
        }
    }
}
