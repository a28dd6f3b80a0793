//! Chooses versions with the PubGrub algorithm.
//!
//! PubGrub asks which variable to decide next, which value to try, and what that value requires.
//! `Solver` answers from the catalog and the policy, in the terms that `variables` describes.

use super::graph::{self, Choices};
use super::policy::{Policy, newest};
use super::requirement::{Requirement, Spec};
use super::summary::Summary;
use super::variables::{Value, Values, Variable};
use super::{Catalog, Failure, explain};
use crate::diagnostic::{Error, ErrorKind, Result};
use crate::lock::Choice;
use crate::recipe::{Version, base_name};
use pubgrub::{
    Dependencies, DependencyConstraints, DependencyProvider, External, PackageResolutionStatistics,
    PubGrubError,
};
use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

type Constraints = DependencyConstraints<Variable, Values>;

/// The input of one run of the solver.
pub struct Problem<'a> {
    pub root: &'a Arc<Summary>,
    /// The members of the root to start from.
    pub members: &'a [&'a str],
    pub policy: &'a Policy,
    pub catalog: &'a dyn Catalog,
    /// The folders and repositories, which stand whatever the ranges say.
    pub settled: &'a Choices,
    /// The choices of the last walk, among which the owners of settled folders are found.
    pub last_choices: &'a Choices,
}

/// What was learnt during one attempt.
#[derive(Default)]
pub struct Observations {
    /// The recipes that were looked at, by member and version.
    pub tried: BTreeMap<String, BTreeMap<Value, Arc<Summary>>>,
    /// How far from the root each member was first met.
    pub depths: BTreeMap<String, usize>,
    /// Optional members to take if they can be had.
    wanted: BTreeSet<String>,
    /// Pinned optional packages that may move, since the alternative is to drop them.
    moved: BTreeSet<String>,
}

/// The order in which variables are decided. What is decided first gets its way.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    /// Only one value is left.
    Forced,
    Pinned,
    WantedOption,
    Required,
    /// Late, so that nothing is declared absent while it might yet be needed.
    UnwantedOption,
    Base,
}

/// Answers PubGrub's questions.
struct Solver<'a> {
    problem: &'a Problem<'a>,
    /// Locked packages that may move, because there is no solution otherwise.
    loosened: BTreeSet<String>,
    observations: RefCell<Observations>,
}

/// Chooses a version of each package. The pinned versions are tried first, and if they all fit, no
/// registry is asked anything. Only pins that take part in a conflict may move.
pub fn solve(problem: &Problem) -> Result<BTreeMap<String, Version>, Failure> {
    let mut solver =
        Solver { problem, loosened: BTreeSet::new(), observations: RefCell::default() };
    loop {
        let proof = match pubgrub::resolve(&solver, Variable::Start, Value::Settled) {
            Ok(solution) => return Ok(solution.into_iter().filter_map(chosen_version).collect()),
            Err(PubGrubError::NoSolution(proof)) => proof,
            Err(
                PubGrubError::ErrorRetrievingDependencies { source, .. }
                | PubGrubError::ErrorChoosingVersion { source, .. }
                | PubGrubError::ErrorInShouldCancel(source),
            ) => return Err(source.into()),
        };
        let facts = explain::facts(&proof);
        let observations = solver.observations.take();
        if !solver.loosen_pins_in(&facts) {
            return Err(Failure::Unsatisfiable(explain::conflict(&facts, &observations, problem)?));
        }
    }
}

fn chosen_version(decision: (Variable, Value)) -> Option<(String, Version)> {
    match decision {
        (Variable::Base(name), Value::Version(version)) => Some((name, version)),
        _ => None,
    }
}

/// Dependencies that give each of these variables the same value.
fn all_equal_to(
    value: &Value,
    variables: impl IntoIterator<Item = Variable>,
) -> Dependencies<Variable, Values, String> {
    let exactly = |variable| (variable, Values::singleton(value.clone()));
    Dependencies::Available(variables.into_iter().map(exactly).collect())
}

impl Problem<'_> {
    pub fn is_settled(&self, base: &str) -> bool {
        base == self.root.name || self.settled.contains_key(base)
    }

    pub fn pinned(&self, base: &str) -> Option<&Version> {
        match self.policy.pinned(base)? {
            Choice::Version(version) => Some(version),
            _ => None,
        }
    }

    /// The values that meet a requirement. Returns `None` for a folder or a repository that is not
    /// settled yet, which the next walk will do.
    fn admitted(&self, requirement: &Requirement) -> Option<Values> {
        let base = requirement.base();
        let any_version = Values::strictly_higher_than(Value::Settled);
        if self.is_settled(base) {
            return Some(Values::singleton(Value::Settled));
        }
        if requirement.is_tool() {
            return Some(any_version);
        }
        let Spec::Range(range) = &requirement.spec else { return None };
        let (low, high) = range.bounds();
        let in_range =
            Values::from_range_bounds((low.map(Value::Version), high.map(Value::Version)))
                .intersection(&any_version);
        match self.policy.kept(requirement) {
            Some(Choice::Version(overriding)) if !range.matches(overriding) => {
                Some(in_range.union(&Values::singleton(Value::Version(overriding.clone()))))
            }
            _ => Some(in_range),
        }
    }
}

impl Solver<'_> {
    /// Lets the locked packages move that a proof found no version of. Returns whether any is new.
    fn loosen_pins_in(&mut self, facts: &[&explain::Fact]) -> bool {
        let mut any_is_new = false;
        for fact in facts {
            if let External::NoVersions(Variable::Member(name) | Variable::Optional(name), _) = fact
            {
                let base = base_name(name);
                if self.problem.pinned(base).is_some() && !self.problem.policy.holds(base) {
                    any_is_new |= self.loosened.insert(base.to_owned());
                }
            }
        }
        any_is_new
    }

    /// The recipe of one version of a package. The inner error says why that version cannot be
    /// used.
    fn summary(&self, base: &str, value: &Value) -> Result<Result<Arc<Summary>, String>> {
        let Problem { root, catalog, settled, last_choices, .. } = self.problem;
        match (value, settled.get(base)) {
            (Value::Version(version), _) => match catalog.preview(base, version) {
                // As in dub, a release whose recipe cannot be read is passed over.
                Err(error) if error.kind == ErrorKind::Input => Ok(Err(error.to_string())),
                summary => summary.map(Ok),
            },
            (_, Some(choice)) => {
                catalog.summary(base, choice, graph::owner(choice, last_choices)).map(Ok)
            }
            (_, None) => Ok(Ok(Arc::clone(root))),
        }
    }

    /// What one version of a member requires, in PubGrub's terms.
    fn constraints(&self, member: &str, value: &Value, summary: &Summary) -> Constraints {
        let mut constraints = Constraints::default();
        let mut require = |variable, values: &Values| {
            let known = constraints.entry(variable).or_insert_with(Values::full);
            *known = known.intersection(values);
        };
        let same_version = Values::singleton(value.clone());
        require(Variable::Base(base_name(member).to_owned()), &same_version);

        let mut observations = self.observations.borrow_mut();
        let depth = observations.depths.get(member).map_or(1, |depth| depth + 1);
        for requirement in summary.member(member).unwrap_or_default() {
            let name = &requirement.name;
            let base = requirement.base();
            observations.depths.entry(name.clone()).or_insert(depth);
            if base == summary.name {
                let is_used = requirement.is_required() || summary.member(name).is_some();
                if is_used && name != member {
                    require(Variable::Member(name.clone()), &same_version);
                }
                continue;
            }
            let Some(mut values) = self.problem.admitted(requirement) else { continue };
            let variable = if requirement.is_required() {
                Variable::Member(name.clone())
            } else if self.problem.is_settled(base) {
                Variable::IfAny(name.clone())
            } else {
                if self.problem.policy.wants(requirement) {
                    observations.wanted.insert(name.clone());
                }
                values = values.union(&Values::singleton(Value::Absent));
                Variable::Optional(name.clone())
            };
            require(variable, &values);
            require(Variable::Base(base.to_owned()), &values);
        }
        constraints
    }

    /// The pinned version, else the newest release, else the newest pre-release, else a branch.
    fn best_version(&self, base: &str, values: &Values) -> Result<Option<Version>> {
        let admits = |version: &Version| values.contains(&Value::Version(version.clone()));
        if let Some(pinned) = self.problem.pinned(base) {
            if admits(pinned) {
                return Ok(Some(pinned.clone()));
            }
            // An optional package must get the chance to move before it is dropped.
            let moved = &mut self.observations.borrow_mut().moved;
            if values.contains(&Value::Absent) {
                moved.insert(base.to_owned());
            }
            if !self.loosened.contains(base) && !moved.contains(base) {
                return Ok(None);
            }
        }
        let versions = self.problem.catalog.versions(base)?;
        let fitting = versions.iter().filter(|version| admits(version));
        let Some(best) = newest(fitting, self.problem.policy.prereleases) else { return Ok(None) };
        // A recipe that spells out build metadata gets that build if there is one.
        Ok(Some(match values.as_singleton() {
            Some(Value::Version(as_spelt)) => as_spelt.clone(),
            _ => best.clone(),
        }))
    }

    fn member_dependencies(
        &self,
        member: &str,
        value: &Value,
        may_lack_it: bool,
    ) -> Result<Dependencies<Variable, Values, String>> {
        let summary = match self.summary(base_name(member), value)? {
            Ok(summary) => summary,
            Err(reason) => {
                return Ok(Dependencies::Unavailable(format!("cannot be used: {reason}")));
            }
        };
        let has_member = summary.member(member).is_some();
        if may_lack_it {
            return Ok(all_equal_to(value, has_member.then(|| Variable::Member(member.into()))));
        }
        if !has_member {
            return Ok(Dependencies::Unavailable(format!("has no sub-package {member}")));
        }
        let constraints = self.constraints(member, value, &summary);
        let tried = &mut self.observations.borrow_mut().tried;
        tried.entry(member.to_owned()).or_default().insert(value.clone(), summary);
        Ok(Dependencies::Available(constraints))
    }
}

impl DependencyProvider for Solver<'_> {
    type P = Variable;
    type V = Value;
    type VS = Values;
    type M = String;
    type Err = Error;
    /// Among equals, what is nearer to the root goes first, and then the name decides.
    type Priority = Reverse<(Precedence, usize, Variable)>;

    fn prioritize(
        &self,
        variable: &Variable,
        values: &Values,
        _: &PackageResolutionStatistics,
    ) -> Self::Priority {
        let (Variable::Member(name) | Variable::Optional(name) | Variable::IfAny(name)) = variable
        else {
            return Reverse((Precedence::Base, 0, variable.clone()));
        };
        let observations = self.observations.borrow();
        let is_optional = values.contains(&Value::Absent);
        let pinned = self.problem.pinned(base_name(name)).cloned().map(Value::Version);
        let precedence = if is_optional && !observations.wanted.contains(name) {
            Precedence::UnwantedOption
        } else if values.as_singleton().is_some() {
            Precedence::Forced
        } else if pinned.is_some_and(|pinned| values.contains(&pinned)) {
            Precedence::Pinned
        } else if is_optional {
            Precedence::WantedOption
        } else {
            Precedence::Required
        };
        let depth = observations.depths.get(name).copied().unwrap_or(0);
        Reverse((precedence, depth, variable.clone()))
    }

    fn choose_version(&self, variable: &Variable, values: &Values) -> Result<Option<Value>> {
        let absent = values.contains(&Value::Absent).then_some(Value::Absent);
        let settled = values.contains(&Value::Settled).then_some(Value::Settled);
        let name = match variable {
            Variable::Start => return Ok(settled),
            Variable::Base(_) | Variable::IfAny(_) => {
                return Ok(absent.or(values.as_singleton().cloned()));
            }
            Variable::Member(name) | Variable::Optional(name) => name,
        };
        if absent.is_some() && !self.observations.borrow().wanted.contains(name) {
            Ok(absent)
        } else if self.problem.is_settled(base_name(name)) {
            Ok(settled)
        } else {
            Ok(self.best_version(base_name(name), values)?.map(Value::Version).or(absent))
        }
    }

    fn get_dependencies(
        &self,
        variable: &Variable,
        value: &Value,
    ) -> Result<Dependencies<Variable, Values, String>> {
        match variable {
            Variable::Start => {
                let members = self.problem.members.iter();
                Ok(all_equal_to(value, members.map(|&name| Variable::Member(name.into()))))
            }
            Variable::Base(_) => Ok(all_equal_to(value, [])),
            Variable::Optional(name) => {
                let member = (*value != Value::Absent).then(|| Variable::IfAny(name.clone()));
                let base = Variable::Base(base_name(name).into());
                Ok(all_equal_to(value, member.into_iter().chain([base])))
            }
            Variable::IfAny(name) => self.member_dependencies(name, value, true),
            Variable::Member(name) => self.member_dependencies(name, value, false),
        }
    }
}
