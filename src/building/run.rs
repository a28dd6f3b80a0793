//! Runs what was built. The program and its `preRunCommands` and `postRunCommands` are no build
//! steps: they get the user's own files, network and variables.

use super::goal::Made;
use super::memo::Memo;
use super::session::Session;
use super::{Outcome, Request};
use crate::cache::Cache;
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::exec::launcher::{Job, Mount};
use crate::os::process::exit_code;
use crate::os::signals::{Cleanup, Foreground};
use crate::plan::layout::{self, Region, Role};
use crate::plan::settings::{Environment, TargetType};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use crate::ui::Ui;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(Clone, Serialize, Deserialize)]
pub struct Program {
    path: PathBuf,
    /// The command that starts it, if any.
    wrapper: Vec<PathBuf>,
    /// The user's own if absent.
    dir: Option<PathBuf>,
    environment: Environment,
    /// Where the libraries are that it knows only by a fixed path.
    library_dirs: Vec<PathBuf>,
}

/// Builds, calls `built`, then runs the program. Returns its exit status.
pub fn run(
    request: &Request,
    cache: &Cache,
    ui: &dyn Ui,
    built: &dyn Fn(&Outcome) -> Result<()>,
) -> Result<i32> {
    super::announce_isolation(request, ui);
    let arguments = request.run_arguments.as_deref().unwrap_or_default();
    if let Some(mut memo) = Memo::recall(request, cache, ui).filter(|memo| !memo.needs_session)
        && let Some(program) = memo.program.take()
    {
        built(&memo.reuse(ui))?;
        return program.run(arguments, ui);
    }
    Session::with(request, cache, ui, |session| {
        let goal = session.goal()?;
        let (made, outcome) = session.build(&goal)?;
        built(&outcome)?;
        if !made.has_work {
            ui.status("Skipping", &format!("{}, which has no sources to test", outcome.package));
        }
        if !made.has_work || made.plan.root().settings.has(BuildOption::SyntaxOnly) {
            return Ok(0);
        }
        let program = made.program_on_host()?;
        made.run_around(Key::PreRunCommands, 0)?;
        // The program may run for long, and may itself build this project.
        session.scratch.unlock();
        let status = program.run(arguments, ui)?;
        made.run_around(Key::PostRunCommands, status)?;
        Ok(status)
    })
}

impl Program {
    fn run(&self, arguments: &[String], ui: &dyn Ui) -> Result<i32> {
        let mut words = self.wrapper.iter().chain([&self.path]);
        let mut command = Command::new(words.next().unwrap_or(&self.path));
        command.args(words).args(arguments).envs(&self.environment);
        if let Some(dir) = &self.dir {
            std::fs::create_dir_all(dir).writing(dir)?;
            command.current_dir(dir);
        }
        if !self.library_dirs.is_empty() {
            let usual = std::env::var_os("LD_LIBRARY_PATH")
                .into_iter()
                .flat_map(|path| std::env::split_paths(&path).collect::<Vec<_>>());
            command.env(
                "LD_LIBRARY_PATH",
                std::env::join_paths(usual.chain(self.library_dirs.clone())).unwrap_or_default(),
            );
        }
        ui.status(
            "Running",
            format!("{} {}", shown(&self.path), crate::shell::join(arguments)).trim_end(),
        );
        wait(command, &self.path)
    }
}

fn wait(mut command: Command, program: &Path) -> Result<i32> {
    let _foreground = Foreground::enter();
    let status = Cleanup::spawn(&mut command).and_then(|(mut child, _cleanup)| child.wait());
    status
        .map(exit_code)
        .map_err(|cause| Error::failed(format!("cannot run {}: {cause}", shown(program))))
}

impl Made<'_> {
    pub fn has_run_hooks(&self) -> bool {
        [Key::PreRunCommands, Key::PostRunCommands]
            .iter()
            .any(|&phase| !self.plan.root().settings.commands(phase).is_empty())
    }

    /// The root's program, to be started from `cwd` unless the recipe names a folder.
    pub fn program(&self, cwd: &str) -> Result<Job> {
        let (root, project) = (self.plan.root(), &self.maker.project);
        let settings = &root.settings;
        let path = self
            .target_file(root)
            .filter(|_| settings.target_type == TargetType::Executable)
            .ok_or_else(|| {
                let (name, kind) = (&project.graph.root().name, settings.target_type.name());
                Error::input(format!("{name} is no program: its target type is {kind}"))
                    .help("choose a configuration with -c, or a sub-package with :NAME")
            })?;
        Ok(Job {
            command: vec![path],
            environment: settings.environment(&[Key::Environments, Key::RunEnvironments]),
            cwd: if settings.working_directory.is_empty() {
                cwd
            } else {
                &settings.working_directory
            }
            .to_owned(),
            ..Job::default()
        })
    }

    pub fn program_on_host(&self) -> Result<Program> {
        let (session, goal) = (self.maker.session, self.maker.goal);
        let job = self.program(if goal.choice.tests { &goal.cwd } else { "" })?;
        let prefix = session.toolchain.movable_prefix.iter();
        let runtime =
            prefix.flat_map(|prefix| ["lib", "lib64", "linux/lib64"].map(|dir| prefix.join(dir)));
        let rpaths = self
            .plan
            .root()
            .settings
            .fixed_rpaths()
            .into_iter()
            .map(|dir| session.for_user(dir).into());
        Ok(Program {
            path: session.layout().host(&job.command[0]),
            wrapper: if goal.choice.tests { self.with_fixed_paths()? } else { Vec::new() },
            dir: (!job.cwd.is_empty()).then(|| session.for_user(&job.cwd).into()),
            environment: job
                .environment
                .into_iter()
                .map(|(name, value)| (name, session.for_user(&value)))
                .collect(),
            library_dirs: runtime.filter(|dir| dir.is_dir()).chain(rpaths).collect(),
        })
    }

    /// Tests often find their data through `__FILE_FULL_PATH__`, so the fixed paths exist for them too.
    fn with_fixed_paths(&self) -> Result<Vec<PathBuf>> {
        let session = self.maker.session;
        let regions = session.layout().regions_below(layout::TOP);
        let mount = |region: &Region| {
            let host = session.original(&region.seen).unwrap_or_else(|| region.host.clone());
            Mount::new(&region.seen, host, region.role == Role::Local)
        };
        let lasting = regions.iter().filter(|region| region.role != Role::Scratch);
        session.launcher.host_with(&lasting.map(|region| mount(region)).collect::<Vec<_>>())
    }

    fn run_around(&self, phase: Key, status: i32) -> Result<()> {
        let (maker, settings) = (&self.maker, &self.plan.root().settings);
        let session = maker.session;
        if settings.commands(phase).is_empty() {
            return Ok(());
        }
        session.scratch.relock(session.ui)?;
        let text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        };
        let mut environment: Environment =
            std::env::vars_os().filter_map(text).chain(session.request.passed.clone()).collect();
        environment.insert("DUB_TARGET_EXIT_STATUS".to_owned(), status.to_string());
        let hook = maker.hook(0, phase, settings, environment)?;
        session.ui.status("Running", &maker.hook_name(&hook));
        for command in &hook.commands {
            let job = Job {
                command: Job::shell(command),
                environment: hook.environment.clone(),
                cwd: hook.dir.clone(),
                ..Job::default()
            };
            match session.serving(job, &maker.caller(None), false, |job| {
                wait(job.on_host(session.layout(), false), command.as_ref())
            })? {
                0 => {}
                code => return Err(maker.hook_failure(&hook, command, code)),
            }
        }
        Ok(())
    }
}
