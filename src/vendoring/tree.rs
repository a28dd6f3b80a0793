//! The locked graphs as names and edges, from the lock and the project's own recipes alone.

use crate::diagnostic::Result;
use crate::lock::{Lock, Packages};
use crate::project::Package;
use crate::resolve::Summary;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// The graph of the project or of one tool.
#[derive(Serialize)]
pub struct DependencyTree {
    /// The name of the project or of the tool.
    pub top: String,
    /// Whether `top` is a tool.
    pub tool: bool,
    pub packages: BTreeMap<String, TreeNode>,
}

/// One package, with its edges in both directions.
#[derive(Default, Serialize)]
pub struct TreeNode {
    /// A version, a commit or a path. The project has none.
    pub selected: Option<String>,
    pub dependencies: BTreeSet<String>,
    pub dependents: BTreeSet<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub patched: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub system: bool,
}

/// A line that is still to be drawn.
struct Line<'a> {
    name: &'a str,
    /// What stands before the name.
    lead: String,
    /// What stands before the lines of its children.
    indent: String,
}

impl DependencyTree {
    /// The project's graph, then each tool's.
    pub fn all(root: &Package, lock: &Lock) -> Result<Vec<Self>> {
        let mut nodes = nodes_of(&lock.packages);
        let dependencies = direct_dependencies(root, lock)?;
        nodes.insert(root.name.clone(), TreeNode { dependencies, ..TreeNode::default() });
        let mut trees = vec![Self::new(&root.name, false, nodes)];
        for (tool, packages) in &lock.tools {
            trees.push(Self::new(tool, true, nodes_of(packages)));
        }
        Ok(trees)
    }

    fn new(top: &str, tool: bool, packages: BTreeMap<String, TreeNode>) -> Self {
        let names = packages.keys().cloned().collect();
        let mut tree = Self { top: top.to_owned(), tool, packages };
        tree.keep_only(&names);
        tree
    }

    /// Drops every other package and the edges to it, and works out the dependents.
    fn keep_only(&mut self, kept: &BTreeSet<String>) {
        self.packages.retain(|name, _| kept.contains(name));
        let mut dependents = BTreeMap::<_, BTreeSet<_>>::new();
        for (name, node) in &mut self.packages {
            node.dependencies.retain(|dependency| kept.contains(dependency));
            for dependency in &node.dependencies {
                dependents.entry(dependency.clone()).or_default().insert(name.clone());
            }
        }
        for (name, node) in &mut self.packages {
            node.dependents = dependents.remove(name).unwrap_or_default();
        }
    }

    /// The part of the graph that leads to `name`, or `None` if the graph lacks that package.
    pub fn leading_to(mut self, name: &str) -> Option<Self> {
        let mut kept = BTreeSet::new();
        let mut pending = vec![name];
        while let Some(next) = pending.pop() {
            if kept.insert(next.to_owned()) {
                pending.extend(self.packages.get(next)?.dependents.iter().map(String::as_str));
            }
        }
        self.keep_only(&kept);
        Some(self)
    }

    /// Draws down from the top, or up from the package `inverted`.
    pub fn draw(&self, inverted: Option<&str>) -> String {
        let mut text = String::new();
        let mut drawn = BTreeSet::new();
        let first = inverted.unwrap_or(&self.top);
        let mut pending = vec![Line { name: first, lead: String::new(), indent: String::new() }];
        while let Some(Line { name, lead, indent }) = pending.pop() {
            let Some(node) = self.packages.get(name) else { continue };
            let children = if inverted.is_some() { &node.dependents } else { &node.dependencies };
            let is_repeat = !drawn.insert(name) && !children.is_empty();
            text += &format!("{lead}{}\n", self.label(name, node, is_repeat));
            if is_repeat {
                continue;
            }
            // The last child is pushed first, so that it is drawn last.
            for (index, name) in children.iter().rev().enumerate() {
                let (branch, stem) =
                    if index == 0 { ("└── ", "    ") } else { ("├── ", "│   ") };
                let lead = format!("{indent}{branch}");
                pending.push(Line { name, lead, indent: format!("{indent}{stem}") });
            }
        }
        text
    }

    /// `(*)` marks a package whose children are drawn further up.
    fn label(&self, name: &str, node: &TreeNode, is_repeat: bool) -> String {
        let words = [
            Some(name),
            node.selected.as_deref(),
            node.patched.then_some("(patched)"),
            node.system.then_some("(system)"),
            (self.tool && name == self.top).then_some("(tool)"),
            is_repeat.then_some("(*)"),
        ];
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

fn nodes_of(packages: &Packages) -> BTreeMap<String, TreeNode> {
    let mut nodes = BTreeMap::new();
    for (name, entry) in packages {
        let node = TreeNode {
            selected: Some(entry.choice().to_string()),
            dependencies: entry.dependencies.clone(),
            dependents: BTreeSet::new(),
            patched: entry.patch.is_some(),
            system: entry.system_folder().is_some(),
        };
        nodes.insert(name.clone(), node);
    }
    nodes
}

/// The lock has no entry for the project, so its edges come from its recipes.
fn direct_dependencies(root: &Package, lock: &Lock) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    for (member, requirements) in Summary::of_root(root, &lock.fetched)?.members {
        if !lock.unresolved.contains(&member) {
            let external = requirements.iter().filter(|one| !one.is_tool() && !one.is_internal());
            names.extend(external.map(|requirement| requirement.base().to_owned()));
        }
    }
    Ok(names)
}
