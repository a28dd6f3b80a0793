//! Chooses one configuration for each package, with the outcome that dub's choice has.
//!
//! A configuration stays possible while each dependency has one that it accepts, and each
//! dependent has one that accepts it. When nothing more falls away, the first package that still
//! has several keeps its first.

use super::graph::{Graph, Member};
use super::package_id::{PackageId, PerPackage};
use crate::diagnostic::{Error, Result};
use crate::plan::settings::TargetType;
use crate::recipe::{Key, Platform};
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashSet};

/// Stands for the configuration of a package that has none for this platform.
const NONE: &str = "";

/// What the user, or the command, says about configurations.
pub struct ConfigurationRequest<'a> {
    /// The root's configuration, if the user named one.
    pub root: Option<&'a str>,
    /// Whether an unnamed configuration of the root may be a program.
    pub allow_executable: bool,
    /// Package names with the configuration that each must have.
    pub overrides: &'a [(String, String)],
}

/// A configuration that is still possible.
struct Candidate {
    name: String,
    accepts: BTreeMap<PackageId, Accepted>,
}

/// The configurations of one dependency that a candidate accepts.
#[derive(PartialEq, Eq, Hash)]
enum Accepted {
    /// Those in `Offer::usual`.
    Usual,
    Only(String),
}

/// The configurations that a package has to offer before any is ruled out.
#[derive(Default)]
struct Offer {
    all: HashSet<String>,
    /// What a dependent accepts if it asks for none: the libraries, if there are any.
    usual: IndexSet<String>,
}

/// The configuration of each member.
pub fn choose(
    graph: &Graph,
    platform: &Platform,
    request: &ConfigurationRequest,
) -> Result<PerPackage<String>> {
    let mut forced = BTreeMap::new();
    for (name, configuration) in request.overrides {
        let package = graph.id_of(&graph.root().qualify(name)).ok_or_else(|| {
            Error::input(format!("--override-config names {name}, which is not part of this build"))
        })?;
        forced.insert(package, known(&graph.members[package], configuration)?);
    }
    if let Some(name) = request.root {
        forced.insert(PackageId::ROOT, known(graph.root(), name)?);
    }
    let candidates = graph.members.map(|_| Vec::new());
    let offers = graph.members.map(|_| Offer::default());
    let mut chooser = Chooser { graph, platform, forced, candidates, offers };
    let dependencies = |id: PackageId| graph.members[id].dependencies.values().copied().collect();
    for package in walk(&dependencies).dependencies_first {
        chooser.list(package, package != PackageId::ROOT || request.allow_executable)?;
    }
    chooser.narrow()
}

/// The packages below the root, in the two orders of a depth-first walk.
pub struct WalkOrder {
    /// As the walk enters them, so each comes after the package that first led to it.
    pub parents_first: Vec<PackageId>,
    /// As the walk leaves them, so each comes after all of its dependencies.
    pub dependencies_first: Vec<PackageId>,
}

/// Walks depth first from the root. `edges` gives the dependencies of a package.
pub fn walk(edges: &dyn Fn(PackageId) -> Vec<PackageId>) -> WalkOrder {
    let mut parents_first = vec![PackageId::ROOT];
    let mut dependencies_first = Vec::new();
    let mut met = HashSet::new();
    let mut stack = vec![(PackageId::ROOT, edges(PackageId::ROOT).into_iter())];
    while let Some((node, rest)) = stack.last_mut() {
        match rest.find(|&next| met.insert(next)) {
            Some(next) => {
                parents_first.push(next);
                stack.push((next, edges(next).into_iter()));
            }
            None => {
                dependencies_first.push(*node);
                stack.pop();
            }
        }
    }
    WalkOrder { parents_first, dependencies_first }
}

/// Returns the name if the package has a configuration of that name.
fn known(member: &Member, name: &str) -> Result<String> {
    if member.configuration(name).is_some() {
        return Ok(name.to_owned());
    }
    let names: Vec<_> =
        member.manifest.configurations.iter().map(|own| own.name.as_str()).collect();
    let error = Error::input(format!("{} has no configuration `{name}`", member.name));
    Err(if names.is_empty() { error } else { error.help(format!("it has {}", names.join(", "))) })
}

impl Offer {
    fn meets(&self, accepted: &Accepted) -> bool {
        match accepted {
            Accepted::Usual => !self.usual.is_empty(),
            Accepted::Only(name) => self.all.contains(name),
        }
    }

    /// The ways of accepting that cover one of the package's configurations.
    fn ways_to(&self, name: &str) -> impl Iterator<Item = Accepted> + use<> {
        let usual = self.usual.contains(name).then_some(Accepted::Usual);
        usual.into_iter().chain([Accepted::Only(name.to_owned())])
    }
}

/// Holds each package's candidates while they are listed and then narrowed to one.
struct Chooser<'a> {
    graph: &'a Graph,
    platform: &'a Platform,
    /// The configurations that the command line names.
    forced: BTreeMap<PackageId, String>,
    candidates: PerPackage<Vec<Candidate>>,
    offers: PerPackage<Offer>,
}

impl Chooser<'_> {
    /// The names of a package's configurations that fit the platform, in written order.
    fn for_platform(&self, member: &Member, allow_executable: bool) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for configuration in &member.manifest.configurations {
            let suffixes = &configuration.platforms;
            let fits =
                suffixes.is_empty() || suffixes.iter().any(|suffix| self.platform.matches(suffix));
            if !fits {
                continue;
            }
            if allow_executable
                || member.target_type(&configuration.name)? != TargetType::Executable
            {
                names.push(configuration.name.clone());
            }
        }
        Ok(if names.is_empty() { vec![NONE.to_owned()] } else { names })
    }

    /// Lists a member's candidates, once its dependencies have theirs.
    fn list(&mut self, package: PackageId, allow_executable: bool) -> Result<()> {
        let member = &self.graph.members[package];
        let names = match self.forced.get(&package) {
            Some(name) => vec![name.clone()],
            None => self.for_platform(member, allow_executable)?,
        };
        let mut obstacle = None;
        for name in names {
            let mut accepts = BTreeMap::new();
            for &dependency in member.dependencies.values() {
                accepts.insert(dependency, self.accepted(member, &name, dependency));
            }
            let unmet = accepts.iter().find(|(id, accepted)| !self.offers[**id].meets(accepted));
            if let Some((&dependency, _)) = unmet {
                obstacle.get_or_insert((name, dependency));
            } else {
                self.candidates[package].push(Candidate { name, accepts });
            }
        }
        match obstacle {
            Some((name, dependency)) if self.candidates[package].is_empty() => {
                Err(self.unusable(member, &name, dependency))
            }
            _ if package == PackageId::ROOT => Ok(()),
            _ => self.make_offer(package),
        }
    }

    fn make_offer(&mut self, package: PackageId) -> Result<()> {
        let all: HashSet<_> = self.candidates[package].iter().map(|own| own.name.clone()).collect();
        let possible = |allow_executable| -> Result<IndexSet<_>> {
            let names = self.for_platform(&self.graph.members[package], allow_executable)?;
            Ok(names.into_iter().filter(|name| all.contains(name)).collect())
        };
        let libraries = possible(false)?;
        let usual = if libraries.is_empty() { possible(true)? } else { libraries };
        self.offers[package] = Offer { all, usual };
        Ok(())
    }

    /// The configuration that `subConfigurations` asks of a dependency, if it asks for one.
    fn requested<'m>(
        &self,
        member: &'m Member,
        configuration: &str,
        dependency: PackageId,
    ) -> Option<&'m String> {
        let name = &self.graph.members[dependency].name;
        let maps = member
            .settings(configuration)
            .rev()
            .filter_map(|settings| settings.maps.get(&Key::SubConfigurations));
        let mut entries = maps.flat_map(|groups| groups.values()).flatten();
        entries.find(|(package, _)| member.qualify(package) == *name).map(|(_, wanted)| wanted)
    }

    fn accepted(&self, member: &Member, configuration: &str, dependency: PackageId) -> Accepted {
        let named =
            self.forced.get(&dependency).or(self.requested(member, configuration, dependency));
        named.cloned().map_or(Accepted::Usual, Accepted::Only)
    }

    fn unusable(&self, member: &Member, configuration: &str, dependency: PackageId) -> Error {
        let wanted = self.requested(member, configuration, dependency).map_or("", String::as_str);
        let usable: Vec<_> =
            self.candidates[dependency].iter().map(|candidate| candidate.name.as_str()).collect();
        let position = member
            .settings(configuration)
            .rev()
            .find_map(|settings| settings.position(Key::SubConfigurations));
        let name = &self.graph.members[dependency].name;
        let message = format!(
            "{} asks for the configuration `{wanted}` of {name}, \
             which has no such one for this platform",
            member.name
        );
        Error::input(message).at(position).help(format!("it has {}", usable.join(", ")))
    }

    /// Gives each package in turn its first candidate, and drops whatever that rules out.
    fn narrow(mut self) -> Result<PerPackage<String>> {
        let members = &self.graph.members;
        let mut dependents = members.map(|_| Vec::new());
        for (package, member) in members.with_ids() {
            for &dependency in member.dependencies.values() {
                dependents[dependency].push(package);
            }
        }
        let neighbours = |package: PackageId| {
            members[package].dependencies.values().chain(&dependents[package]).copied()
        };
        let mut unchecked: Vec<_> = members.ids().rev().collect();
        for first in members.ids() {
            self.settle(&mut unchecked, &dependents)?;
            if self.candidates[first].len() > 1 {
                self.candidates[first].truncate(1);
                unchecked.extend(neighbours(first));
            }
        }
        self.settle(&mut unchecked, &dependents)?;
        Ok(self.candidates.map(|left| left.first().map_or(NONE, |first| &first.name).to_owned()))
    }

    /// Drops candidates that have become impossible, and those that this makes impossible.
    fn settle(
        &mut self,
        unchecked: &mut Vec<PackageId>,
        dependents: &PerPackage<Vec<PackageId>>,
    ) -> Result<()> {
        while let Some(package) = unchecked.pop() {
            let mut own = std::mem::take(&mut self.candidates[package]);
            let before = own.len();
            for &dependency in self.graph.members[package].dependencies.values() {
                let offer = &self.offers[dependency];
                let left = self.candidates[dependency].iter();
                let served: HashSet<_> =
                    left.flat_map(|other| offer.ways_to(&other.name)).collect();
                own.retain(|candidate| served.contains(&candidate.accepts[&dependency]));
            }
            for &dependent in &dependents[package] {
                let accepted = self.accepted_by(dependent, package);
                let offer = &self.offers[package];
                own.retain(|candidate| {
                    offer.ways_to(&candidate.name).any(|way| accepted.contains(&way))
                });
            }
            if own.is_empty() {
                return Err(self.conflict(package, &dependents[package]));
            }
            if own.len() < before {
                unchecked.extend(
                    self.graph.members[package].dependencies.values().chain(&dependents[package]),
                );
            }
            self.candidates[package] = own;
        }
        Ok(())
    }

    /// What the remaining candidates of a dependent accept of a package.
    fn accepted_by(&self, dependent: PackageId, package: PackageId) -> IndexSet<&Accepted> {
        self.candidates[dependent].iter().map(|candidate| &candidate.accepts[&package]).collect()
    }

    fn conflict(&self, package: PackageId, dependents: &[PackageId]) -> Error {
        let name = &self.graph.members[package].name;
        let mut message = format!("no configuration of {name} suits all packages");
        for &dependent in dependents {
            let mut accepted = IndexSet::new();
            for way in self.accepted_by(dependent, package) {
                match way {
                    Accepted::Usual => {
                        accepted.extend(self.offers[package].usual.iter().map(String::as_str))
                    }
                    Accepted::Only(name) => accepted.extend([name.as_str()]),
                }
            }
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
