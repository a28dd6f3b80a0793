//! Following requirements from a root, given what stands for each name.
//!
//! Locking, verifying and building all go through `walk`, so they agree on what a graph holds.

use super::summary::{Need, Requirement, Summary, Want};
use crate::diagnostic::{Error, Result};
use crate::lock::{Choice, Entry, Origin, Place};
use crate::recipe::base_name;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

pub type Choices = BTreeMap<String, Choice>;

pub trait Recipes {
    /// What the package's own recipe says. `owner` is the choice of the vendored package that a
    /// folder lies within.
    fn summary(&self, name: &str, choice: &Choice, owner: Option<&Choice>) -> Result<Arc<Summary>>;
}

pub fn owner<'a>(choice: &Choice, choices: &'a Choices) -> Option<&'a Choice> {
    match choice {
        Choice::Path(Place { within: Some(owner), .. }) => choices.get(owner),
        _ => None,
    }
}

#[derive(Default)]
pub struct Graph {
    /// By top-level name; the root is not among them.
    pub nodes: BTreeMap<String, Node>,
    /// Requirements, optional ones and hooks too, of names that nothing stands for.
    pub open: Vec<Requirement>,
    /// Requirements of a sub-package that the chosen package does not have.
    pub lacking: Vec<Requirement>,
}

pub struct Node {
    pub choice: Choice,
    pub summary: Arc<Summary>,
    pub dependencies: BTreeSet<String>,
    /// What other packages require of this one.
    pub asked: Vec<Requirement>,
}

impl Node {
    /// The lock's entry, but for its `overrides` and its `patch`.
    pub fn entry(&self, version: String, origin: Origin) -> Entry {
        Entry {
            version,
            origin,
            dependencies: self.dependencies.clone(),
            overrides: BTreeSet::new(),
            patch: None,
        }
    }

    /// dub calls a folder `~master` unless its recipe states a version.
    pub fn folder_entry(&self, place: &Place) -> Entry {
        let version = self.summary.version.clone().unwrap_or_else(|| "~master".to_owned());
        self.entry(version, Origin::Path(place.clone()))
    }

    /// The requirements that the choice does not meet. As in dub, a folder or a repository that
    /// some recipe names has every version.
    pub fn unmet(&self) -> impl Iterator<Item = &Requirement> {
        let named = self.asked.iter().any(|asked| asked.want.names(&self.choice));
        self.asked.iter().filter(move |asked| match (&asked.want, &self.choice) {
            _ if asked.need == Need::Hook => false,
            (Want::Elsewhere(_), _) => false,
            (Want::Range(range), Choice::Registry(version)) => !range.matches(version),
            (Want::Range(_), _) => !named,
            (want, choice) => !want.names(choice),
        })
    }
}

impl Graph {
    pub fn choices(&self) -> Choices {
        self.nodes.iter().map(|(name, node)| (name.clone(), node.choice.clone())).collect()
    }

    pub fn open(&self, need: Need) -> impl Iterator<Item = &Requirement> {
        self.open.iter().filter(move |requirement| requirement.need == need)
    }

    /// Records a requirement of a chosen package.
    fn add(
        &mut self,
        asked: &Requirement,
        choices: &Choices,
        recipes: &dyn Recipes,
    ) -> Result<&Node> {
        let (base, choice) = (asked.base(), &choices[asked.base()]);
        if !self.nodes.contains_key(base) {
            let summary = recipes.summary(base, choice, owner(choice, choices));
            let summary = summary.map_err(|error| match error.diagnostic.position {
                None if asked.want.names(choice) => error.at(asked.position.clone()),
                _ => error,
            })?;
            let (dependencies, asked) = Default::default();
            let node = Node { choice: choice.clone(), summary, dependencies, asked };
            self.nodes.insert(base.to_owned(), node);
        }
        if !asked.is_internal() {
            self.nodes.entry(base.to_owned()).and_modify(|node| node.asked.push(asked.clone()));
            let parent = self.nodes.get_mut(base_name(&asked.from));
            if let Some(parent) = parent.filter(|_| asked.need != Need::Hook) {
                parent.dependencies.insert(base.to_owned());
            }
        }
        Ok(&self.nodes[base])
    }
}

pub fn no_such_member(requirement: &Requirement) -> Error {
    let message = format!("{requirement}, but {} has no such sub-package", requirement.base());
    Error::failed(message).at(requirement.position.clone())
}

/// Goes breadth first from `members` of the root. `choose` is asked about each requirement of a
/// name that `choices` lacks, so the nearest recipe has the first word.
pub fn walk(
    root: &Summary,
    members: &[&str],
    mut choices: Choices,
    recipes: &dyn Recipes,
    choose: &mut dyn FnMut(&Requirement) -> Result<Option<Choice>>,
) -> Result<Graph> {
    let mut graph = Graph::default();
    let mut reached: BTreeSet<String> = members.iter().map(|&member| member.to_owned()).collect();
    let first = members.iter().filter_map(|member| root.member(member));
    let mut queue: VecDeque<_> = first.flatten().cloned().collect();
    let mut waiting = BTreeMap::<String, Vec<Requirement>>::new();
    while let Some(asked) = queue.pop_front() {
        let base = asked.base().to_owned();
        if base != root.name && !choices.contains_key(&base) {
            let Some(choice) = choose(&asked)? else {
                waiting.entry(base).or_default().push(asked);
                continue;
            };
            choices.insert(base.clone(), choice);
            queue.extend(waiting.remove(&base).into_iter().flatten());
        }
        let summary =
            if base == root.name { root } else { &graph.add(&asked, &choices, recipes)?.summary };
        match summary.member(&asked.name) {
            Some(further) if reached.insert(asked.name.clone()) => {
                queue.extend(further.iter().cloned());
            }
            None if asked.need == Need::Required => graph.lacking.push(asked),
            _ => {}
        }
    }
    graph.open = waiting.into_values().flatten().collect();
    Ok(graph)
}
