//! `run` and `test`. The program and its `preRunCommands` and `postRunCommands` are no build steps:
//! they get the user's own files, network and variables.

use super::super::builder::Builder;
use super::super::calls::{self, Calls};
use super::super::goal::{Builds, Goal, PlannedBuild};
use super::super::hooks::{hook_failure, hook_name, prepare_hooks_of_target};
use super::super::outcome::Outcome;
use super::super::request::Request;
use super::super::session::Session;
use super::build::{announce_isolation, build_planned, reuse, up_to_date};
pub use super::debugger::Debugger;
use super::program;
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::exec::Job;
use crate::exec::Recurrence;
use crate::os;
use crate::os::process::exit_code;
use crate::plan::settings::Environment;
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use crate::ui::Ui;

/// Builds, calls `built`, then runs the program. Returns its exit status.
pub fn run(
    request: &Request,
    debugger: Option<&Debugger>,
    cache: &Cache,
    ui: &dyn Ui,
    built: &dyn Fn(&Outcome) -> Result<()>,
) -> Result<i32> {
    announce_isolation(request, ui);
    let arguments = request.run_arguments.as_deref().unwrap_or_default();
    if let Some((outcome, Some(program))) = up_to_date(request, cache, ui) {
        built(&reuse(outcome, ui))?;
        return program::run(&program, arguments, debugger, ui);
    }
    Session::with(request, cache, ui, |session| {
        let builder = Builder { session };
        let goal = Goal::of_user(session)?;
        let planned = builder.prepare(&goal)?;
        let outcome = build_planned(&builder, &planned)?;
        built(&outcome)?;
        if !planned.has_work {
            ui.status("Skipping", &format!("{}, which has no sources to test", outcome.package));
        }
        if !planned.has_work || planned.plan.root().settings.has(BuildOption::SyntaxOnly) {
            return Ok(0);
        }
        let program = program::on_host(&planned)?;
        // The program and its hooks may run for long, and may themselves build this project.
        session.runner.scratch.end_turn();
        run_hooks(&builder, &planned, Key::PreRunCommands, 0)?;
        let status = program::run(&program, arguments, debugger, ui)?;
        run_hooks(&builder, &planned, Key::PostRunCommands, status)?;
        Ok(status)
    })
}

fn run_hooks(builder: &Builder, planned: &PlannedBuild, phase: Key, status: i32) -> Result<()> {
    let PlannedBuild { build, plan, .. } = planned;
    let session = builder.session;
    let mut environment = users_environment();
    environment.extend(session.request.passed.clone());
    environment.insert("DUB_TARGET_EXIT_STATUS".to_owned(), status.to_string());
    let calls = Calls { session, builds: builder, caller: &build.as_caller(Recurrence::Always) };
    for hook in prepare_hooks_of_target(build, plan, plan.root(), phase, &environment)? {
        session.ui.status("Running", &hook_name(build, &hook));
        for command in &hook.commands {
            let job = Job::new(Job::shell(command), hook.environment.clone(), hook.dir.clone());
            let ended = calls::serve(calls, job, false, |job| {
                let process = job.on_host(session.layout(), None, false);
                program::wait_in_foreground(process, command.as_ref())
            })?;
            if !ended.success() {
                return Err(hook_failure(build, &hook, command, exit_code(ended)));
            }
        }
    }
    Ok(())
}

/// Those of the user's variables that are text. The hook inherits the others as they are.
fn users_environment() -> Environment {
    std::env::vars_os()
        .filter_map(|(name, value)| {
            Some((os::variable_name(name.to_str()?), value.into_string().ok()?))
        })
        .collect()
}
