//! Two builds side by side: their artifacts, and the first step at which they part.

use super::child::Built;
use super::explain;
use super::report::{ArtifactPair, Difference, FilePair};
use crate::cache::Area;
use crate::exec::store::Content;
use crate::{files, hash};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// SHA-256 by path.
pub type Hashes = BTreeMap<String, String>;

/// What is known of one build.
pub struct Side {
    pub artifacts: Hashes,
    pub steps: Vec<Step>,
    /// The folder that holds each output under its hash, if the outputs are at hand.
    pub objects: Option<PathBuf>,
}

pub struct Step {
    pub name: String,
    /// For a hook of the project, the one command that this step ran.
    pub command: Option<String>,
    pub outputs: Hashes,
}

impl Side {
    pub fn of(built: &Built) -> Self {
        let name = |path| files::relative(&built.root, path);
        let artifacts = built.outcome.artifacts.iter();
        let artifacts =
            artifacts.map(|artifact| (name(&artifact.path), artifact.sha256.to_string()));
        let mut steps = Vec::new();
        for step in &built.journal.steps {
            let outputs = step.outputs.iter().filter_map(|(path, content)| match content {
                Content::File { digest, .. } => Some((path.clone(), digest.to_string())),
                Content::Link(target) => Some((path.clone(), hash::of_bytes(target))),
                Content::Folder | Content::Removed => None,
            });
            let command = step.command.last().filter(|_| step.in_project).cloned();
            steps.push(Step { name: step.name.clone(), command, outputs: outputs.collect() });
        }
        // A compiler's output that arrives in the project while a hook runs is not the hook's.
        let compiled = steps.iter().filter(|step| step.command.is_none());
        let compiled: BTreeSet<_> =
            compiled.flat_map(|step| step.outputs.values().cloned()).collect();
        for step in steps.iter_mut().filter(|step| step.command.is_some()) {
            step.outputs.retain(|_, hash| !compiled.contains(hash));
        }
        let objects = Some(built.cache.join(Area::Objects.name()));
        Self { artifacts: artifacts.collect(), steps, objects }
    }

    fn content(&self, hash: Option<&String>) -> Option<Vec<u8>> {
        let objects = self.objects.as_ref()?;
        hash.map_or(Some(Vec::new()), |hash| std::fs::read(objects.join(hash)).ok())
    }
}

fn paths<'a>(first: &'a Hashes, second: &'a Hashes) -> BTreeSet<&'a String> {
    first.keys().chain(second.keys()).collect()
}

pub fn artifacts(expected: &Side, actual: &Side) -> Vec<ArtifactPair> {
    let pair = |path: &String| ArtifactPair {
        path: path.clone(),
        expected: expected.artifacts.get(path).cloned(),
        actual: actual.artifacts.get(path).cloned(),
    };
    paths(&expected.artifacts, &actual.artifacts).into_iter().map(pair).collect()
}

/// `None` if the artifacts are equal, or if no step accounts for their difference.
pub fn difference(expected: &Side, actual: &Side) -> Option<Difference> {
    if expected.artifacts == actual.artifacts {
        return None;
    }
    let same_plan = expected.steps.iter().zip(&actual.steps).take_while(|(a, b)| a.name == b.name);
    let mut differing = same_plan.filter(|(first, second)| first.outputs != second.outputs);
    let (first, second) = differing.next()?;
    let file = |path: &String| {
        let (before, after) = (first.outputs.get(path), second.outputs.get(path));
        (before != after).then(|| {
            let contents = expected.content(before).zip(actual.content(after));
            let explained = contents.map(|(a, b)| explain::bytes(&a, &b)).unwrap_or_default();
            FilePair {
                path: path.clone(),
                expected: before.cloned(),
                actual: after.cloned(),
                diff: explained.diff,
                sections: explained.sections,
                offset: explained.offset,
            }
        })
    };
    Some(Difference {
        step: second.name.clone(),
        command: second.command.clone(),
        files: paths(&first.outputs, &second.outputs).into_iter().filter_map(file).collect(),
        later_steps: differing.map(|(_, step)| step.name.clone()).collect(),
    })
}
