//! Following requirements from a root, given what was chosen for each name.
//!
//! Locking, verifying and building all go through `walk`, so they agree on what a graph holds.

use super::requirement::{Requirement, Spec};
use super::summary::Summary;
use crate::diagnostic::{Error, Result};
use crate::lock::{Choice, Entry, Origin, PackagePath};
use crate::recipe::base_name;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

/// What was chosen for each top-level name.
pub type Choices = BTreeMap<String, Choice>;

/// Gives the recipe of a package that has been chosen.
pub trait Recipes {
    /// What the package's own recipe says. For a folder within another package, `owner` is the
    /// choice of that package.
    fn summary(&self, name: &str, choice: &Choice, owner: Option<&Choice>) -> Result<Arc<Summary>>;
}

/// The choice of the package that a folder lies within.
pub fn owner<'a>(choice: &Choice, choices: &'a Choices) -> Option<&'a Choice> {
    match choice {
        Choice::Path(PackagePath { within: Some(owner), .. }) => choices.get(owner),
        _ => None,
    }
}

/// The packages that a walk reached, and the requirements that it could not follow.
#[derive(Default)]
pub struct Graph {
    /// By top-level name. The root is not among them.
    pub nodes: BTreeMap<String, Node>,
    /// Requirements of names for which nothing was chosen, optional ones and tools included.
    pub open: Vec<Requirement>,
    /// Requirements of a sub-package that the chosen package does not have.
    pub lacking: Vec<Requirement>,
}

/// One top-level package of a graph.
pub struct Node {
    pub choice: Choice,
    pub summary: Arc<Summary>,
    /// The names in the graph that the reached members of this package require.
    pub dependencies: BTreeSet<String>,
    /// What other packages require of this one.
    pub asked: Vec<Requirement>,
}

impl Node {
    /// The lock's entry for a folder. dub calls one `~master` unless its recipe states a version.
    pub fn folder_entry(&self, folder: &PackagePath) -> Entry {
        let version = self.summary.version.clone().unwrap_or_else(|| "~master".to_owned());
        Entry::new(version, Origin::Path(folder.clone()), self.dependencies.clone())
    }

    /// The requirements that the choice does not meet. As in dub, a folder or a repository that
    /// some recipe names has every version.
    pub fn unmet(&self) -> impl Iterator<Item = &Requirement> {
        let is_named = self.asked.iter().any(|asked| asked.spec.names(&self.choice));
        let is_met = move |asked: &Requirement| match (&asked.spec, &self.choice) {
            (Spec::UnreachablePath(_), _) => true,
            (Spec::Range(range), Choice::Version(version)) => range.matches(version),
            (Spec::Range(_), _) => is_named,
            (spec, choice) => spec.names(choice),
        };
        self.asked.iter().filter(move |asked| !asked.is_tool() && !is_met(asked))
    }
}

impl Graph {
    pub fn choices(&self) -> Choices {
        self.nodes.iter().map(|(name, node)| (name.clone(), node.choice.clone())).collect()
    }

    /// The required packages for which nothing was chosen.
    pub fn missing(&self) -> impl Iterator<Item = &Requirement> {
        self.open.iter().filter(|requirement| requirement.is_required())
    }

    /// The packages of this graph that a build of `member` names only as options, and must not use.
    /// `activates` says whether a requirement is by itself a reason to use its package.
    pub fn switched_off(
        &self,
        root: &Summary,
        member: &str,
        activates: impl Fn(&Requirement) -> bool,
    ) -> Result<BTreeSet<String>> {
        let mut choose = |asked: &Requirement| {
            let node = self.nodes.get(asked.base()).filter(|_| activates(asked));
            Ok(node.map(|node| node.choice.clone()))
        };
        let used = walk(root, &[member], Choices::new(), self, &mut choose)?;
        let options = used.open.iter().filter(|asked| asked.is_optional()).map(Requirement::base);
        Ok(options.filter(|name| self.nodes.contains_key(*name)).map(str::to_owned).collect())
    }

    /// Records a requirement of a chosen package, and returns that package's summary.
    fn add(
        &mut self,
        asked: &Requirement,
        choices: &Choices,
        recipes: &dyn Recipes,
    ) -> Result<&Summary> {
        let base = asked.base();
        if !self.nodes.contains_key(base) {
            self.nodes.insert(base.to_owned(), new_node(asked, choices, recipes)?);
        }
        if !asked.is_internal() {
            if let Some(node) = self.nodes.get_mut(base) {
                node.asked.push(asked.clone());
            }
            if !asked.is_tool()
                && let Some(dependent) = self.nodes.get_mut(base_name(&asked.from))
            {
                dependent.dependencies.insert(base.to_owned());
            }
        }
        Ok(&self.nodes[base].summary)
    }
}

/// A finished graph can be walked again, from fewer members.
impl Recipes for Graph {
    fn summary(&self, name: &str, _: &Choice, _: Option<&Choice>) -> Result<Arc<Summary>> {
        Ok(Arc::clone(&self.nodes[name].summary))
    }
}

fn new_node(asked: &Requirement, choices: &Choices, recipes: &dyn Recipes) -> Result<Node> {
    let choice = &choices[asked.base()];
    let summary =
        recipes.summary(asked.base(), choice, owner(choice, choices)).map_err(|error| {
            // A folder or a repository that cannot be read is the fault of the line that names it.
            if error.diagnostic.position.is_none() && asked.spec.names(choice) {
                error.at(asked.position.clone())
            } else {
                error
            }
        })?;
    Ok(Node { choice: choice.clone(), summary, dependencies: BTreeSet::new(), asked: Vec::new() })
}

pub fn no_such_member(requirement: &Requirement) -> Error {
    let message = format!("{requirement}, but {} has no such sub-package", requirement.base());
    Error::failed(message).at(requirement.position.clone())
}

/// Goes breadth first from `members` of the root. `choose` is asked about each requirement of a
/// name that `choices` lacks, so the recipe nearest to the root has the first word.
pub fn walk(
    root: &Summary,
    members: &[&str],
    mut choices: Choices,
    recipes: &dyn Recipes,
    choose: &mut dyn FnMut(&Requirement) -> Result<Option<Choice>>,
) -> Result<Graph> {
    let mut graph = Graph::default();
    let mut reached: BTreeSet<String> = members.iter().map(|&member| member.to_owned()).collect();
    let mut queue: VecDeque<_> =
        members.iter().filter_map(|member| root.member(member)).flatten().cloned().collect();
    // Requirements that `choose` passed over. A later one may still choose their package.
    let mut waiting = BTreeMap::<String, Vec<Requirement>>::new();
    while let Some(asked) = queue.pop_front() {
        let base = asked.base().to_owned();
        let is_root = base == root.name;
        if !is_root && !choices.contains_key(&base) {
            let Some(choice) = choose(&asked)? else {
                waiting.entry(base).or_default().push(asked);
                continue;
            };
            queue.extend(waiting.remove(&base).unwrap_or_default());
            choices.insert(base, choice);
        }
        let summary = if is_root { root } else { graph.add(&asked, &choices, recipes)? };
        match summary.member(&asked.name) {
            Some(further) if reached.insert(asked.name.clone()) => {
                queue.extend(further.iter().cloned());
            }
            None if asked.is_required() => graph.lacking.push(asked),
            _ => {}
        }
    }
    graph.open = waiting.into_values().flatten().collect();
    Ok(graph)
}
