//! Waits for a change to anything that a build asked about.

use super::question::{Aspect, Question};
use super::stamps::{Inputs, Stamps};
use super::tracker::InputTracker;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Some questions about the disk, with the answers that they had when the watch began.
#[derive(Default)]
pub struct Watch {
    inputs: Inputs,
    stamps: Stamps,
    /// A path that had changed even before the watch began.
    changed: Option<PathBuf>,
}

impl Watch {
    /// Watches all that a build asked about. A change during the build counts, unless the build made it.
    pub fn of(tracker: &InputTracker) -> Self {
        let hasher = |path: &Path| tracker.digest_of_output(path);
        let mut watch = Self::default();
        for (question, relied_on) in tracker.questions() {
            let answer = question.ask(&hasher);
            if relied_on.is_some_and(|then| then != answer) {
                watch.changed.get_or_insert_with(|| question.0.clone());
            }
            watch.inputs.0.push((question, answer));
        }
        // Without stamps, the first look asks every question again.
        watch.stamps = watch.inputs.check_with(&Stamps::default(), &hasher).unwrap_or_default();
        watch
    }

    /// Whether something had changed by the end of the build.
    pub fn was_overtaken(&self) -> Option<&Path> {
        self.changed.as_deref()
    }

    /// Lets only changes from now on count.
    pub fn forgive(&mut self) {
        self.changed = None;
    }

    /// The paths that are watched.
    pub fn paths(&self) -> BTreeSet<PathBuf> {
        self.inputs.0.iter().map(|(Question(path, _), _)| path.clone()).collect()
    }

    /// Also watches for any change at some paths. For a folder, that is a new or a lost entry.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        for path in paths {
            let question = Question(path, Aspect::Stamp);
            let answer = question.ask(&|_| Err(std::io::ErrorKind::Unsupported.into()));
            self.inputs.0.push((question, answer));
        }
        self.stamps = self.inputs.check(&self.stamps).unwrap_or_default();
    }

    /// A path at which something has changed.
    pub fn change(&mut self) -> Option<PathBuf> {
        let has_stamps = self.stamps != Stamps::default();
        if self.changed.is_none() && !(has_stamps && self.stamps.are_unchanged()) {
            match self.inputs.check(&self.stamps) {
                Ok(stamps) => self.stamps = stamps,
                Err(path) => self.changed = Some(path.to_owned()),
            }
        }
        self.changed.clone()
    }
}
