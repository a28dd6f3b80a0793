//! Compares two builds: their artifacts, and the first step at which they part.
//!
//! The artifacts alone decide the verdict. The steps' outputs only explain it.

use super::explain;
use super::report::{ArtifactPair, Difference, FilePair, Report};
use super::side::{Hashes, Side};
use crate::building::Outcome;
use std::collections::BTreeSet;

/// The report on two builds. `outcome` is that of either, and only says what was built.
pub fn report(outcome: &Outcome, expected: &Side, actual: &Side) -> Report {
    let reproducible = expected.artifacts == actual.artifacts;
    Report {
        reproducible,
        package: outcome.package.clone(),
        configuration: outcome.configuration.clone(),
        build_type: outcome.build_type.clone(),
        sandboxed: outcome.sandboxed,
        varied: Vec::new(),
        inputs: Vec::new(),
        artifacts: artifacts(expected, actual),
        difference: if reproducible { None } else { first_difference(expected, actual) },
    }
}

/// The paths that either build has.
fn paths<'a>(first: &'a Hashes, second: &'a Hashes) -> BTreeSet<&'a String> {
    first.keys().chain(second.keys()).collect()
}

fn artifacts(expected: &Side, actual: &Side) -> Vec<ArtifactPair> {
    let pair = |path: &String| ArtifactPair {
        path: path.clone(),
        expected: expected.artifacts.get(path).cloned(),
        actual: actual.artifacts.get(path).cloned(),
    };
    paths(&expected.artifacts, &actual.artifacts).into_iter().map(pair).collect()
}

/// Steps are compared for as long as both builds have the same ones. The result is `None` if none
/// of those differs.
fn first_difference(expected: &Side, actual: &Side) -> Option<Difference> {
    let same_plan = expected.steps.iter().zip(&actual.steps).take_while(|(a, b)| a.name == b.name);
    let mut differing = same_plan.filter(|(first, second)| first.outputs != second.outputs);
    let (first, second) = differing.next()?;
    let mut files = Vec::new();
    for path in paths(&first.outputs, &second.outputs) {
        let before = first.outputs.get(path);
        let after = second.outputs.get(path);
        if before == after {
            continue;
        }
        let contents = expected.content(before).zip(actual.content(after));
        let explained = contents.map(|(a, b)| explain::bytes(&a, &b)).unwrap_or_default();
        files.push(FilePair {
            path: path.clone(),
            expected: before.cloned(),
            actual: after.cloned(),
            diff: explained.diff,
            sections: explained.sections,
            offset: explained.offset,
        });
    }
    Some(Difference {
        step: second.name.clone(),
        command: second.command.clone(),
        files,
        later_steps: differing.map(|(_, step)| step.name.clone()).collect(),
    })
}
