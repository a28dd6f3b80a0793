//! One build from recipes to outputs: the one that the user asked for, or one that a hook did.

use super::Choice;
use super::link::Products;
use super::session::Session;
use crate::diagnostic::{Error, Result};
use crate::exec::facts::Facts;
use crate::exec::{lock, scheduler};
use crate::plan::graph::{Available, Catalog, Edits, Graph};
use crate::plan::order::{self, Action, Work};
use crate::plan::settings::TargetType;
use crate::plan::{self, Context, Plan, Project, Wishes};
use crate::project::Package;
use crate::recipe::{self, Dependency, Key};
use crate::toolchain::Toolchain;
use crate::ui::Silent;
use serde_json::Value;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

pub struct Goal<'a> {
    pub top: Arc<Available>,
    /// The top-level package, or one of its sub-packages.
    pub name: String,
    /// Where dependencies are looked for, in order.
    pub catalogs: Vec<&'a Catalog>,
    pub choice: Choice,
    /// Compilers run here, and relative paths in flags start here.
    pub cwd: String,
    /// A folder that takes the place of the root's target path.
    pub destination: Option<String>,
    pub edits: Edits,
    pub caller: Option<&'a Caller>,
}

/// The hook or the extension on whose behalf a build runs.
#[derive(Default)]
pub struct Caller {
    pub depth: usize,
    /// Packages whose generating hooks belong to a build further out.
    pub busy: BTreeSet<String>,
    /// The only tree that it may write in, if it is a vendored package's.
    pub confined: Option<String>,
    /// What the builds for it found outside the vendored packages.
    pub facts: Mutex<Facts>,
    /// Set when it used something that `facts` cannot express.
    pub uncacheable: Mutex<bool>,
    /// Set when it asked git about the work tree, any file of which can change the answer.
    pub asked_work_tree: Mutex<bool>,
}

/// A goal whose configurations are chosen.
pub struct Maker<'a> {
    pub session: &'a Session<'a>,
    pub goal: &'a Goal<'a>,
    pub project: Project<'a>,
}

/// A goal whose generating hooks have run, with its plan.
pub struct Made<'a> {
    pub maker: Maker<'a>,
    pub plan: Plan,
    /// False for the tests of a package that has no sources.
    pub has_work: bool,
}

/// Steps are listed in this order: generating hooks, the plan's actions, and what follows them.
pub const FIRST: usize = 0;
pub const LAST: usize = usize::MAX;

impl Session<'_> {
    /// The goal that the user named.
    pub fn goal(&self) -> Result<Goal<'_>> {
        let mut goal =
            self.goal_for(&self.top, self.request.package.as_deref(), self.request.choice.clone())?;
        goal.cwd = self.layout().seen(self.root());
        if goal.top.version.is_some() {
            goal.destination = Some(goal.cwd.clone());
        }
        Ok(goal)
    }

    /// The goal `wanted`, which is `:sub`, `name` or `name:sub`, for someone in the package `here`.
    pub fn goal_for(
        &self,
        here: &Arc<Available>,
        wanted: Option<&str>,
        choice: Choice,
    ) -> Result<Goal<'_>> {
        let name = wanted.map_or(here.package.name.clone(), without_version);
        let name = recipe::qualify(&name, &here.package.name);
        let base = recipe::base_name(&name);
        let mut catalogs: Vec<_> =
            std::iter::once(&self.catalog).chain(self.tools.values()).collect();
        if let Some(own) = self.tools.get(base).filter(|_| !self.catalog.contains_key(base)) {
            catalogs.insert(0, own);
        }
        let known = (base == here.package.name)
            .then_some(here)
            .or_else(|| catalogs.iter().find_map(|catalog| catalog.get(base)));
        let top = Arc::clone(known.ok_or_else(|| {
            Error::input(format!("`{base}` is neither this project nor a package that it has locked"))
                .help(format!("write `:{base}` for a sub-package; `dubseal vendor` locks dependencies, and tools that a recipe starts with `dub run {base}`"))
        })?);
        if catalogs[0].contains_key(base) {
            catalogs.truncate(1);
        }
        let cwd = self.layout().seen(&top.package.dir);
        Ok(Goal {
            top,
            name,
            catalogs,
            choice,
            cwd,
            destination: None,
            edits: Edits::new(),
            caller: None,
        })
    }

    /// Chooses configurations. Runs only extensions.
    pub fn choose<'a>(&'a self, goal: &'a Goal) -> Result<Maker<'a>> {
        let maker = Maker { session: self, goal, project: self.project(goal, &goal.edits)? };
        match maker.edited_recipes()? {
            Some(edits) => Ok(Maker { project: self.project(goal, &edits)?, ..maker }),
            None => Ok(maker),
        }
    }

    /// Runs the generating hooks, then plans with the files that they left.
    pub fn prepare<'a>(&'a self, goal: &'a Goal) -> Result<Made<'a>> {
        let mut maker = self.choose(goal)?;
        maker.project.check_requirements()?;
        maker.generate(Key::PreGenerateCommands, FIRST)?;
        let mut has_work = true;
        if goal.choice.builds_tests() {
            let (project, runner) = maker.project.add_test_runner(&goal.wishes())?;
            maker.project = project;
            match runner {
                plan::Runner::Generated { path, text } => self.generate(&path, &text)?,
                plan::Runner::Own => {}
                plan::Runner::NoSources => has_work = false,
            }
        }
        let mut plan = maker.project.plan()?;
        maker.edit_targets(&mut plan)?;
        if let (Some(destination), Some(root)) = (&goal.destination, plan.targets.get_mut(&0)) {
            root.settings.target_path.clone_from(destination);
        }
        Ok(Made { maker, plan, has_work })
    }

    fn project<'a>(&'a self, goal: &'a Goal, edits: &Edits) -> Result<Project<'a>> {
        let find = |name: &str, dependency: &Dependency, from: &Package| {
            let locked = goal.catalogs.iter().find_map(|catalog| catalog.get(name));
            match (locked, &dependency.path) {
                // A recipe that only a hook names is not in the lock, nor are its path dependencies.
                (None, Some(path)) if goal.caller.is_some() && !dependency.optional => self
                    .load(&self.layout().resolve(&self.layout().seen(&from.dir), path))
                    .map(Some),
                _ => Ok(locked.cloned()),
            }
        };
        let graph = Graph::new(&goal.top, &goal.name, &find, edits, self.disk())?;
        let usual = if goal.choice.tests { "unittest" } else { "debug" };
        let usual = if self.request.passed.contains_key("DFLAGS") && !goal.choice.tests {
            "$DFLAGS"
        } else {
            usual
        };
        let context = Context {
            disk: self.disk(),
            toolchain: if goal.caller.is_some() { &self.native } else { &self.toolchain },
            build_type: goal.choice.build_type.clone().unwrap_or_else(|| usual.to_owned()),
            passed: &self.request.passed,
            versions: &goal.choice.versions,
            debug_versions: &goal.choice.debug_versions,
            defaults: &self.defaults,
            ui: self.ui,
        };

        if goal.choice.builds_tests() {
            Project::for_tests(context, graph, &goal.wishes())
        } else {
            Project::new(context, graph, &goal.wishes())
        }
    }

    /// The package in a folder or a file that steps can see.
    pub fn load(&self, seen: &str) -> Result<Arc<Available>> {
        let host = self.contained(seen)?;
        let package = if host.is_dir() {
            Package::load(&host, &Silent)
        } else {
            Package::load_file(&host, &Silent)
        }?;
        if self.disk().is_volatile(seen) {
            package
                .members()
                .flat_map(|member| &member.read)
                .for_each(|path| self.witness.watch(path));
        }
        Ok(Arc::new(Available { package, version: None }))
    }

    /// With the host's paths if `for_host`, else with those that steps see.
    pub fn describe(&self, goal: &Goal, for_host: bool) -> Result<Value> {
        let Made { maker, plan, .. } = self.prepare(goal)?;
        let members = 0..maker.project.graph.members.len();
        let versions = members.map(|index| maker.version(index)).collect::<Result<Vec<_>>>()?;
        let mut description = plan::describe::describe(&maker.project, &plan, &versions);
        if for_host {
            edit_strings(&mut description, &|text| self.for_user(text));
        }
        Ok(description)
    }
}

fn edit_strings(value: &mut Value, edit: &dyn Fn(&str) -> String) {
    match value {
        Value::String(text) => *text = edit(text),
        Value::Array(values) => values.iter_mut().for_each(|value| edit_strings(value, edit)),
        Value::Object(fields) => fields.values_mut().for_each(|value| edit_strings(value, edit)),
        _ => {}
    }
}

/// `name@1.0:sub` and `name:sub@1.0` as `name:sub`. The lock has settled the version.
fn without_version(wanted: &str) -> String {
    let (name, rest) = wanted.split_once('@').unwrap_or((wanted, ""));
    format!("{name}{}", &rest[rest.find(':').unwrap_or(rest.len())..])
}

impl Goal<'_> {
    fn wishes(&self) -> Wishes<'_> {
        Wishes {
            root: self.choice.configuration.as_deref(),
            allow_executable: true,
            overrides: &self.choice.overrides,
        }
    }
}

impl Maker<'_> {
    pub fn toolchain(&self) -> &Toolchain {
        self.project.context.toolchain
    }

    /// Runs every package's commands of one generating phase, dependencies first.
    fn generate(&self, phase: Key, rank: usize) -> Result<()> {
        for &index in &self.project.active {
            let name = &self.project.graph.members[index].name;
            let busy = self.goal.caller.is_some_and(|caller| caller.busy.contains(name));
            if !busy && !self.project.written(index, phase).is_empty() {
                self.run_hook(index, phase, &self.project.settings(index)?, rank)?;
            }
        }
        Ok(())
    }
}

impl Made<'_> {
    /// Builds the targets. Returns the seen paths of the files that count as the result.
    pub fn execute(&self) -> Result<Vec<String>> {
        let Maker { session, project, goal } = &self.maker;
        if !self.has_work {
            return Ok(Vec::new());
        }
        project.check_buildable(&self.plan)?;
        self.expect_outputs();
        let actions = order::actions(project, &self.plan.to_build(goal.choice.deep));
        let tasks: Vec<_> = actions
            .iter()
            .map(|action| scheduler::Task { after: &action.after, weight: self.weight(action) })
            .collect();
        let jobs = session
            .request
            .jobs
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let products = Mutex::new(Products::new());
        let (artifacts, done) = (Mutex::new(Vec::new()), Mutex::new(0));
        if goal.caller.is_none() {
            session.ui.progress("Building", 0, actions.len());
        }
        scheduler::run(&tasks, jobs, &|index| {
            let (Action { target, work, .. }, rank) = (&actions[index], FIRST + 1 + index);
            match work {
                Work::PreBuild => self.run_target_hooks(target, Key::PreBuildCommands, rank)?,
                Work::Compile => {
                    let outputs = self.maker.compile(target, rank)?;
                    lock(&products).insert(target.member, outputs);
                }
                Work::Finish => {
                    let mut outputs = lock(&products)[&target.member].clone();
                    if target.settings.is_linked() {
                        let products = lock(&products).clone();
                        outputs = self.maker.link(target, &products, rank)?;
                    }
                    lock(&artifacts).extend(
                        self.deliver(target, &outputs)?.into_iter().map(|path| (index, path)),
                    );
                    lock(&products).insert(target.member, outputs);
                }
                Work::PostBuild => self.run_target_hooks(target, Key::PostBuildCommands, rank)?,
            }
            if goal.caller.is_none() {
                let mut done = lock(&done);
                *done += 1;
                session.ui.progress("Building", *done, actions.len());
            }
            Ok(())
        })?;
        let mut artifacts = std::mem::take(&mut *lock(&artifacts));
        artifacts.sort_by_key(|(index, _)| std::cmp::Reverse(*index));
        self.maker.generate(Key::PostGenerateCommands, LAST)?;
        Ok(artifacts.into_iter().map(|(_, path)| path).chain(self.copy_files()?).collect())
    }

    /// Long compilations start first, so that none is left to run alone at the end.
    fn weight(&self, Action { target, work, .. }: &Action) -> u64 {
        let layout = self.maker.session.layout();
        match (work, target.settings.target_type) {
            // A program instantiates its libraries' templates, so its size says little.
            (Work::Compile, TargetType::Executable) => u64::MAX - 1,
            (Work::Compile, _) => {
                let sizes = target
                    .settings
                    .get(Key::SourceFiles)
                    .filter_map(|file| layout.host(file).metadata().ok());
                sizes.map(|metadata| metadata.len()).sum()
            }
            _ => u64::MAX,
        }
    }
}
