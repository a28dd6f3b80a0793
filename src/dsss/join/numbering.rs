//! Numbers the sub-packages where their hooks need an order that their names do not give.
//!
//! DUB builds the root's dependencies in the order of their names. A prefix such as `1-` is the
//! only way to change that without a dependency, which would pass version identifiers along.

use super::evaluation::Evaluation;
use crate::dsss::translate::Role;
use indexmap::IndexSet;
use std::collections::{BTreeSet, HashMap, HashSet};

/// Returns a prefix for each package that the root builds, or none if their names will do.
///
/// `names` are those of all packages, in the order that is kept where no hook needs another.
pub fn prefixes<'a>(
    evaluations: &[Evaluation],
    names: impl Iterator<Item = &'a String>,
) -> HashMap<String, String> {
    let outcomes = evaluations.iter().flat_map(|evaluation| &evaluation.outcomes);
    let order: Vec<_> = outcomes.flat_map(|(_, outcome)| &outcome.order).collect();
    if order.iter().all(|(first, second)| first < second) {
        return HashMap::new();
    }
    let units = evaluations.iter().flat_map(Evaluation::units);
    let built: HashSet<_> =
        units.filter(|unit| unit.role == Role::Default).map(|unit| &unit.name).collect();
    let names: IndexSet<_> = names.filter(|name| built.contains(name)).collect();
    let pairs = order
        .iter()
        .filter_map(|(first, second)| names.get_index_of(first).zip(names.get_index_of(second)));

    let width = names.len().to_string().len();
    let mut prefixes = HashMap::new();
    for (index, number) in sort_topologically(names.len(), pairs).into_iter().zip(1..) {
        prefixes.insert(names[index].clone(), format!("{number:0width$}-"));
    }
    prefixes
}

/// Orders the numbers below `count` so that the first of each pair comes before the second, always
/// taking the lowest that is free. Platforms can ask for opposite orders; then the lowest that is
/// left goes next.
fn sort_topologically(count: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut followers = vec![Vec::new(); count];
    let mut blockers = vec![0_usize; count];
    for (first, second) in pairs {
        followers[first].push(second);
        blockers[second] += 1;
    }
    let mut waiting: BTreeSet<_> = (0..count).collect();
    let mut free: BTreeSet<_> = (0..count).filter(|&index| blockers[index] == 0).collect();
    let mut sorted = Vec::new();
    while let Some(next) = free.pop_first().or(waiting.first().copied()) {
        waiting.remove(&next);
        sorted.push(next);
        for &follower in &followers[next] {
            blockers[follower] -= 1;
            if blockers[follower] == 0 && waiting.contains(&follower) {
                free.insert(follower);
            }
        }
    }
    sorted
}
