//! One of the two builds in a comparison, reduced to the hashes of what it made.

use super::child::Built;
use crate::building::StepNote;
use crate::cache::Area;
use crate::exec::store::Content;
use crate::{files, hash};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// The SHA-256 of some files, by their paths.
pub type Hashes = BTreeMap<String, String>;

/// What is known of one build. It comes from the build itself, or from a bundle's account of it.
pub struct Side {
    pub artifacts: Hashes,
    pub steps: Vec<Step>,
    /// The folder that holds each output under its hash, if the outputs are at hand.
    pub objects: Option<PathBuf>,
}

/// One step of a build, with what it wrote.
pub struct Step {
    pub name: String,
    /// For a hook of the project, the one command that this step ran.
    pub command: Option<String>,
    pub outputs: Hashes,
}

impl Side {
    pub fn of(built: &Built) -> Self {
        let mut artifacts = Hashes::new();
        for artifact in &built.outcome.artifacts {
            let name = files::relative(&built.root, &artifact.path);
            artifacts.insert(name, artifact.sha256.to_string());
        }
        let mut steps: Vec<_> = built.journal.steps.iter().map(Step::of).collect();
        // A compiler's output that arrives in the project while a hook runs is not the hook's.
        let other_steps = steps.iter().filter(|step| step.command.is_none());
        let compiled: BTreeSet<_> =
            other_steps.flat_map(|step| step.outputs.values().cloned()).collect();
        for hook in steps.iter_mut().filter(|step| step.command.is_some()) {
            hook.outputs.retain(|_, hash| !compiled.contains(hash));
        }
        Self { artifacts, steps, objects: Some(built.cache.join(Area::Objects.name())) }
    }

    /// The bytes of the output with a hash, if they are at hand. An absent output counts as empty.
    pub fn content(&self, hash: Option<&String>) -> Option<Vec<u8>> {
        let objects = self.objects.as_ref()?;
        match hash {
            Some(hash) => std::fs::read(objects.join(hash)).ok(),
            None => Some(Vec::new()),
        }
    }
}

impl Step {
    fn of(note: &StepNote) -> Self {
        let outputs = note.outputs.iter().filter_map(|(path, content)| match content {
            Content::File { digest, .. } => Some((path.clone(), digest.to_string())),
            Content::Link(target) => Some((path.clone(), hash::of_bytes(target))),
            Content::Folder | Content::Removed => None,
        });
        let command = note.command.last().filter(|_| note.in_project).cloned();
        Self { name: note.name.clone(), command, outputs: outputs.collect() }
    }
}
