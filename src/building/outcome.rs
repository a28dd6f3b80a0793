//! What a build made. `--json` prints these types.

use crate::diagnostic::shown;
use crate::hash::Digest;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The result of one build.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Outcome {
    pub package: String,
    pub configuration: String,
    pub build_type: String,
    pub sandboxed: bool,
    /// Whether targets were compiled in parts, so that the bytes are not the reproducible ones.
    pub incremental: bool,
    pub artifacts: Vec<Artifact>,
    pub record: PathBuf,
    pub steps: Vec<StepOutcome>,
}

/// A file that counts as the result of a build.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Artifact {
    pub path: PathBuf,
    pub sha256: Digest,
}

/// Whether a step had to run, or was spared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepOutcome {
    pub name: String,
    pub ran: bool,
}

impl Outcome {
    /// The build in a few words, such as `bin/dfmt (debug)`.
    pub fn headline(&self) -> String {
        let subject = match self.artifacts.first() {
            Some(first) => shown(&first.path),
            None => self.package.clone(),
        };
        let caveat =
            if self.incremental { ", incremental: not the reproducible bytes" } else { "" };
        format!("{subject} ({}{caveat})", self.build_type)
    }
}
