//! Starts a program that was built, outside the sandbox.

use super::super::goal::PlannedBuild;
use super::super::memo::Program;
use super::super::messages;
use super::super::session::Session;
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::exec::Mount;
use crate::inputs::Kind;
use crate::layout::{self, Role};
use crate::os::process::exit_code;
use crate::os::signals::{Cleanup, Foreground};
use crate::shell;
use crate::ui::Ui;
use std::path::{Path, PathBuf};
use std::process::Command;

/// How to start the root's program, with the host's paths.
pub fn on_host(planned: &PlannedBuild) -> Result<Program> {
    let (session, goal) = (planned.build.session, planned.build.goal);
    let settings = &planned.plan.root().settings;
    let for_user = |text: &str| messages::for_user(session.layout(), text);
    let job = planned.program(&goal.cwd)?;
    let has_own_dir = goal.choice.tests || !settings.working_directory.is_empty();

    let prefix = session.compilers.target.movable_prefix.iter();
    let runtime =
        prefix.flat_map(|prefix| ["lib", "lib64", "linux/lib64"].map(|dir| prefix.join(dir)));
    let runtime = runtime.filter(|dir| session.inputs().kind(dir) == Kind::Folder);
    let rpaths = settings.fixed_rpaths().into_iter().map(|dir| for_user(dir).into());
    Ok(Program {
        path: session.layout().host(&job.command[0]),
        wrapper: if goal.choice.tests { with_fixed_paths(session)? } else { Vec::new() },
        dir: has_own_dir.then(|| for_user(&job.cwd).into()),
        environment: job
            .environment
            .iter()
            .map(|(name, value)| (name.clone(), for_user(value)))
            .collect(),
        library_dirs: runtime.chain(rpaths).collect(),
    })
}

/// Tests often find their data through `__FILE_FULL_PATH__`, so the fixed paths exist for them too.
fn with_fixed_paths(session: &Session) -> Result<Vec<PathBuf>> {
    let mut mounts = Vec::new();
    for region in session.layout().regions_below(layout::TOP) {
        if region.role != Role::Scratch {
            let host = region.copy_of().unwrap_or(&region.host).to_owned();
            mounts.push(Mount {
                host,
                writable: region.role == Role::Local,
                ..Mount::of_region(&region)
            });
        }
    }
    session.runner.launcher.host_with(&mounts)
}

/// Runs a program, and returns its exit status.
pub fn run(program: &Program, arguments: &[String], ui: &dyn Ui) -> Result<i32> {
    let mut words = program.wrapper.iter().chain([&program.path]);
    let mut command = Command::new(words.next().unwrap_or(&program.path));
    command.args(words).args(arguments).envs(&program.environment);
    if let Some(dir) = &program.dir {
        std::fs::create_dir_all(dir).writing(dir)?;
        command.current_dir(dir);
    }
    if !program.library_dirs.is_empty() {
        let usual = std::env::var_os("LD_LIBRARY_PATH");
        let dirs = usual.iter().flat_map(std::env::split_paths).chain(program.library_dirs.clone());
        command.env("LD_LIBRARY_PATH", std::env::join_paths(dirs).unwrap_or_default());
    }
    ui.status("Running", format!("{} {}", shown(&program.path), shell::join(arguments)).trim_end());
    wait_in_foreground(command, &program.path)
}

/// Runs a command with the user's terminal. An error names `program`.
pub fn wait_in_foreground(mut command: Command, program: &Path) -> Result<i32> {
    let _foreground = Foreground::enter();
    let status = Cleanup::spawn(&mut command).and_then(|(mut child, _cleanup)| child.wait());
    let cannot_run = |cause| Error::failed(format!("cannot run {}: {cause}", shown(program)));
    status.map(exit_code).map_err(cannot_run)
}
