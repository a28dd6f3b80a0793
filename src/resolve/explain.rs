//! Says in a few lines why there is no solution, in the words of the recipes.
//!
//! PubGrub's proof speaks of the solver's variables. This module maps the facts in it back to the
//! requirements behind them, finds the packages at the heart of the conflict, and lists the
//! requirements that lead to those.

use super::requirement::{Requirement, Spec};
use super::solver::{Observations, Problem};
use super::variables::{Value, Values, Variable};
use crate::diagnostic::{Error, Result};
use crate::recipe::{Version, base_name};
use pubgrub::{DerivationTree, External};
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// The most edges of the graph that a message shows.
const MAX_EDGES: usize = 6;
/// Past this many items, a list shows only its ends.
const MAX_LISTED: usize = 3;

/// Something that the solver was told, as opposed to something that it derived.
pub type Fact = External<Variable, Values, String>;

/// What each version of one member requires of another member.
type Edge<'a> = BTreeMap<&'a Value, Vec<&'a Requirement>>;
/// The edges that take part in a conflict, by the names of their two members.
type Edges<'a> = BTreeMap<(&'a str, &'a str), Edge<'a>>;
/// The packages at the heart of a conflict, each with what there is to say of its versions.
type Causes<'a> = BTreeMap<&'a str, Vec<String>>;

/// The facts that a proof rests on. Proofs share their parts, and each is visited once.
pub fn facts(proof: &DerivationTree<Variable, Values, String>) -> Vec<&Fact> {
    let mut facts = Vec::new();
    let mut pending = vec![proof];
    let mut visited = HashSet::new();
    while let Some(step) = pending.pop() {
        if !visited.insert(std::ptr::from_ref(step)) {
            continue;
        }
        match step {
            DerivationTree::External(fact) => facts.push(fact),
            DerivationTree::Derived(derived) => {
                pending.extend([&*derived.cause1, &*derived.cause2]);
            }
        }
    }
    facts
}

/// The error for a problem that has no solution.
pub fn conflict(facts: &[&Fact], observations: &Observations, problem: &Problem) -> Result<Error> {
    let edges = edges(facts, observations);
    let mut asked_of = BTreeMap::<&str, Vec<&Requirement>>::new();
    for requirement in edges.values().flat_map(Edge::values).flatten() {
        asked_of.entry(requirement.base()).or_default().push(requirement);
    }

    let mut causes = unusable_versions(facts);
    let mut suggestion = None;
    for (&base, asked) in &asked_of {
        if let Some(offered) = insufficient_versions(base, asked, problem)? {
            if offered.is_empty() && suggestion.is_none() {
                suggestion = problem.catalog.similar_name(base);
            }
            causes.entry(base).or_default().push(describe_offer(base, offered, problem));
        } else if is_contested(asked) {
            causes.entry(base).or_default();
        }
    }
    if causes.is_empty() {
        causes.extend(asked_of.keys().map(|&base| (base, Vec::new())));
    }

    let names = causes.keys().take(MAX_LISTED).copied().collect::<Vec<_>>().join(" or ");
    let lines = lines(&edges, &causes, observations).join("\n  ");
    let mut at_the_heart = causes.keys().filter_map(|base| asked_of.get(base)).flatten();
    let position = at_the_heart.find_map(|asked| asked.position.clone());
    let error = Error::failed(format!("no version of {names} fits:\n  {lines}")).at(position);

    let held = asked_of.keys().find(|base| problem.policy.holds(base));
    Ok(match (suggestion, held) {
        (Some(similar), _) => error.help(format!("did you mean {similar}?")),
        (None, Some(name)) => {
            error.help(format!("dub.selections.json holds {name}; `--update {name}` lets it move"))
        }
        (None, None) => error,
    })
}

/// Edges into the causes are the last to be cut. Those that remain are listed from the root down.
fn lines(edges: &Edges, causes: &Causes, observations: &Observations) -> Vec<String> {
    let depth = |member: &str| observations.depths.get(member).copied().unwrap_or(0);
    let mut shown: Vec<_> = edges.iter().collect();
    shown.sort_by_key(|((from, to), _)| (!causes.contains_key(base_name(to)), depth(from)));
    shown.truncate(MAX_EDGES);
    shown.sort_by_key(|((from, _), _)| depth(from));

    let mut lines: Vec<_> =
        shown.iter().flat_map(|((from, to), edge)| describe_edge(from, to, edge)).collect();
    lines.extend(causes.values().flatten().take(MAX_LISTED).cloned());
    let hidden = edges.len() - shown.len();
    if hidden > 0 {
        lines.push(format!("({hidden} more on the way are not shown)"));
    }
    lines
}

/// The requirements behind the proof's dependencies.
fn edges<'a>(facts: &[&Fact], observations: &'a Observations) -> Edges<'a> {
    let mut edges = Edges::new();
    for fact in facts {
        let External::FromDependencyOf(Variable::Member(from), values, to, _) = fact else {
            continue;
        };
        let tried = observations.tried.get(from).into_iter().flatten();
        for (value, summary) in tried.filter(|(value, _)| values.contains(value)) {
            let requirements = summary.member(from).unwrap_or_default();
            for asked in requirements.iter().filter(|asked| leads_to(asked, to)) {
                let edge = edges.entry((&asked.from, &asked.name)).or_default();
                edge.entry(value).or_default().push(asked);
            }
        }
    }
    edges
}

/// Whether a requirement between two packages is what constrains this variable.
fn leads_to(asked: &Requirement, variable: &Variable) -> bool {
    if asked.is_internal() || asked.is_tool() {
        return false;
    }
    match variable {
        Variable::Member(name) | Variable::Optional(name) | Variable::IfAny(name) => {
            asked.name == *name
        }
        Variable::Base(name) => asked.base() == name,
        Variable::Start => false,
    }
}

/// Whether different packages want different things of one.
fn is_contested(asked: &[&Requirement]) -> bool {
    let first = asked[0];
    let has_several_dependents = asked.iter().any(|other| other.from != first.from);
    let has_several_specs =
        asked.iter().any(|other| other.spec.to_string() != first.spec.to_string());
    has_several_dependents && has_several_specs
}

/// The versions that were passed over, with the reasons.
fn unusable_versions<'a>(facts: &[&'a Fact]) -> Causes<'a> {
    let mut by_reason = BTreeMap::<_, BTreeSet<_>>::new();
    for fact in facts {
        if let External::Custom(Variable::Member(name) | Variable::IfAny(name), values, reason) =
            fact
        {
            by_reason.entry((base_name(name), reason)).or_default().extend(values.as_singleton());
        }
    }
    let mut causes = Causes::new();
    for ((base, reason), values) in by_reason {
        let subject = with_versions(base, &Vec::from_iter(values));
        causes.entry(base).or_default().push(format!("{subject} {reason}"));
    }
    causes
}

/// The versions that there are of a package, if one of its ranges holds none of them.
fn insufficient_versions(
    base: &str,
    asked: &[&Requirement],
    problem: &Problem,
) -> Result<Option<Vec<Version>>> {
    let suffice = |versions: &[Version]| {
        asked.iter().all(|asked| match &asked.spec {
            Spec::Range(range) => versions.iter().any(|version| range.matches(version)),
            _ => true,
        })
    };
    let pin_suffices = problem.pinned(base).map(std::slice::from_ref).is_some_and(suffice);
    if pin_suffices || problem.is_settled(base) || problem.policy.holds(base) {
        return Ok(None);
    }
    let versions = problem.catalog.versions(base)?;
    Ok((versions.is_empty() || !suffice(&versions)).then_some(versions))
}

fn describe_offer(base: &str, mut versions: Vec<Version>, problem: &Problem) -> String {
    if versions.is_empty() {
        return format!("no registry has {base} ({})", problem.catalog.registries());
    }
    if versions.iter().any(|version| !version.is_branch()) {
        versions.retain(|version| !version.is_branch());
    }
    versions.sort();
    format!("the registry has {base} {}", abridged(&versions))
}

/// One line for each thing that is asked, or one line for all if there are many.
fn describe_edge(from: &str, to: &str, edge: &Edge) -> Vec<String> {
    let mut groups = Vec::<(String, Vec<&Value>)>::new();
    for (value, asked) in edge {
        let specs: BTreeSet<_> = asked.iter().map(|asked| asked.spec.to_string()).collect();
        let specs = Vec::from_iter(specs).join(" and ");
        match groups.iter_mut().find(|(known, _)| *known == specs) {
            Some((_, values)) => values.push(value),
            None => groups.push((specs, vec![value])),
        }
    }
    if groups.len() > 2 {
        let all_specs: Vec<_> = groups.iter().map(|(specs, _)| specs).collect();
        groups = vec![(abridged(&all_specs), edge.keys().copied().collect())];
    }
    groups
        .iter()
        .map(|(specs, values)| format!("{} requires {to} {specs}", with_versions(from, values)))
        .collect()
}

fn with_versions(name: &str, values: &[&Value]) -> String {
    format!("{name} {}", abridged(values)).trim_end().to_owned()
}

fn abridged(items: &[impl std::fmt::Display]) -> String {
    match items {
        [first, .., last] if items.len() > MAX_LISTED => format!("{first} ... {last}"),
        _ => items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "),
    }
}
