//! Carries out a plan: hooks, compilers and linkers through `exec`, then outputs and the record.

mod calls;
pub mod clean;
mod compile;
mod deliver;
mod extensions;
pub mod git;
mod goal;
mod hooks;
pub mod install;
mod invoke;
pub mod leftovers;
mod libraries;
mod link;
mod memo;
mod nested;
mod private;
pub mod record;
mod request;
pub mod run;
mod scripts;
mod session;
mod step;

pub use request::{Audit, Carried, Choice, Request};
pub use session::Journal;

use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result};
use crate::exec::lock;
use crate::files;
use crate::toolchain::Toolchain;
use crate::ui::Ui;
use goal::{Goal, Made};
use memo::Memo;
use serde::{Deserialize, Serialize};
use session::Session;
use std::path::{Path, PathBuf};

/// The folder in a project for records and the list of outputs.
pub const STATE_FOLDER: &str = ".dubseal";

/// What a build made. `--json` prints this.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Outcome {
    pub package: String,
    pub configuration: String,
    pub build_type: String,
    pub sandboxed: bool,
    pub artifacts: Vec<Artifact>,
    pub record: PathBuf,
    pub steps: Vec<StepOutcome>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Artifact {
    pub path: PathBuf,
    pub sha256: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepOutcome {
    pub name: String,
    pub ran: bool,
}

pub fn build(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Outcome> {
    announce_isolation(request, ui);
    if let Some(memo) = Memo::recall(request, cache, ui).filter(|memo| !memo.needs_session) {
        return Ok(memo.reuse(ui));
    }
    Session::with(request, cache, ui, |session| Ok(session.build(&session.goal()?)?.1))
}

/// A build, with all that `reproduce` and `bundle` need to know of it.
pub struct Audited {
    pub outcome: Outcome,
    pub journal: Journal,
    pub survey: Survey,
}

/// What a session has found.
pub struct Survey {
    pub root: crate::project::Package,
    /// The recipes of the project and of its path dependencies.
    pub recipes: Vec<PathBuf>,
    pub toolchain: Toolchain,
    pub native: Toolchain,
    /// The hash of each of the toolchain's files, by seen path.
    pub toolchain_files: std::collections::BTreeMap<String, String>,
    /// The folders that steps see.
    pub regions: Vec<std::sync::Arc<crate::plan::layout::Region>>,
    /// The host's files and folders that it has relied on or written.
    pub used: std::collections::BTreeSet<PathBuf>,
}

/// Checks the lock and finds the toolchain, and runs no step.
pub fn survey(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Survey> {
    Session::with(request, cache, ui, |session| Ok(session.survey()))
}

pub fn build_audited(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Audited> {
    announce_isolation(request, ui);
    Session::with(request, cache, ui, |session| {
        let outcome = session.build(&session.goal()?)?.1;
        let journal = std::mem::take(&mut *lock(&session.journal));
        Ok(Audited { outcome, journal, survey: session.survey() })
    })
}

/// The targets and their settings, after the `preGenerateCommands` have run.
pub fn describe(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<serde_json::Value> {
    Session::with(request, cache, ui, |session| session.describe(&session.goal()?, true))
}

impl Session<'_> {
    fn survey(&self) -> Survey {
        let local = self.catalog.values().filter(|available| available.version.is_none());
        let members = local.flat_map(|available| available.package.members());
        let observed = self.disk().observed();
        let used = self.witness.stamps().into_keys();
        let used = used.chain(observed.kinds.into_keys()).chain(observed.folders.into_keys());
        Survey {
            root: self.top.package.clone(),
            recipes: members.map(|member| member.recipe_path.clone()).collect(),
            toolchain: self.toolchain.clone(),
            native: self.native.clone(),
            toolchain_files: self.toolchain_files.clone(),
            regions: self.layout().regions(),
            used: used.filter(|path| path.exists()).collect(),
        }
    }

    /// Builds what the user asked for, and leaves its record.
    fn build<'s>(&'s self, goal: &'s Goal) -> Result<(Made<'s>, Outcome)> {
        let made = self.prepare(goal)?;
        // Generating hooks always run, as under dub. If they changed nothing, the rest is still done.
        if let Some(memo) = Memo::recall(self.request, self.cache, self.ui) {
            return Ok((made, memo.reuse(self.ui)));
        }
        let artifacts = made.execute()?;
        let outcome = made.conclude(&artifacts)?;
        Memo::keep(&made, &outcome);
        for artifact in &outcome.artifacts {
            self.ui.detail(&format!("{}  {}", artifact.sha256, artifact.path.display()));
        }
        let subject = outcome
            .artifacts
            .first()
            .map_or(outcome.package.clone(), |first| crate::diagnostic::shown(&first.path));
        self.ui.status("Finished", &format!("{subject} ({})", outcome.build_type));
        Ok((made, outcome))
    }
}

/// Writes one of the lists in a project's state folder, which git is told to ignore.
fn write_list(root: &Path, name: &str, list: &impl Serialize) -> Result<()> {
    let folder = root.join(STATE_FOLDER);
    if !folder.join(".gitignore").exists() {
        files::write(&folder.join(".gitignore"), "*\n")?;
    }
    files::write(&folder.join(name), format!("{:#}\n", serde_json::json!(list)))
}

pub fn announce_isolation(request: &Request, ui: &dyn Ui) {
    if !request.sandboxed {
        ui.warn(Diagnostic::new(
            "building without a sandbox: steps can reach the network and any file, and the bytes may depend on paths",
        ));
    }
    if std::env::var_os("DFLAGS").is_some() && !request.passed.contains_key("DFLAGS") {
        ui.warn(
            Diagnostic::new("DFLAGS is set, and this build does not use it")
                .help("pass `--env DFLAGS` to use it"),
        );
    }
}
