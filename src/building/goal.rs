//! One build in its three states: as it is asked for, with its configurations chosen, and planned.
//!
//! The user asks for one build. Its hooks and extensions may ask for more, each with a `Caller`.

use super::journal::StepNote;
use super::request::{Choice, OutputPlace};
use super::session::Session;
use super::{messages, packages, private};
use crate::diagnostic::{Error, Result};
use crate::dub_line::PackageWord;
use crate::exec::store::Product;
use crate::exec::{Attempt, Done, Findings, Job, Key as StepKey, Recurrence, Task};
use crate::layout::{self, SandboxPath};
use crate::plan::packages::graph::{Available, Catalog, Edits, Graph, Member};
use crate::plan::settings::{BuildSettings, TargetType};
use crate::plan::steps::{Conventions, StepKind};
use crate::plan::{ConfigurationRequest, Context, PackageId, Plan, Project, Target, commands};
use crate::project::Package;
use crate::recipe::{self, Dependency, Key};
use crate::toolchain::Toolchain;
use crate::ui::Silent;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A build as it is asked for.
pub struct Goal<'a> {
    /// The top-level package.
    pub top: Arc<Available>,
    /// The name of that package, or of one of its sub-packages.
    pub name: String,
    /// Where dependencies are looked for, in order.
    pub catalogs: Vec<&'a Catalog>,
    pub choice: Choice,
    /// Compilers run here, and relative paths in flags start here.
    pub cwd: SandboxPath,
    /// A folder that takes the place of the root's target path.
    pub destination: Option<SandboxPath>,
    /// Recipes that take the place of those on disk.
    pub edits: Edits,
    /// This is `None` for the build that the user asked for.
    pub caller: Option<&'a Caller>,
}

/// The hook or the extension on whose behalf a build runs.
pub struct Caller {
    /// How many callers there are around that build.
    pub depth: usize,
    /// The packages whose generating hooks belong to a build further out.
    pub busy: BTreeSet<String>,
    /// For a vendored package's hook, its private copy. Nothing else may be written for it.
    pub confined: Option<SandboxPath>,
    pub recurrence: Recurrence,
    /// What the caller depends on, if it is a step that will be cached.
    pub findings: Arc<Findings>,
}

/// A goal whose configurations are chosen.
pub struct ConfiguredBuild<'a> {
    pub session: &'a Session<'a>,
    pub goal: &'a Goal<'a>,
    pub project: Project<'a>,
}

/// A goal whose generating hooks have run, with its plan.
pub struct PlannedBuild<'a> {
    pub build: ConfiguredBuild<'a>,
    pub plan: Plan,
    /// This is false for the tests of a package that has no sources.
    pub has_work: bool,
}

/// What hooks and extensions need in order to start builds of their own.
pub trait Builds: Sync {
    /// Runs a goal's generating hooks, then plans with the files that they left.
    fn prepare<'a>(&'a self, goal: &'a Goal) -> Result<PlannedBuild<'a>>;

    /// Builds the targets, and returns the files that count as the result.
    fn execute(&self, planned: &PlannedBuild) -> Result<Vec<SandboxPath>>;

    /// A goal's targets and settings, with paths as steps see them.
    fn describe(&self, goal: &Goal) -> Result<serde_json::Value>;

    /// The root's commands for a phase around its program, for a caller to run by itself.
    fn run_commands(&self, planned: &PlannedBuild, phase: Key) -> Result<Vec<Job>>;
}

impl<'a> Goal<'a> {
    /// The goal that the user named.
    pub fn of_user(session: &'a Session) -> Result<Self> {
        let request = session.request;
        let project = &session.packages.project;
        let choice = request.choice.clone();
        let mut goal = Self::new(session, project, request.package.as_deref(), choice)?;
        goal.check_version(request.package.as_deref())?;
        goal.cwd = session.layout().sandbox_path(session.root());
        if request.output == OutputPlace::Cache {
            goal.destination = Some(session.layout().sandbox_path(&session.state_root()));
        } else if goal.top.version.is_some() {
            goal.destination = Some(goal.cwd.clone());
        }
        Ok(goal)
    }

    /// Refuses `NAME@RANGE` if the lock has a version of that package outside the range.
    fn check_version(&self, word: Option<&str>) -> Result<()> {
        let Some(wanted) = word.and_then(|word| PackageWord::parse(word).version) else {
            return Ok(());
        };
        let range = recipe::Range::parse(wanted).map_err(Error::input)?;
        let locked = self.top.version.as_deref().and_then(|text| recipe::Version::parse(text).ok());
        let Some(locked) = locked.filter(|locked| !range.matches(locked)) else { return Ok(()) };
        let name = &self.top.package.name;
        Err(Error::input(format!("the lock has {name} {locked}, and not {wanted}")).help(format!(
            "move it with `dubseal add {name}@{wanted}`, or if it is a tool with `dubseal fetch {name}@{wanted}`"
        )))
    }

    /// The goal `wanted`, which is `:sub`, `name` or `name:sub`, for someone in the package `here`.
    pub fn new(
        session: &'a Session,
        here: &Arc<Available>,
        wanted: Option<&str>,
        choice: Choice,
    ) -> Result<Self> {
        let packages = &session.packages;
        // The lock has settled the version.
        let name = wanted.map_or(here.package.name.clone(), |word| PackageWord::parse(word).name);
        let name = recipe::qualify(&name, &here.package.name);
        let base = recipe::base_name(&name);
        let mut catalogs: Vec<_> = packages.catalogs().collect();
        if let Some(tools_own) = packages.tools.get(base)
            && !packages.catalog.contains_key(base)
        {
            catalogs.insert(0, tools_own);
        }
        let top = if base == here.package.name {
            Arc::clone(here)
        } else {
            let locked = catalogs.iter().find_map(|catalog| catalog.get(base));
            Arc::clone(locked.ok_or_else(|| not_locked(base))?)
        };
        if catalogs[0].contains_key(base) {
            catalogs.truncate(1);
        }
        let cwd = session.layout().sandbox_path(&top.package.dir);
        let edits = Edits::new();
        Ok(Self { top, name, catalogs, choice, cwd, destination: None, edits, caller: None })
    }

    /// Changes the root's settings so that its target goes where it was asked to.
    pub fn redirect(&self, session: &Session, root: &mut BuildSettings) {
        if let Some(destination) = &self.destination {
            root.target_path = destination.to_string();
        }
        if let (OutputPlace::Below(dir), None) = (&session.request.output, self.caller) {
            let moved = |path: &str| {
                let from_project = layout::relative(&self.cwd, &self.cwd.join(path));
                session.layout().sandbox_path(dir).join(&from_project).to_string()
            };
            root.target_path = moved(&root.target_path);
            root.working_directory = moved(&root.working_directory);
        }
    }

    pub fn configuration_request(&self) -> ConfigurationRequest<'_> {
        ConfigurationRequest {
            root: self.choice.configuration.as_deref(),
            allow_executable: true,
            overrides: &self.choice.overrides,
        }
    }
}

fn not_locked(name: &str) -> Error {
    let message = format!("`{name}` is neither this project nor a package that it has locked");
    let help = format!(
        "write `:{name}` for a sub-package; `dubseal vendor` locks the recipe's dependencies, \
         and `dubseal fetch {name}` locks a tool"
    );
    Error::input(message).help(help)
}

/// The package in a folder or a file that steps can see, which the lock need not know.
pub fn load_package(session: &Session, path: &str) -> Result<Arc<Available>> {
    let host = private::contained(&session.disk, path)?;
    let package = packages::load(&host, session.inputs(), &Silent)?;
    Ok(Arc::new(Available { package, version: None }))
}

/// A cached step, as far as the code that asks for it describes it.
pub struct CachedStep {
    pub kind: StepKind,
    pub name: String,
    /// The verb and the subject of the line that is shown when it runs.
    pub status: Option<(&'static str, String)>,
    pub job: Job,
    /// The parts of its key that are not in the job.
    pub key: StepKey,
}

impl<'a> ConfiguredBuild<'a> {
    /// Chooses the configurations of a goal whose recipes are edited as `edits` says.
    pub fn new(session: &'a Session<'a>, goal: &'a Goal<'a>, edits: &Edits) -> Result<Self> {
        let layout = session.layout();
        let audit = session.request.audit.as_ref();
        let conventions = audit.map(|audit| audit.conventions).unwrap_or_default();
        let find = |name: &str, dependency: &Dependency, from: &Package| {
            // A bundle of version 1 used an optional dependency whenever its package was locked.
            let is_switched_off = conventions != Conventions::BundleVersion1
                && session.packages.switched_off.contains(&goal.name, name);
            if dependency.optional && is_switched_off {
                return Ok(None);
            }
            let locked = goal.catalogs.iter().find_map(|catalog| catalog.get(name));
            match (locked, &dependency.path) {
                // A recipe that only a hook names is not in the lock, nor are its path dependencies.
                (None, Some(path)) if goal.caller.is_some() && !dependency.optional => {
                    let path = layout.resolve(&layout.sandbox_path(&from.dir), path);
                    load_package(session, &path).map(Some)
                }
                _ => Ok(locked.cloned()),
            }
        };
        let graph = Graph::new(&goal.top, &goal.name, &find, edits, &session.disk)?;
        let usual_build_type = if goal.choice.tests {
            "unittest"
        } else if session.request.passed.contains_key("DFLAGS") {
            "$DFLAGS"
        } else {
            "debug"
        };
        let compilers = &session.compilers;
        let context = Context {
            disk: &session.disk,
            toolchain: if goal.caller.is_some() { &compilers.native } else { &compilers.target },
            conventions,
            build_type: goal.choice.build_type.as_deref().unwrap_or(usual_build_type).to_owned(),
            passed: &session.request.passed,
            versions: &goal.choice.versions,
            debug_versions: &goal.choice.debug_versions,
            combined: goal.choice.combined,
            is_incremental: session.request.incremental && goal.caller.is_none(),
            epoch: session.request.epoch(),
            test_main: goal.choice.main_file.as_ref().map(|file| layout.resolve(&goal.cwd, file)),
            defaults: &session.defaults,
            ui: session.ui,
        };
        let project = if goal.choice.builds_tests() {
            Project::for_tests(context, graph, &goal.configuration_request())?
        } else {
            Project::new(context, graph, &goal.configuration_request())?
        };
        Ok(Self { session, goal, project })
    }

    pub fn toolchain(&self) -> &'a Toolchain {
        self.project.context.toolchain
    }

    pub fn member(&self, package: PackageId) -> &Member {
        &self.project.graph.members[package]
    }

    /// Whether a member is the goal's top-level package or one of its sub-packages.
    pub fn is_own(&self, package: PackageId) -> bool {
        recipe::base_name(&self.member(package).name) == self.goal.top.package.name
    }

    /// Whether a package of the project, as opposed to a vendored one, has commands for a phase.
    pub fn has_local_hooks(&self, phase: Key) -> bool {
        let mut local = self.project.active.iter().filter(|&&id| !self.member(id).vendored);
        local.any(|&id| !self.project.written(id, phase).is_empty())
    }

    /// The caller for builds that a hook or an extension of this build asks for.
    pub fn as_caller(&self, recurrence: Recurrence) -> Caller {
        let outer = self.goal.caller;
        let mut busy = outer.map(|outer| outer.busy.clone()).unwrap_or_default();
        busy.extend(self.project.graph.members.iter().map(|member| member.name.clone()));
        let depth = outer.map_or(0, |outer| outer.depth) + 1;
        Caller { depth, busy, confined: None, recurrence, findings: Arc::default() }
    }

    /// A step's result from the cache, or else from `perform`.
    pub fn cached(
        &self,
        step: &CachedStep,
        perform: impl FnOnce(&Attempt) -> Result<Product>,
    ) -> Result<Done> {
        let Self { session, goal, .. } = self;
        let shown = |path: &str| messages::path_for_user(session.layout(), path);
        let task = Task {
            kind: step.kind,
            name: &step.name,
            status: step.status.as_ref().map(|(verb, subject)| (*verb, subject.as_str())),
            job: &step.job,
            key: &step.key,
            force: session.request.force && goal.caller.is_none(),
            goal: &goal.name,
            caller: goal.caller.map(|caller| &*caller.findings),
            explain: session.request.explain.then_some(&shown),
        };
        session.runner.cached(&task, perform)
    }

    /// Enters a step in the journal, unless this is a build that a hook asked for.
    pub fn note(&self, note: StepNote) {
        if self.goal.caller.is_none() {
            self.session.journal.add_step(note);
        }
    }
}

impl PlannedBuild<'_> {
    /// The path of a target's file in its own target path.
    pub fn target_file(&self, target: &Target) -> Option<SandboxPath> {
        let name = commands::file_name(&target.settings, self.build.toolchain())?;
        Some(SandboxPath::new(&target.settings.target_path).join(&name))
    }

    pub fn has_run_hooks(&self) -> bool {
        let settings = &self.plan.root().settings;
        let phases = [Key::PreRunCommands, Key::PostRunCommands];
        phases.iter().any(|&phase| !settings.commands(phase).is_empty())
    }

    /// The root's program, to be started from `cwd` unless the recipe names a folder.
    pub fn program(&self, cwd: &SandboxPath) -> Result<Job> {
        let root = self.plan.root();
        let name = &self.build.project.graph.root().name;
        let settings = &root.settings;
        let file =
            self.target_file(root).filter(|_| settings.target_type == TargetType::Executable);
        let file = file.ok_or_else(|| {
            let kind = settings.target_type.name();
            Error::input(format!("{name} is no program: its target type is {kind}"))
                .help("choose a configuration with -c, or a sub-package with :NAME")
        })?;
        let environment = settings.environment(&[Key::Environments, Key::RunEnvironments]);
        Ok(Job::new(vec![file.to_string()], environment, cwd.join(&settings.working_directory)))
    }
}
