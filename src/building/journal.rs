//! What happened in the build that the user asked for. The record is written from this.

use crate::exec::store::Outputs;
use crate::hash::Digest;
use crate::layout::SandboxPath;
use crate::parallel::lock;
use crate::plan::steps::{StepId, StepKind};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

/// The steps of a build, with what they asked, read and delivered.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Journal {
    /// The steps in the plan's order, whenever each happened to run.
    pub steps: Vec<StepNote>,
    pub git: BTreeSet<GitAnswer>,
    /// What pkg-config answered, by the names that it was asked about.
    pub pkg_config: BTreeMap<String, String>,
    /// Each file outside the vendored packages that a compiler or a linker read.
    pub read: BTreeMap<SandboxPath, Digest>,
    /// Those of them that a linker read.
    pub linked: BTreeSet<SandboxPath>,
    /// The files that the build put among the project's.
    pub delivered: BTreeSet<SandboxPath>,
}

/// A step's place in a build.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Rank {
    /// Extensions and `preGenerateCommands`, which run before there is a plan.
    BeforePlan,
    Planned(StepId),
    AfterPlan,
}

/// One step that ran, or that was answered from the cache.
#[derive(Clone, Serialize, Deserialize)]
pub struct StepNote {
    pub rank: Rank,
    pub kind: StepKind,
    pub name: String,
    pub command: Vec<String>,
    /// For the project's hooks, these are known only in an audited build.
    pub outputs: Outputs,
    /// Whether it is one command of such a hook, whose outputs are files in the project.
    pub in_project: bool,
    pub ran: bool,
}

/// A question to git about the project, and its answer. Records store this type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct GitAnswer {
    /// Where it was asked, from the project's folder.
    pub directory: String,
    pub arguments: Vec<String>,
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The journal while steps on several threads add to it.
#[derive(Default)]
pub struct JournalWriter(Mutex<Journal>);

impl JournalWriter {
    pub fn add_step(&self, note: StepNote) {
        lock(&self.0).steps.push(note);
    }

    pub fn add_git_answer(&self, answer: GitAnswer) {
        lock(&self.0).git.insert(answer);
    }

    pub fn add_pkg_config_answer(&self, names: String, answer: String) {
        lock(&self.0).pkg_config.insert(names, answer);
    }

    pub fn add_read(&self, files: Vec<(SandboxPath, Digest)>, kind: StepKind) {
        let mut journal = lock(&self.0);
        if kind == StepKind::Link {
            journal.linked.extend(files.iter().map(|(path, _)| path.clone()));
        }
        journal.read.extend(files);
    }

    pub fn add_delivered(&self, path: SandboxPath) {
        lock(&self.0).delivered.insert(path);
    }

    /// Takes over the planned steps of an earlier build, which this one is spared.
    pub fn add_spared(&self, earlier: Journal) {
        let mut journal = lock(&self.0);
        let planned =
            earlier.steps.into_iter().filter(|note| matches!(note.rank, Rank::Planned(_)));
        journal.steps.extend(planned.map(|note| StepNote { ran: false, ..note }));
        journal.git.extend(earlier.git);
        journal.read.extend(earlier.read);
        journal.linked.extend(earlier.linked);
        journal.delivered.extend(earlier.delivered);
    }

    /// The journal so far.
    pub fn journal(&self) -> Journal {
        let mut journal = lock(&self.0).clone();
        journal.steps.sort_by_key(|note| note.rank);
        journal
    }
}
