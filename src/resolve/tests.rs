//! The resolver against brute force, on seeded random graphs.

use super::requirement::{DependencyKind, Requirement};
use super::*;
use crate::lock::{Entry, Origin, Seal, ZipHashes};
use crate::recipe::{Range, base_name};
use proptest::prelude::*;
use proptest::sample::select as one_of;
use proptest::test_runner::{Config, RngSeed};
use std::cell::Cell;

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
/// From the most preferred to the least.
const VERSIONS: [&str; 5] = ["2.0.0", "1.1.0", "1.0.0", "2.1.0-rc.1", "~master"];
const RANGES: [&str; 9] =
    ["*", "*", "~>1.0", "~>1.0.0", ">=1.1.0", "<2.1.0", "2.0.0", "^2.0.0", "~master"];

#[derive(Clone, Debug)]
struct Edge {
    to: String,
    range: Range,
    optional: bool,
    default: bool,
}

/// What the package requires, and what its sub-package `s` does if it has one.
type Release = (Vec<Edge>, Option<Vec<Edge>>);
/// For each name, the index of its version.
type Assignment = Vec<Option<usize>>;

#[derive(Debug)]
struct World {
    root: Vec<Edge>,
    /// By name and version.
    releases: Vec<Vec<Option<Release>>>,
    listings: Cell<usize>,
}

fn edges(most: usize) -> impl Strategy<Value = Vec<Edge>> {
    let parts = (one_of(&NAMES[..]), 0..4, one_of(&RANGES[..]), 0..6);
    let edge = parts.prop_map(|(name, sub, range, need)| Edge {
        to: if sub == 0 { format!("{name}:s") } else { name.to_owned() },
        range: Range::parse(range).unwrap(),
        optional: need < 2,
        default: need == 0,
    });
    prop::collection::vec(edge, 0..=most)
}

fn world() -> impl Strategy<Value = World> {
    let release = prop::option::weighted(0.8, (edges(3), prop::option::weighted(0.8, edges(2))));
    let releases =
        prop::collection::vec(prop::collection::vec(release, VERSIONS.len()), NAMES.len());
    (edges(3), releases).prop_map(|(root, releases)| World {
        root,
        releases,
        listings: Cell::new(0),
    })
}

fn index_of(name: &str) -> usize {
    NAMES.iter().position(|known| *known == base_name(name)).unwrap()
}

fn version(index: usize) -> Version {
    Version::parse(VERSIONS[index]).unwrap()
}

fn summary(name: &str, (own, sub): &Release) -> Arc<Summary> {
    let member = |from: String, edges: &Vec<Edge>| {
        let requirement = |edge: &Edge| Requirement {
            from: from.clone(),
            name: edge.to.clone(),
            spec: Spec::Range(edge.range.clone()),
            kind: match (edge.optional, edge.default) {
                (false, _) => DependencyKind::Required,
                (true, true) => DependencyKind::Default,
                (true, false) => DependencyKind::Optional,
            },
            position: None,
        };
        (from.clone(), edges.iter().map(requirement).collect())
    };
    let sub = sub.as_ref().map(|edges| member(format!("{name}:s"), edges));
    let members = sub.into_iter().chain([member(name.to_owned(), own)]).collect();
    Arc::new(Summary { name: name.to_owned(), members, ..Summary::default() })
}

impl World {
    /// DUB's rules, stated anew: every requirement that is reached holds, an optional one only if
    /// its package is there, and nothing is there that is not reached.
    fn allows(&self, assignment: &Assignment) -> bool {
        let mut ahead: Vec<_> = self.root.iter().map(|edge| (None, edge)).collect();
        let (mut reached, mut used) = (BTreeSet::new(), BTreeSet::new());
        while let Some((from, edge)) = ahead.pop() {
            let to = index_of(&edge.to);
            let Some(at) = assignment[to] else {
                if edge.optional {
                    continue;
                }
                return false;
            };
            let Some((own, sub)) = &self.releases[to][at] else { return false };
            let member = if edge.to.contains(':') { sub.as_ref() } else { Some(own) };
            let in_range = from == Some(to) || edge.range.matches(&version(at));
            if !in_range || (member.is_none() && !edge.optional) {
                return false;
            }
            used.insert(to);
            if reached.insert(&edge.to) {
                ahead.extend(member.into_iter().flatten().map(|edge| (Some(to), edge)));
            }
        }
        used.len() == assignment.iter().flatten().count()
    }

    fn is_solvable(&self) -> bool {
        let options = VERSIONS.len() + 1;
        (0..options.pow(NAMES.len() as u32)).any(|number| {
            let digit = |place| (number / options.pow(place) % options).checked_sub(1);
            self.allows(&(0..NAMES.len() as u32).map(digit).collect())
        })
    }

    fn resolve(&self, pins: Option<&Assignment>) -> Result<Assignment> {
        let entry = |at| {
            let hash = String::new;
            let zip = ZipHashes { sha256: hash(), sha512: hash() };
            let seal = Seal { tree_hash: hash(), archive_sha256: hash() };
            let origin = Origin::Registry { url: hash(), version: version(at), zip, seal };
            Entry::new(VERSIONS[at].into(), origin, [].into())
        };
        let locked = pins.map(|pins| {
            NAMES
                .iter()
                .zip(pins)
                .filter_map(|(&name, at)| Some((name.into(), entry((*at)?))))
                .collect()
        });
        let policy = Policy::new(locked.as_ref(), None, &Update::Nothing, false);
        let graph = select(&summary("root", &(self.root.clone(), None)), &["root"], &policy, self)?;
        let chosen =
            |name| VERSIONS.iter().position(|text| *text == graph.nodes[name].choice.to_string());
        Ok(NAMES
            .iter()
            .map(|&name| graph.nodes.contains_key(name).then(|| chosen(name))?)
            .collect())
    }
}

impl Recipes for World {
    fn summary(&self, name: &str, choice: &Choice, _: Option<&Choice>) -> Result<Arc<Summary>> {
        let at = VERSIONS.iter().position(|text| *text == choice.to_string()).unwrap();
        Ok(summary(name, self.releases[index_of(name)][at].as_ref().unwrap()))
    }
}

impl Catalog for World {
    fn versions(&self, name: &str) -> Result<Vec<Version>> {
        self.listings.set(self.listings.get() + 1);
        let present = |at: &usize| self.releases[index_of(name)][*at].is_some();
        Ok((0..VERSIONS.len()).filter(present).map(version).collect())
    }

    fn registries(&self) -> String {
        String::new()
    }

    fn similar_name(&self, _: &str) -> Option<String> {
        None
    }

    fn preview(&self, name: &str, version: &Version) -> Result<Arc<Summary>> {
        self.summary(name, &Choice::Version(version.clone()), None)
    }

    fn fetch(&self, _: &BTreeMap<String, Version>) -> Result<bool> {
        Ok(false)
    }

    fn commit(&self, _: &str, _: &str) -> Result<String> {
        unreachable!("these graphs have no repositories")
    }

    fn shipped_selections(&self, _: &str, _: &Choice) -> Option<Selections> {
        None
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn the_resolver_agrees_with_brute_force(world in world()) {
        let found = match world.resolve(None) {
            Ok(found) => found,
            Err(error) => {
                prop_assert!(!world.is_solvable(), "{error}");
                prop_assert!(error.to_string().contains("root requires"), "{error}");
                return Ok(());
            }
        };
        prop_assert!(world.allows(&found), "{found:?}");
        for (name, at) in found.iter().enumerate() {
            for better in 0..at.unwrap_or(0) {
                let mut other = found.clone();
                other[name] = Some(better);
                prop_assert!(!world.allows(&other), "{found:?} where {other:?} would do");
            }
        }
    }

    #[test]
    fn a_lock_never_stands_in_the_way_and_stays_if_it_fits(
        world in world(),
        pins in prop::collection::vec(prop::option::of(0..VERSIONS.len()), NAMES.len()),
    ) {
        let pins = pins.into_iter().zip(&world.releases);
        let pins = pins.map(|(at, all)| at.filter(|&at| all[at].is_some())).collect();
        let Ok(found) = world.resolve(Some(&pins)) else {
            prop_assert!(!world.is_solvable());
            return Ok(());
        };
        prop_assert!(world.allows(&found), "{found:?}");
        world.listings.set(0);
        prop_assert_eq!(world.resolve(Some(&found)).unwrap(), found);
        prop_assert_eq!(world.listings.get(), 0);
    }
}
