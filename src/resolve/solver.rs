//! Chooses registry versions with PubGrub.
//!
//! Each member of a package is a PubGrub package of its own, since requiring `a:b` does not bring
//! in what `a` requires. Folders and repositories are settled before, and have the version `Only`.

use super::graph::{self, Choices};
use super::policy::Policy;
use super::summary::{Need, Requirement, Summary, Want};
use super::{Catalog, Failure, explain};
use crate::diagnostic::{Error, ErrorKind, Result};
use crate::lock::Choice;
use crate::recipe::{Version, base_name};
use pubgrub::{
    Dependencies, DependencyConstraints, DependencyProvider, External, PackageResolutionStatistics,
    PubGrubError, Ranges,
};
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    Start,
    Member(String),
    /// A member that is required only if its package is in the graph. It may be `Absent`.
    Optional(String),
    /// A member of a package that is in the graph, if that version has it.
    IfAny(String),
    /// Ties all the members of a package to one version.
    Base(String),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pick {
    Absent,
    Only,
    Version(Version),
}

pub type Picks = Ranges<Pick>;
type Constraints = DependencyConstraints<Part, Picks>;

pub struct Problem<'a> {
    pub root: &'a Arc<Summary>,
    pub members: &'a [&'a str],
    pub policy: &'a Policy,
    pub catalog: &'a dyn Catalog,
    /// Names that are settled whatever their ranges say.
    pub fixed: &'a Choices,
    /// The last graph, in which the owners of settled folders are found.
    pub last: &'a Choices,
}

/// What was learnt during one attempt.
#[derive(Default)]
pub struct Notes {
    /// The recipes that were looked at, by member and version.
    pub tried: BTreeMap<String, BTreeMap<Pick, Arc<Summary>>>,
    /// How far from the root each member was first met.
    pub depths: BTreeMap<String, usize>,
    /// Optional members to take if they can be had.
    wanted: BTreeSet<String>,
    /// Pinned packages that moved rather than be dropped.
    moved: BTreeSet<String>,
}

/// What is decided first gets its way.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Forced,
    Pinned,
    WantedOption,
    Required,
    /// Late, so that nothing is declared absent while it might yet be needed.
    UnwantedOption,
    Base,
}

struct Solver<'a> {
    problem: &'a Problem<'a>,
    /// Locked packages that may move, because there is no solution otherwise.
    loosened: BTreeSet<String>,
    notes: RefCell<Notes>,
}

/// With every pin in place no registry is asked anything. Only pins that take part in a conflict
/// are loosened, and even those are tried first.
pub fn solve(problem: &Problem) -> Result<BTreeMap<String, Version>, Failure> {
    let mut solver = Solver { problem, loosened: BTreeSet::new(), notes: RefCell::default() };
    loop {
        let proof = match pubgrub::resolve(&solver, Part::Start, Pick::Only) {
            Ok(solution) => return Ok(solution.into_iter().filter_map(registry_version).collect()),
            Err(PubGrubError::NoSolution(proof)) => proof,
            Err(
                PubGrubError::ErrorRetrievingDependencies { source, .. }
                | PubGrubError::ErrorChoosingVersion { source, .. }
                | PubGrubError::ErrorInShouldCancel(source),
            ) => return Err(source.into()),
        };
        let (facts, notes) = (explain::facts(&proof), solver.notes.take());
        let blocking = facts.iter().filter_map(|fact| match fact {
            External::NoVersions(Part::Member(name) | Part::Optional(name), _) => {
                Some(base_name(name))
            }
            _ => None,
        });
        let locked = |name: &&str| problem.pinned(name).is_some() && !problem.policy.holds(name);
        let before = solver.loosened.len();
        solver.loosened.extend(blocking.filter(locked).map(str::to_owned));
        if solver.loosened.len() == before {
            return Err(Failure::Unsatisfiable(explain::conflict(&facts, &notes, problem)?));
        }
    }
}

fn registry_version(chosen: (Part, Pick)) -> Option<(String, Version)> {
    match chosen {
        (Part::Base(name), Pick::Version(version)) => Some((name, version)),
        _ => None,
    }
}

impl Problem<'_> {
    pub fn is_settled(&self, base: &str) -> bool {
        base == self.root.name || self.fixed.contains_key(base)
    }

    pub fn pinned(&self, base: &str) -> Option<&Version> {
        match &self.policy.pins.get(base)?.choice {
            Choice::Registry(version) => Some(version),
            _ => None,
        }
    }

    /// The versions that meet a requirement. `None` for a folder or a repository that is not
    /// settled yet: the next walk does that.
    fn admitted(&self, requirement: &Requirement) -> Option<Picks> {
        let (base, any) = (requirement.base(), Picks::strictly_higher_than(Pick::Only));
        let range = match &requirement.want {
            _ if self.is_settled(base) => return Some(Picks::singleton(Pick::Only)),
            _ if requirement.need == Need::Hook => return Some(any),
            Want::Range(range) => range,
            _ => return None,
        };
        let (low, high) = range.bounds();
        let picks = Picks::from_range_bounds((low.map(Pick::Version), high.map(Pick::Version)));
        let picks = picks.intersection(&any);
        match self.policy.kept(requirement).and(self.pinned(base)) {
            Some(pinned) if !range.matches(pinned) => {
                Some(picks.union(&Picks::singleton(Pick::Version(pinned.clone()))))
            }
            _ => Some(picks),
        }
    }
}

impl Solver<'_> {
    /// The inner error is the reason why this version cannot be used.
    fn summary(&self, base: &str, pick: &Pick) -> Result<Result<Arc<Summary>, String>> {
        let Problem { root, catalog, fixed, last, .. } = self.problem;
        match (pick, fixed.get(base)) {
            (Pick::Version(version), _) => match catalog.preview(base, version) {
                // As in dub, a release whose recipe cannot be read is passed over.
                Err(error) if error.kind == ErrorKind::Input => Ok(Err(error.to_string())),
                summary => summary.map(Ok),
            },
            (_, Some(choice)) => catalog.summary(base, choice, graph::owner(choice, last)).map(Ok),
            (_, None) => Ok(Ok(Arc::clone(root))),
        }
    }

    fn constraints(&self, member: &str, pick: &Pick, summary: &Summary) -> Constraints {
        let mut constraints = Constraints::default();
        let mut require = |part, picks: &Picks| {
            let known = constraints.entry(part).or_insert_with(Picks::full);
            *known = known.intersection(picks);
        };
        let same = Picks::singleton(pick.clone());
        require(Part::Base(base_name(member).to_owned()), &same);
        let mut notes = self.notes.borrow_mut();
        let depth = notes.depths.get(member).map_or(1, |depth| depth + 1);
        for requirement in summary.member(member).unwrap_or_default() {
            let (Requirement { name, need, .. }, base) = (requirement, requirement.base());
            notes.depths.entry(name.clone()).or_insert(depth);
            if base == summary.name {
                if name != member && (*need == Need::Required || summary.member(name).is_some()) {
                    require(Part::Member(name.clone()), &same);
                }
                continue;
            }
            let Some(picks) = self.problem.admitted(requirement) else { continue };
            let (part, picks) = match need {
                Need::Required => (Part::Member(name.clone()), picks),
                _ if self.problem.is_settled(base) => (Part::IfAny(name.clone()), picks),
                _ => {
                    notes
                        .wanted
                        .extend(self.problem.policy.wants(requirement).then(|| name.clone()));
                    (Part::Optional(name.clone()), picks.union(&Picks::singleton(Pick::Absent)))
                }
            };
            require(part, &picks);
            require(Part::Base(base.to_owned()), &picks);
        }
        constraints
    }

    /// The newest release, else the newest pre-release, else a branch.
    fn best(&self, base: &str, picks: &Picks) -> Result<Option<Version>> {
        let admits = |version: &Version| picks.contains(&Pick::Version(version.clone()));
        if let Some(pinned) = self.problem.pinned(base) {
            if admits(pinned) {
                return Ok(Some(pinned.clone()));
            }
            // An optional package must get the chance to move before it is dropped.
            let moved = &mut self.notes.borrow_mut().moved;
            moved.extend(picks.contains(&Pick::Absent).then(|| base.to_owned()));
            if !self.loosened.contains(base) && !moved.contains(base) {
                return Ok(None);
            }
        }
        let versions = self.problem.catalog.versions(base)?;
        let fitting = versions.iter().filter(|version| admits(version));
        let best = fitting.max_by_key(|version| (!version.is_prerelease(), *version));
        // A recipe that spells out build metadata gets that build if there is one.
        Ok(best.map(|best| match picks.as_singleton() {
            Some(Pick::Version(spelt)) => spelt.clone(),
            _ => best.clone(),
        }))
    }
}

impl DependencyProvider for Solver<'_> {
    type P = Part;
    type V = Pick;
    type VS = Picks;
    type M = String;
    type Err = Error;
    type Priority = Reverse<(Turn, usize, Part)>;

    fn prioritize(
        &self,
        part: &Part,
        picks: &Picks,
        _: &PackageResolutionStatistics,
    ) -> Self::Priority {
        let (Part::Member(name) | Part::Optional(name) | Part::IfAny(name)) = part else {
            return Reverse((Turn::Base, 0, part.clone()));
        };
        let notes = self.notes.borrow();
        let pinned = self.problem.pinned(base_name(name)).cloned().map(Pick::Version);
        let turn = match (picks.contains(&Pick::Absent), notes.wanted.contains(name)) {
            (true, false) => Turn::UnwantedOption,
            _ if picks.as_singleton().is_some() => Turn::Forced,
            _ if pinned.is_some_and(|pinned| picks.contains(&pinned)) => Turn::Pinned,
            (true, true) => Turn::WantedOption,
            (false, _) => Turn::Required,
        };
        Reverse((turn, notes.depths.get(name).copied().unwrap_or(0), part.clone()))
    }

    fn choose_version(&self, part: &Part, picks: &Picks) -> Result<Option<Pick>> {
        let absent = picks.contains(&Pick::Absent).then_some(Pick::Absent);
        let only = picks.contains(&Pick::Only).then_some(Pick::Only);
        let name = match part {
            Part::Start => return Ok(only),
            Part::Base(_) | Part::IfAny(_) => return Ok(absent.or(picks.as_singleton().cloned())),
            Part::Member(name) | Part::Optional(name) => name,
        };
        if absent.is_some() && !self.notes.borrow().wanted.contains(name) {
            Ok(absent)
        } else if self.problem.is_settled(base_name(name)) {
            Ok(only)
        } else {
            Ok(self.best(base_name(name), picks)?.map(Pick::Version).or(absent))
        }
    }

    fn get_dependencies(
        &self,
        part: &Part,
        pick: &Pick,
    ) -> Result<Dependencies<Part, Picks, String>> {
        let same = |parts: Vec<Part>| {
            let exact = |part| (part, Picks::singleton(pick.clone()));
            Ok(Dependencies::Available(parts.into_iter().map(exact).collect()))
        };
        let member = match part {
            Part::Start => {
                return same(
                    self.problem.members.iter().map(|&name| Part::Member(name.into())).collect(),
                );
            }
            Part::Base(_) => return same(Vec::new()),
            Part::Optional(name) => {
                let member = (*pick != Pick::Absent).then(|| Part::IfAny(name.clone()));
                return same(
                    member.into_iter().chain([Part::Base(base_name(name).into())]).collect(),
                );
            }
            Part::Member(name) | Part::IfAny(name) => name,
        };
        let summary = match self.summary(base_name(member), pick)? {
            Ok(summary) => summary,
            Err(reason) => {
                return Ok(Dependencies::Unavailable(format!("cannot be used: {reason}")));
            }
        };
        match (part, summary.member(member)) {
            (Part::IfAny(_), found) => {
                same(Vec::from_iter(found.map(|_| Part::Member(member.clone()))))
            }
            (_, None) => Ok(Dependencies::Unavailable(format!("has no sub-package {member}"))),
            (_, Some(_)) => {
                let constraints = self.constraints(member, pick, &summary);
                self.notes
                    .borrow_mut()
                    .tried
                    .entry(member.clone())
                    .or_default()
                    .insert(pick.clone(), summary);
                Ok(Dependencies::Available(constraints))
            }
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start => Ok(()),
            Self::Member(name) | Self::Optional(name) | Self::IfAny(name) | Self::Base(name) => {
                f.write_str(name)
            }
        }
    }
}

impl fmt::Display for Pick {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent | Self::Only => Ok(()),
            Self::Version(version) => version.fmt(f),
        }
    }
}
