//! A build, or only its start, with all that `reproduce` and `bundle` need to know of it.

use super::super::builder::{Builder, DefaultTests};
use super::super::goal::Goal;
use super::super::journal::Journal;
use super::super::outcome::Outcome;
use super::super::request::{Audit, Request};
use super::super::session::Session;
use super::build::{announce_isolation, build_steps};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::exec::Surroundings;
use crate::layout::{self, Region, SandboxPath};
use crate::plan::TEST_MAIN;
use crate::plan::steps::{Action, Conventions, Step, StepGraph};
use crate::project::Package;
use crate::toolchain::Toolchain;
use crate::ui::Ui;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

/// A finished build, with what was observed of it.
pub struct Audited {
    pub outcome: Outcome,
    pub journal: Journal,
    pub survey: Survey,
    /// With `Audit::trace`, every path that any step used.
    pub accessed: BTreeSet<SandboxPath>,
    /// The steps that the recipes give, even if `Audit::steps` ran in their place.
    pub planned_steps: StepGraph,
    /// With `Audit::variation`, what the steps found.
    pub surroundings: Surroundings,
}

/// What a session has found.
pub struct Survey {
    pub root: Package,
    /// The recipes of the project and of its path dependencies.
    pub recipes: Vec<PathBuf>,
    pub toolchain: Toolchain,
    pub native: Toolchain,
    /// The hash of each of the toolchain's files, by its path in the sandbox.
    pub toolchain_files: BTreeMap<String, String>,
    /// The folders that steps see.
    pub regions: Vec<Arc<Region>>,
    /// The host's files and folders that it has relied on or written.
    pub used: BTreeSet<PathBuf>,
}

/// Checks the lock and finds the toolchain, and runs no step.
pub fn survey(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Survey> {
    Session::with(request, cache, ui, |session| Ok(Survey::of(session)))
}

pub fn build_audited(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Audited> {
    announce_isolation(request, ui);
    Session::with(request, cache, ui, |session| {
        let builder = Builder { session };
        let goal = Goal::of_user(session)?;
        let audit = request.audit.as_ref();
        let planned = builder.plan(&goal, audit.map_or(DefaultTests::AsRunner, default_tests))?;
        let planned_steps = builder.steps(&planned)?;
        let steps = audit.and_then(|audit| audit.steps.as_ref()).unwrap_or(&planned_steps);
        let outcome = build_steps(&builder, &planned, steps)?;
        let surroundings = match audit.and_then(|audit| audit.variation.as_ref()) {
            Some(_) => session.runner.launcher.measure_surroundings(session.layout())?,
            None => Surroundings::default(),
        };
        let journal = session.journal.journal();
        let accessed = session.runner.used_paths();
        Ok(Audited {
            outcome,
            journal,
            survey: Survey::of(session),
            accessed,
            planned_steps,
            surroundings,
        })
    })
}

/// A bundle may hold the library of a default configuration named `unittest`, and its steps tell.
fn default_tests(audit: &Audit) -> DefaultTests {
    let is_main = |file: &SandboxPath| layout::file_name(file) == TEST_MAIN;
    let compiles_main =
        |step: &Step| matches!(&step.action, Action::Run(run) if run.sources.iter().any(is_main));
    let has_runner = match &audit.steps {
        Some(steps) => steps.iter().any(|(_, step)| compiles_main(step)),
        None => audit.conventions != Conventions::BundleVersion1,
    };
    if has_runner { DefaultTests::AsRunner } else { DefaultTests::AsWritten }
}

impl Survey {
    fn of(session: &Session) -> Self {
        let Session { packages, compilers, .. } = session;
        let local = packages.catalog.values().filter(|available| available.version.is_none());
        let members = local.flat_map(|available| available.package.members());
        let files = compilers.files.iter();
        Self {
            root: packages.project.package.clone(),
            recipes: members.map(|member| member.recipe_path.clone()).collect(),
            toolchain: compilers.target.clone(),
            native: compilers.native.clone(),
            toolchain_files: files
                .map(|(path, hash)| (path.to_string(), hash.to_string()))
                .collect(),
            regions: session.layout().regions(),
            used: session.inputs().used(),
        }
    }
}
