//! Starts a program that was built, outside the sandbox.

use super::super::delivery::source_folders;
use super::super::goal::PlannedBuild;
use super::super::memo::Program;
use super::super::messages;
use super::super::session::Session;
use super::debugger::Debugger;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::exec::Mount;
use crate::files;
use crate::inputs::Kind;
use crate::layout::{self, Role};
use crate::os;
use crate::os::process::exit_code;
use crate::os::signals::{Cleanup, Foreground};
use crate::plan::commands::gcc;
use crate::plan::commands::{Commands, side_file_output};
use crate::shell;
use crate::toolchain::Dialect;
use crate::ui::Ui;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

/// The signals that mean a crash, with the numbers that they have on every Unix.
const CRASHES: [(i32, &str); 7] = [
    (4, "SIGILL, an illegal instruction"),
    (5, "SIGTRAP, a breakpoint"),
    (6, "SIGABRT, an abort"),
    (os::process::SIGBUS, "SIGBUS, a bus error"),
    (8, "SIGFPE, an arithmetic fault"),
    (9, "SIGKILL, which a lack of memory can cause"),
    (11, "SIGSEGV, a segmentation fault"),
];

/// How to start the root's program, with the host's paths.
pub fn on_host(planned: &PlannedBuild) -> Result<Program> {
    let session = planned.build.session;
    let goal = planned.build.goal;
    let settings = &planned.plan.root().settings;
    let for_user = |text: &str| messages::for_user(session.layout(), text);
    let job = planned.program(&goal.cwd)?;
    let has_own_dir = goal.choice.tests || !settings.working_directory.is_empty();

    let prefix = session.compilers.target.movable_prefix.iter();
    let runtime =
        prefix.flat_map(|prefix| ["lib", "lib64", "linux/lib64"].map(|dir| prefix.join(dir)));
    let runtime = runtime.filter(|dir| session.inputs().kind(dir) == Kind::Folder);
    let rpaths = settings.fixed_rpaths().into_iter().map(|dir| for_user(dir).into());
    // A program that measures coverage opens its sources when it ends.
    let opens_sources = goal.choice.tests
        || settings.measures_coverage()
        || is_script_that_locates_itself(planned)?;
    let mut program = Program {
        path: session.layout().host(&job.command[0]),
        wrapper: if opens_sources { with_fixed_paths(session)? } else { Vec::new() },
        dir: has_own_dir.then(|| for_user(&job.cwd).into()),
        environment: job
            .environment
            .iter()
            .map(|(name, value)| (name.clone(), for_user(value)))
            .collect(),
        library_dirs: runtime.chain(rpaths).collect(),
        source_folders: source_folders(session.layout()),
        untested_files: Vec::new(),
        untested_packages: Vec::new(),
    };
    let toolchain = planned.build.toolchain();
    let flags = Commands { toolchain, settings, cwd: &goal.cwd }.flags();
    if toolchain.dialect == Dialect::Gdc && gcc::writes_counts(&flags) {
        let folder = side_file_output(&goal.cwd);
        program.environment.extend(gcc::count_variables(&folder, session.root()));
    }
    if goal.choice.tests {
        let files = planned.build.project.untested_main_files(settings)?;
        program.untested_files = files.iter().map(|file| for_user(file).into()).collect();
        let others = goal.top.package.sub_packages.iter().map(|package| package.name.clone());
        program.untested_packages = others.filter(|_| goal.name == goal.top.package.name).collect();
    }
    Ok(program)
}

/// Build scripts often find the files beside them through `__FILE_FULL_PATH__`.
fn is_script_that_locates_itself(PlannedBuild { build, plan, .. }: &PlannedBuild) -> Result<bool> {
    if !build.project.graph.root().single_file {
        return Ok(false);
    }
    let source = build.session.disk.read(&plan.root().settings.main_source_file)?;
    Ok(String::from_utf8_lossy(&source.unwrap_or_default()).contains("__FILE_FULL_PATH__"))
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
pub fn run(
    program: &Program,
    arguments: &[OsString],
    debugger: Option<&Debugger>,
    ui: &dyn Ui,
) -> Result<i32> {
    // Ctrl-C is a debugger's own, and would end the usual wrapper.
    let wrapper = debugger.map_or(program.wrapper.clone(), |debugger| debugger.wrapper(program));
    let mut words = wrapper.iter().chain([&program.path]);
    let first = words.next().unwrap_or(&program.path);
    let mut command = Command::new(first);
    command.args(words).args(arguments).envs(&program.environment);
    if let Some(dir) = &program.dir {
        std::fs::create_dir_all(dir).writing(dir)?;
        command.current_dir(dir);
    }
    if !program.library_dirs.is_empty() {
        let usual = std::env::var_os(os::LIBRARY_PATH_VARIABLE);
        let dirs = usual.iter().flat_map(std::env::split_paths).chain(program.library_dirs.clone());
        command.env(os::LIBRARY_PATH_VARIABLE, std::env::join_paths(dirs).unwrap_or_default());
    }
    report_untested(program, ui);
    let line = format!("{} {}", shown(&program.path), shell::join_lossy(arguments));
    ui.status("Running", line.trim_end());
    let status = wait_in_foreground(command, first)?;
    if !program.wrapper.is_empty() {
        hide_listings_of_fixed_paths(program.dir.as_deref().unwrap_or(".".as_ref()));
    }
    // The wrapper reports a signal as a shell does, so there a plain status may stand for one.
    if debugger.is_none() && (status.code().is_none() || !wrapper.is_empty()) {
        report_crash(program, exit_code(status), ui);
    }
    Ok(exit_code(status))
}

/// A coverage listing is named after its source's path, with `-` for each `/`. So those of vendored
/// and generated sources start with `-`, and `cat *.lst` would take them for options. Under dub such
/// names start with `..`, which also keeps them out of that pattern.
#[expect(clippy::disallowed_methods, reason = "no build depends on what a program wrote")]
fn hide_listings_of_fixed_paths(dir: &Path) {
    let start = format!("{}/", layout::TOP).replace('/', "-");
    for (path, _) in files::list(dir).unwrap_or_default() {
        let name = files::name(&path);
        if name.starts_with(&start) && name.ends_with(".lst") {
            // The program has ended, and a listing that keeps its name is still of use.
            let _ = std::fs::rename(&path, dir.join(format!("..{name}")));
        }
    }
}

fn report_untested(program: &Program, ui: &dyn Ui) {
    for file in &program.untested_files {
        let advice = "move them to another module, or use `dubseal run -b unittest`";
        ui.status("Skipping", &format!("the tests in the main file {}; {advice}", shown(file)));
    }
    if let Some(first) = program.untested_packages.first() {
        let names = program.untested_packages.join(", ");
        ui.status(
            "Skipping",
            &format!("the tests of {names}; name one, as in `dubseal test {first}`"),
        );
    }
}

fn report_crash(program: &Program, code: i32, ui: &dyn Ui) {
    if let Some((number, name)) = CRASHES.iter().find(|(number, _)| code == 128 + number) {
        let message = format!("{} died of signal {number} ({name})", shown(&program.path));
        ui.warn(Diagnostic::new(message).help("`dubseal debug` starts it in a debugger"));
    }
}

/// Runs a command with the user's terminal. An error names `program`.
pub fn wait_in_foreground(mut command: Command, program: &Path) -> Result<ExitStatus> {
    let _foreground = Foreground::enter();
    let status = Cleanup::spawn(&mut command).and_then(|(mut child, _cleanup)| child.wait());
    let cannot_run = |cause| Error::failed(format!("cannot run {}: {cause}", shown(program)));
    status.map_err(cannot_run)
}
