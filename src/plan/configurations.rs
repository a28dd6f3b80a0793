//! Chooses one configuration for each package, with the outcome that dub's choice has.
//!
//! A configuration stays possible while each dependency has one that it accepts, and each
//! dependent has one that accepts it. When nothing more falls away, the first package that still
//! has several keeps its first.

use super::graph::{Graph, Member};
use super::settings::TargetType;
use crate::diagnostic::{Error, Result};
use crate::recipe::{Key, Platform};
use std::collections::BTreeMap;

/// Stands for the configuration of a package that has none for this platform.
const NONE: &str = "";

pub struct Wishes<'a> {
    /// The root's configuration, if the user named one.
    pub root: Option<&'a str>,
    /// Whether an unnamed configuration of the root may be a program.
    pub allow_executable: bool,
    /// Package names with the configuration that each must have.
    pub overrides: &'a [(String, String)],
}

struct Candidate {
    name: String,
    /// For each dependency, the names that this configuration accepts.
    accepts: BTreeMap<usize, Vec<String>>,
}

/// The configuration of each member.
pub fn choose(graph: &Graph, platform: &Platform, wishes: &Wishes) -> Result<Vec<String>> {
    let mut forced = BTreeMap::new();
    for (package, configuration) in wishes.overrides {
        let index = graph.index_of(&graph.root().qualify(package)).ok_or_else(|| {
            Error::input(format!(
                "--override-config names {package}, which is not part of this build"
            ))
        })?;
        forced.insert(index, known(&graph.members[index], configuration)?);
    }
    if let Some(name) = wishes.root {
        forced.insert(0, known(graph.root(), name)?);
    }
    let mut chooser = Chooser {
        graph,
        platform,
        forced,
        candidates: graph.members.iter().map(|_| Vec::new()).collect(),
    };
    for index in walk(graph.members.len(), &|index| {
        graph.members[index].dependencies.values().copied().collect()
    })
    .1
    {
        chooser.list(index, index != 0 || wishes.allow_executable)?;
    }
    chooser.narrow()
}

/// A depth-first walk from node 0: the nodes as it enters them, and as it leaves them.
pub fn walk(count: usize, edges: &dyn Fn(usize) -> Vec<usize>) -> (Vec<usize>, Vec<usize>) {
    let (mut entered, mut left) = (vec![0], Vec::new());
    let mut met = vec![false; count];
    let mut stack = vec![(0, edges(0).into_iter())];
    while let Some((node, rest)) = stack.last_mut() {
        match rest.find(|&next| !std::mem::replace(&mut met[next], true)) {
            Some(next) => {
                entered.push(next);
                stack.push((next, edges(next).into_iter()));
            }
            None => {
                left.push(*node);
                stack.pop();
            }
        }
    }
    (entered, left)
}

fn known(member: &Member, name: &str) -> Result<String> {
    if member.configuration(name).is_some() {
        return Ok(name.to_owned());
    }
    let names: Vec<_> =
        member.manifest.configurations.iter().map(|own| own.name.as_str()).collect();
    let error = Error::input(format!("{} has no configuration `{name}`", member.name));
    Err(if names.is_empty() { error } else { error.help(format!("it has {}", names.join(", "))) })
}

struct Chooser<'a> {
    graph: &'a Graph,
    platform: &'a Platform,
    forced: BTreeMap<usize, String>,
    candidates: Vec<Vec<Candidate>>,
}

impl Chooser<'_> {
    fn for_platform(&self, member: &Member, allow_executable: bool) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for configuration in &member.manifest.configurations {
            let suffixes = &configuration.platforms;
            let fits =
                suffixes.is_empty() || suffixes.iter().any(|suffix| self.platform.matches(suffix));
            if fits
                && (allow_executable
                    || member.target_type(&configuration.name)? != TargetType::Executable)
            {
                names.push(configuration.name.clone());
            }
        }
        Ok(if names.is_empty() { vec![NONE.to_owned()] } else { names })
    }

    /// Lists a member's candidates, once its dependencies have theirs.
    fn list(&mut self, index: usize, allow_executable: bool) -> Result<()> {
        let member = &self.graph.members[index];
        let names = match self.forced.get(&index) {
            Some(name) => vec![name.clone()],
            None => self.for_platform(member, allow_executable)?,
        };
        let mut obstacle = None;
        for name in names {
            let mut accepts = BTreeMap::new();
            for &dependency in member.dependencies.values() {
                accepts.insert(dependency, self.accepted(member, &name, dependency)?);
            }
            match accepts.iter().find(|(_, names)| names.is_empty()) {
                Some((&dependency, _)) => drop(obstacle.get_or_insert((name, dependency))),
                None => self.candidates[index].push(Candidate { name, accepts }),
            }
        }
        match obstacle {
            Some((name, dependency)) if self.candidates[index].is_empty() => {
                Err(self.unusable(member, &name, dependency))
            }
            _ => Ok(()),
        }
    }

    fn requested<'m>(
        &self,
        member: &'m Member,
        configuration: &str,
        dependency: usize,
    ) -> Option<&'m String> {
        let name = &self.graph.members[dependency].name;
        let maps = member
            .settings(configuration)
            .rev()
            .filter_map(|settings| settings.maps.get(&Key::SubConfigurations));
        let mut entries = maps.flat_map(|groups| groups.values()).flatten();
        entries.find(|(package, _)| member.qualify(package) == *name).map(|(_, wanted)| wanted)
    }

    fn accepted(
        &self,
        member: &Member,
        configuration: &str,
        dependency: usize,
    ) -> Result<Vec<String>> {
        let possible = |mut names: Vec<String>| {
            names.retain(|name| {
                self.candidates[dependency].iter().any(|candidate| candidate.name == *name)
            });
            names
        };
        if let Some(name) =
            self.forced.get(&dependency).or(self.requested(member, configuration, dependency))
        {
            return Ok(possible(vec![name.clone()]));
        }
        let dependency = &self.graph.members[dependency];
        let libraries = possible(self.for_platform(dependency, false)?);
        Ok(if libraries.is_empty() {
            possible(self.for_platform(dependency, true)?)
        } else {
            libraries
        })
    }

    fn unusable(&self, member: &Member, configuration: &str, dependency: usize) -> Error {
        let wanted = self.requested(member, configuration, dependency).map_or("", String::as_str);
        let usable: Vec<_> =
            self.candidates[dependency].iter().map(|candidate| candidate.name.as_str()).collect();
        let position = member
            .settings(configuration)
            .rev()
            .find_map(|settings| settings.position(Key::SubConfigurations));
        let name = &self.graph.members[dependency].name;
        Error::input(format!("{} asks for the configuration `{wanted}` of {name}, which has no such one for this platform", member.name))
            .at(position)
            .help(format!("it has {}", usable.join(", ")))
    }

    fn narrow(mut self) -> Result<Vec<String>> {
        let members = &self.graph.members;
        let mut dependents = vec![Vec::new(); members.len()];
        for (index, member) in members.iter().enumerate() {
            member.dependencies.values().for_each(|&dependency| dependents[dependency].push(index));
        }
        let neighbours =
            |index: usize| members[index].dependencies.values().chain(&dependents[index]).copied();
        let mut unchecked: Vec<_> = (0..members.len()).rev().collect();
        for first in 0..members.len() {
            self.settle(&mut unchecked, &dependents)?;
            if self.candidates[first].len() > 1 {
                self.candidates[first].truncate(1);
                unchecked.extend(neighbours(first));
            }
        }
        self.settle(&mut unchecked, &dependents)?;
        Ok(self
            .candidates
            .into_iter()
            .filter_map(|left| Some(left.into_iter().next()?.name))
            .collect())
    }

    /// Drops candidates that have become impossible, and those that this makes impossible.
    fn settle(&mut self, unchecked: &mut Vec<usize>, dependents: &[Vec<usize>]) -> Result<()> {
        while let Some(index) = unchecked.pop() {
            let mut own = std::mem::take(&mut self.candidates[index]);
            let before = own.len();
            own.retain(|candidate| {
                let served = |(&dependency, names): (&usize, &Vec<String>)| {
                    self.candidates[dependency].iter().any(|other| names.contains(&other.name))
                };
                let accepted = |&dependent: &usize| {
                    self.candidates[dependent]
                        .iter()
                        .any(|other| other.accepts[&index].contains(&candidate.name))
                };
                candidate.accepts.iter().all(served) && dependents[index].iter().all(accepted)
            });
            if own.is_empty() {
                return Err(self.conflict(index, &dependents[index]));
            }
            if own.len() < before {
                unchecked.extend(
                    self.graph.members[index].dependencies.values().chain(&dependents[index]),
                );
            }
            self.candidates[index] = own;
        }
        Ok(())
    }

    fn conflict(&self, index: usize, dependents: &[usize]) -> Error {
        let name = &self.graph.members[index].name;
        let mut message = format!("no configuration of {name} suits all packages");
        for &dependent in dependents {
            let accepted =
                self.candidates[dependent].iter().flat_map(|candidate| &candidate.accepts[&index]);
            let accepted: indexmap::IndexSet<_> = accepted.map(String::as_str).collect();
            let accepted: Vec<_> = accepted.into_iter().collect();
            message += &format!(
                "\n  {} accepts {}",
                self.graph.members[dependent].name,
                accepted.join(", ")
            );
        }
        Error::failed(message)
            .help(format!("choose one with --override-config {name}/CONFIGURATION"))
    }
}
