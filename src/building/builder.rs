//! Takes a goal through its phases: configurations, generating hooks, the plan, its steps, and the
//! copies that follow them.

use super::delivery;
use super::extensions::Extensions;
use super::git;
use super::goal::{Builds, ConfiguredBuild, Goal, PlannedBuild};
use super::hooks::{self, Hooks};
use super::journal::Rank;
use super::session::Session;
use super::steps::{Progress, ToolSteps};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::exec::store::Outputs;
use crate::exec::{Job, Recurrence, scheduler};
use crate::layout::{self, SandboxPath};
use crate::parallel::lock;
use crate::plan::commands::side_file_place;
use crate::plan::settings::TargetType;
use crate::plan::steps::order;
use crate::plan::steps::{Action, Conventions, Invocation, Step, StepGraph, StepId, StepKind};
use crate::plan::{self, PackageId, PerPackage, Target, TestRunner};
use crate::recipe::Key;
use crate::ui::Silent;
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;

/// Builds goals in one session: the user's, and those that hooks and extensions ask for.
pub struct Builder<'a> {
    pub session: &'a Session<'a>,
}

/// What becomes of a configuration named `unittest` that is chosen without being asked for.
#[derive(Clone, Copy, PartialEq)]
pub enum DefaultTests {
    /// It yields the test runner, as under `dub build` and `dub run`.
    AsRunner,
    /// It is a configuration like any other, as under `dub describe`.
    AsWritten,
}

impl Builder<'_> {
    /// Chooses a goal's configurations. This runs only extensions.
    pub fn configure<'a>(&'a self, goal: &'a Goal) -> Result<ConfiguredBuild<'a>> {
        let build = ConfiguredBuild::new(self.session, goal, &goal.edits)?;
        match (Extensions { build: &build, builds: self }).edited_recipes()? {
            Some(edits) => ConfiguredBuild::new(self.session, goal, &edits),
            None => Ok(build),
        }
    }

    /// Runs a goal's generating hooks, then plans with the files that they left.
    pub fn plan<'a>(
        &'a self,
        goal: &'a Goal,
        default_tests: DefaultTests,
    ) -> Result<PlannedBuild<'a>> {
        let mut build = self.configure(goal)?;
        build.project.check_requirements()?;
        self.hooks(&build).run_generating(Key::PreGenerateCommands, Rank::BeforePlan)?;
        let is_watched = self.session.request.shared_disk.is_some();
        if goal.caller.is_none() && !is_watched && build.has_local_hooks(Key::PreGenerateCommands) {
            self.session.inputs().start_afresh();
        }
        let mut has_work = true;
        let is_asked = goal.choice.builds_tests();
        let is_default = default_tests == DefaultTests::AsRunner
            && build.project.configurations.root() == "unittest";
        if is_asked || is_default {
            let (project, runner) = build.project.add_test_runner(&goal.configuration_request())?;
            build.project = project;
            match runner {
                TestRunner::Generated { path, text } => self.session.generate(&path, &text)?,
                TestRunner::Own => {}
                TestRunner::NoSources => has_work = !is_asked,
            }
        }
        let mut plan = build.project.plan()?;
        (Extensions { build: &build, builds: self }).edit_targets(&mut plan)?;
        if let Some(root) = plan.targets.get_mut(&PackageId::ROOT) {
            goal.redirect(self.session, &mut root.settings);
        }
        Ok(PlannedBuild { build, plan, has_work })
    }

    pub fn hooks<'a>(&'a self, build: &'a ConfiguredBuild<'a>) -> Hooks<'a> {
        Hooks { build, builds: self }
    }

    /// The steps that build a plan's targets.
    pub fn steps(&self, planned: &PlannedBuild) -> Result<StepGraph> {
        let PlannedBuild { build, plan, has_work } = planned;
        if !has_work {
            return Ok(StepGraph::default());
        }
        build.project.check_buildable(plan)?;
        Ok(order::steps(&build.project, &plan.to_build(build.goal.choice.deep), &build.goal.cwd))
    }

    /// Runs a graph of steps. Returns the delivered files that count as the result, the root's first.
    pub fn run_steps(&self, planned: &PlannedBuild, graph: &StepGraph) -> Result<Vec<SandboxPath>> {
        let session = self.session;
        let run = GraphRun::new(self, planned, graph)?;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let is_shown = planned.build.goal.caller.is_none();
        let progress = Progress::start(if is_shown { session.ui } else { &Silent }, graph);
        let jobs = session.request.jobs.unwrap_or_else(cores);
        scheduler::run(graph, jobs, &|step| run.weight(step), &|id| {
            progress.during(id, || run.perform(id))
        })?;
        let results = std::mem::take(&mut *lock(&run.results));
        Ok(results.into_values().flatten().collect())
    }

    /// Runs the `postGenerateCommands`, then copies files. Returns the copies.
    pub fn finish(&self, planned: &PlannedBuild) -> Result<Vec<SandboxPath>> {
        if !planned.has_work {
            return Ok(Vec::new());
        }
        self.hooks(&planned.build).run_generating(Key::PostGenerateCommands, Rank::AfterPlan)?;
        Ok(delivery::copy_files(planned)?.into_iter().collect())
    }
}

impl Builds for Builder<'_> {
    fn prepare<'a>(&'a self, goal: &'a Goal) -> Result<PlannedBuild<'a>> {
        self.plan(goal, DefaultTests::AsRunner)
    }

    fn execute(&self, planned: &PlannedBuild) -> Result<Vec<SandboxPath>> {
        let targets = self.run_steps(planned, &self.steps(planned)?)?;
        Ok([targets, self.finish(planned)?].concat())
    }

    fn describe(&self, goal: &Goal) -> Result<serde_json::Value> {
        let PlannedBuild { build, plan, .. } = self.plan(goal, DefaultTests::AsWritten)?;
        let recurrence = goal.caller.map_or(Recurrence::Always, |caller| caller.recurrence);
        let members = build.project.graph.members.iter();
        let versions = members.map(|member| git::version_of(self.session, member, recurrence));
        let versions = versions.collect::<Result<PerPackage<_>>>()?;
        Ok(plan::describe::describe(&build.project, &plan, &versions))
    }

    fn run_commands(&self, planned: &PlannedBuild, phase: Key) -> Result<Vec<Job>> {
        let settings = &planned.plan.root().settings;
        let environment = self.session.environment();
        if settings.commands(phase).is_empty() {
            return Ok(Vec::new());
        }
        let hook =
            hooks::prepare_hook(&planned.build, PackageId::ROOT, phase, settings, environment)?;
        let job =
            |line: &String| Job::new(Job::shell(line), hook.environment.clone(), hook.dir.clone());
        Ok(hook.commands.iter().map(job).collect())
    }
}

/// One graph of steps while it runs.
struct GraphRun<'a> {
    planned: &'a PlannedBuild<'a>,
    graph: &'a StepGraph,
    /// The targets by the names of their packages.
    targets: HashMap<&'a str, &'a Target>,
    hooks: Hooks<'a>,
    tools: ToolSteps<'a>,
    /// The files that each delivery added to the result, the latest in the plan first.
    results: Mutex<BTreeMap<Reverse<StepId>, Vec<SandboxPath>>>,
}

impl<'a> GraphRun<'a> {
    fn new(
        builder: &'a Builder,
        planned: &'a PlannedBuild<'a>,
        graph: &'a StepGraph,
    ) -> Result<Self> {
        let build = &planned.build;
        let named = |target: &'a Target| (build.member(target.member).name.as_str(), target);
        let targets: HashMap<_, _> = planned.plan.targets.values().map(named).collect();
        for (_, Step { package, .. }) in graph.iter() {
            if !targets.contains_key(package.as_str()) {
                return Err(Error::input(format!("a step is for {package}, which is no target")));
            }
        }
        let hooks = builder.hooks(build);
        let tools = ToolSteps::new(build, graph);
        Ok(Self { planned, graph, targets, hooks, tools, results: Mutex::default() })
    }

    fn perform(&self, id: StepId) -> Result<()> {
        let step = &self.graph[id];
        let plan = &self.planned.plan;
        let target = self.targets[step.package.as_str()];
        let rank = Rank::Planned(id);
        match &step.action {
            Action::PreBuild => {
                self.hooks.run_for_target(plan, target, Key::PreBuildCommands, rank)
            }
            Action::PostBuild => {
                self.hooks.run_for_target(plan, target, Key::PostBuildCommands, rank)
            }
            Action::Run(invocation) => {
                if invocation.kind == StepKind::Link {
                    self.warn_of_fixed_rpath(target);
                }
                self.tools.run(id, invocation, self.planned.build.member(target.member))
            }
            Action::Deliver { target: file, side_files } => {
                let mut outputs: Outputs =
                    side_files.iter().flat_map(|&step| self.further_outputs(step)).collect();
                outputs.extend(self.tools.outputs_of(*file));
                let results = delivery::deliver_target(self.planned, target, &outputs)?;
                lock(&self.results).insert(Reverse(id), results);
                Ok(())
            }
        }
    }

    /// What flags made a step write: at places that they name, or beside its object.
    fn further_outputs(&self, step: StepId) -> Outputs {
        let is_current = self.planned.build.project.context.conventions == Conventions::Current;
        let is_beside =
            |name: &str| !name.contains('/') && self.graph.output_of(step) != Some(name);
        let mut outputs = self.tools.outputs_of(step);
        outputs
            .retain(|name, _| side_file_place(name).is_some() || (is_current && is_beside(name)));
        outputs
    }

    /// A step's priority; the highest starts first. Short steps that others wait for come first.
    /// Long compilations follow, so that none is left to run alone at the end. Code generation
    /// comes in small parts, which fill the gaps.
    fn weight(&self, step: &Step) -> u64 {
        let Action::Run(invocation) = &step.action else { return u64::MAX };
        match invocation.kind {
            StepKind::Compile => {}
            StepKind::CompilePart => return self.size_of_sources(invocation),
            StepKind::GenerateCode => return 0,
            _ => return u64::MAX,
        }
        // A program instantiates its libraries' templates, so its size says little.
        if self.targets[step.package.as_str()].settings.target_type == TargetType::Executable {
            return u64::MAX - 1;
        }
        self.size_of_sources(invocation)
    }

    fn size_of_sources(&self, invocation: &Invocation) -> u64 {
        invocation.sources.iter().map(|file| self.planned.build.session.disk.size(file)).sum()
    }

    fn warn_of_fixed_rpath(&self, target: &Target) {
        let ConfiguredBuild { session, project, .. } = &self.planned.build;
        if !session.runner.launcher.is_sandboxed() || target.settings.fixed_rpaths().is_empty() {
            return;
        }
        let name = &project.graph.members[target.member].name;
        let top = layout::TOP;
        let message =
            format!("{name} will look for libraries under {top}, which exists only during builds");
        let help =
            "start its rpath with `$$ORIGIN`, and put the libraries beside it with copyFiles";
        let position = project.position(target.member, Key::Lflags);
        session.ui.warn(Diagnostic::new(message).at(position).help(help));
    }
}
