//! Ends a build at once when nothing has changed since the last one.
//!
//! A memo is two files in the cache. The first holds the outcome and the stamps that vouch for the
//! last build's inputs, and is all that most builds read. The second holds those inputs themselves.
//! It is read when a stamp has changed, since the answers may be the same even so.

use super::journal::Journal;
use super::outcome::Outcome;
use super::request::Request;
use crate::cache::{self, Area, Cache};
use crate::diagnostic::shown;
use crate::files::Stamp;
use crate::hash::Digest;
use crate::inputs::{Inputs, Stamps};
use crate::layout::SandboxPath;
use crate::plan::settings::Environment;
use crate::ui::Ui;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// What the last build with one request did.
#[derive(Serialize, Deserialize)]
pub struct Memo {
    pub reuse: Reuse,
    /// A digest of the plan and of all that ran before it, if every build runs hooks and plans.
    pub plan: Option<Digest>,
    stamps: Stamps,
    /// The digest of the inputs that belong to these stamps.
    inputs: Digest,
}

/// What a build can take over from the last one.
#[derive(Serialize, Deserialize)]
pub enum Reuse {
    /// The whole build, and how to start its program if no hook runs around that.
    Everything { outcome: Outcome, program: Option<Program> },
    /// Only its steps, since `postGenerateCommands` follow them and may change anything.
    Steps { journal: Journal, results: Vec<SandboxPath> },
}

/// How to start a program that was built, with the host's paths.
#[derive(Clone, Serialize, Deserialize)]
pub struct Program {
    pub path: PathBuf,
    /// The command that starts it, if any.
    pub wrapper: Vec<PathBuf>,
    /// Its working directory, unless that is the user's own.
    pub dir: Option<PathBuf>,
    pub environment: Environment,
    /// Where the libraries are that it knows only by a fixed path.
    pub library_dirs: Vec<PathBuf>,
    /// The fixed paths in its debug information, each with the folder that it stands for.
    pub source_folders: Vec<(SandboxPath, PathBuf)>,
    /// For tests, the main files whose unit tests are left out.
    pub untested_files: Vec<PathBuf>,
    /// For tests, the sub-packages, whose unit tests are left out.
    pub untested_packages: Vec<String>,
}

/// The place of the memo for one request. Losing a memo costs only time, so nothing here is an error.
pub struct MemoFile(PathBuf);

impl MemoFile {
    /// A build has no memo if it must go through every step: to audit it, to watch what it uses, or to
    /// upload its results.
    #[expect(clippy::disallowed_methods, reason = "another dubseal has other memos")]
    pub fn of(request: &Request, cache: &Cache) -> Option<Self> {
        let uploads = request.remote.as_ref().is_some_and(|remote| remote.uploads);
        if request.audit.is_some() || request.shared_disk.is_some() || uploads {
            return None;
        }
        let own_stamp = Stamp::at(&std::env::current_exe().ok()?)?;
        let asked = serde_json::to_string(&(request, own_stamp)).ok()?;
        let [path, compiler] =
            ["PATH", "DC"].map(|name| std::env::var_os(name).unwrap_or_default());
        // A relative path to the compiler starts from the working directory.
        let candidates = crate::toolchain::candidates(request.compiler.as_deref());
        let parts = [asked.as_ref(), path.as_os_str(), compiler.as_os_str()].into_iter();
        let parts = parts.chain(candidates.iter().map(|place| place.as_os_str()));
        let name = Digest::of_parts(parts.map(|part| part.as_encoded_bytes())).prefix(32);
        let folder = cache.root().join(Area::State.name());
        Some(Self(folder.join(format!("{}{name}", cache::MEMO_PREFIX))))
    }

    fn inputs_file(&self) -> PathBuf {
        self.0.with_extension("inputs")
    }

    /// The memo, whether or not it still holds.
    pub fn read(&self) -> Option<Memo> {
        cache::read_checked(&self.0)
    }

    /// Whether all that the last build relied on is as it was.
    pub fn holds(&self, memo: &mut Memo, ui: &dyn Ui) -> bool {
        if memo.stamps.are_unchanged() {
            return true;
        }
        let stored: Option<(Digest, Inputs)> = cache::read_checked(&self.inputs_file());
        let Some((_, inputs)) = stored.filter(|(digest, _)| *digest == memo.inputs) else {
            return false;
        };
        match inputs.check(&memo.stamps) {
            Ok(stamps) => {
                memo.stamps = stamps;
                let _ = cache::write_checked(&self.0, memo);
                true
            }
            Err(path) => {
                report_change(path, ui);
                false
            }
        }
    }

    /// Replaces the memo. Without `inputs`, the build cannot be vouched for and leaves none.
    pub fn write(&self, inputs: Option<(Inputs, Stamps)>, plan: Option<Digest>, reuse: Reuse) {
        let written = inputs.and_then(|(inputs, stamps)| {
            let digest = Digest::of_bytes(serde_json::to_vec(&inputs).ok()?);
            cache::write_checked(&self.inputs_file(), &(digest, inputs)).ok()?;
            cache::write_checked(&self.0, &Memo { reuse, plan, stamps, inputs: digest }).ok()
        });
        if written.is_none() {
            let _ = std::fs::remove_file(&self.0);
        }
    }
}

fn report_change(path: &Path, ui: &dyn Ui) {
    ui.detail(&format!("{} has changed since the last build", shown(path)));
}
