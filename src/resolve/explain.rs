//! Says in a few lines why there is no solution, in the words of the recipes.

use super::solver::{Notes, Part, Pick, Picks, Problem};
use super::summary::{Need, Requirement, Want};
use crate::diagnostic::{Error, Result};
use crate::recipe::{Version, base_name};
use pubgrub::{DerivationTree, External};
use std::collections::{BTreeMap, BTreeSet, HashSet};

const MAX_LINKS: usize = 6;
/// Past this many, a list shows only its ends.
const MAX_LISTED: usize = 3;

pub type Fact = External<Part, Picks, String>;

/// What the versions of one member require of another.
type Link<'a> = BTreeMap<&'a Pick, Vec<&'a Requirement>>;
/// By the names of the two members.
type Links<'a> = BTreeMap<(&'a str, &'a str), Link<'a>>;
/// The packages at the heart of the conflict, each with what there is to say of its versions.
type Causes<'a> = BTreeMap<&'a str, Vec<String>>;

/// The facts that a proof rests on. Proofs share their parts, and each is visited once.
pub fn facts(proof: &DerivationTree<Part, Picks, String>) -> Vec<&Fact> {
    let (mut facts, mut ahead, mut seen) = (Vec::new(), vec![proof], HashSet::new());
    while let Some(step) = ahead.pop() {
        match step {
            _ if !seen.insert(std::ptr::from_ref(step)) => {}
            DerivationTree::External(fact) => facts.push(fact),
            DerivationTree::Derived(derived) => ahead.extend([&*derived.cause1, &*derived.cause2]),
        }
    }
    facts
}

pub fn conflict(facts: &[&Fact], notes: &Notes, problem: &Problem) -> Result<Error> {
    let links = links(facts, notes);
    let mut asked = BTreeMap::<&str, Vec<&Requirement>>::new();
    for requirement in links.values().flat_map(Link::values).flatten() {
        asked.entry(requirement.base()).or_default().push(requirement);
    }
    let mut causes = unusable(facts);
    for (&base, asked) in &asked {
        let shortage = shortage(base, asked, problem)?;
        if shortage.is_some() || is_contested(asked) {
            causes.entry(base).or_default().extend(shortage);
        }
    }
    if causes.is_empty() {
        causes.extend(asked.keys().map(|&base| (base, Vec::new())));
    }
    let names = causes.keys().take(MAX_LISTED).copied().collect::<Vec<_>>().join(" or ");
    let message =
        format!("no version of {names} fits:\n  {}", lines(&links, &causes, notes).join("\n  "));
    let mut nearest = causes.keys().filter_map(|base| asked.get(base)).flatten();
    let error = Error::failed(message).at(nearest.find_map(|asked| asked.position.clone()));
    Ok(match asked.keys().find(|base| problem.policy.holds(base)) {
        Some(name) => {
            error.help(format!("dub.selections.json holds {name}; `--update {name}` lets it move"))
        }
        None => error,
    })
}

/// The requirements of the packages at the heart come first in the choice, the root's in the text.
fn lines(links: &Links, causes: &Causes, notes: &Notes) -> Vec<String> {
    let depth = |member: &str| notes.depths.get(member).copied().unwrap_or(0);
    let mut shown: Vec<_> = links.iter().collect();
    shown.sort_by_key(|((from, to), _)| (!causes.contains_key(base_name(to)), depth(from)));
    let hidden = shown.split_off(shown.len().min(MAX_LINKS)).len();
    shown.sort_by_key(|((from, _), _)| depth(from));
    let mut lines: Vec<_> =
        shown.iter().flat_map(|((from, to), link)| describe(from, to, link)).collect();
    lines.extend(causes.values().flatten().take(MAX_LISTED).cloned());
    lines.extend((hidden > 0).then(|| format!("({hidden} more on the way are not shown)")));
    lines
}

fn links<'a>(facts: &[&Fact], notes: &'a Notes) -> Links<'a> {
    let mut links = Links::new();
    for fact in facts {
        let External::FromDependencyOf(Part::Member(from), picks, to, _) = fact else { continue };
        let meant = |asked: &&Requirement| match to {
            _ if asked.is_internal() || asked.need == Need::Hook => false,
            Part::Member(name) | Part::Optional(name) | Part::IfAny(name) => asked.name == *name,
            Part::Base(name) => asked.base() == name,
            Part::Start => false,
        };
        let versions = notes.tried.get(from).into_iter().flatten();
        for (pick, summary) in versions.filter(|(pick, _)| picks.contains(pick)) {
            for asked in summary.member(from).unwrap_or_default().iter().filter(meant) {
                let link = links.entry((&asked.from, &asked.name)).or_default();
                link.entry(pick).or_default().push(asked);
            }
        }
    }
    links
}

/// Whether different packages want different things of one.
fn is_contested(asked: &[&Requirement]) -> bool {
    let differs = |other: &&Requirement| other.want.to_string() != asked[0].want.to_string();
    asked.iter().any(|other| other.from != asked[0].from) && asked.iter().any(differs)
}

/// The versions that were passed over, with the reasons.
fn unusable<'a>(facts: &[&'a Fact]) -> Causes<'a> {
    let mut versions = BTreeMap::<_, BTreeSet<_>>::new();
    for fact in facts {
        if let External::Custom(Part::Member(name) | Part::IfAny(name), picks, reason) = fact {
            versions.entry((base_name(name), reason)).or_default().extend(picks.as_singleton());
        }
    }
    let mut causes = Causes::new();
    for ((base, reason), picks) in versions {
        let subject = versioned(base, &picks.into_iter().collect::<Vec<_>>());
        causes.entry(base).or_default().push(format!("{subject} {reason}"));
    }
    causes
}

/// Says what there is of a package, if one of its ranges holds none of that.
fn shortage(base: &str, asked: &[&Requirement], problem: &Problem) -> Result<Option<String>> {
    let serves = |versions: &[Version]| {
        asked.iter().all(|asked| match &asked.want {
            Want::Range(range) => versions.iter().any(|version| range.matches(version)),
            _ => true,
        })
    };
    let pinned = problem.pinned(base).map(std::slice::from_ref);
    if problem.is_settled(base) || problem.policy.holds(base) || pinned.is_some_and(serves) {
        return Ok(None);
    }
    let mut versions = problem.catalog.versions(base)?;
    if versions.is_empty() {
        return Ok(Some(format!("no registry has {base} ({})", problem.catalog.registries())));
    }
    let short = !serves(&versions);
    if versions.iter().any(|version| !version.is_branch()) {
        versions.retain(|version| !version.is_branch());
    }
    versions.sort();
    Ok(short.then(|| format!("the registry has {base} {}", listed(&versions))))
}

/// One line for each thing wanted, or one for all if there are many.
fn describe(from: &str, to: &str, link: &Link) -> Vec<String> {
    let mut groups = Vec::<(String, Vec<&Pick>)>::new();
    for (pick, asked) in link {
        let wants: BTreeSet<_> = asked.iter().map(|asked| asked.want.to_string()).collect();
        let wants = wants.into_iter().collect::<Vec<_>>().join(" and ");
        match groups.iter_mut().find(|(known, _)| *known == wants) {
            Some((_, picks)) => picks.push(pick),
            None => groups.push((wants, vec![pick])),
        }
    }
    if groups.len() > 2 {
        let wants: Vec<_> = groups.iter().map(|(wants, _)| wants).collect();
        groups = vec![(listed(&wants), link.keys().copied().collect())];
    }
    groups
        .iter()
        .map(|(wants, picks)| format!("{} requires {to} {wants}", versioned(from, picks)))
        .collect()
}

fn versioned(name: &str, picks: &[&Pick]) -> String {
    format!("{name} {}", listed(picks)).trim_end().to_owned()
}

fn listed(items: &[impl std::fmt::Display]) -> String {
    match items {
        [first, .., last] if items.len() > MAX_LISTED => format!("{first} ... {last}"),
        _ => items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "),
    }
}
