//! `export compile-commands`: the compilation database that editors and language servers read.
//!
//! Each source file gets one entry. Its command has the flags of the target that holds the file,
//! with the host's paths, and checks that file without writing an object.

use super::super::builder::Builder;
use super::super::goal::{Builds, Goal, PlannedBuild};
use super::super::messages;
use super::super::request::Request;
use super::super::session::Session;
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::plan::Target;
use crate::plan::commands::Commands;
use crate::ui::Ui;
use serde::Serialize;

/// One entry of `compile_commands.json`.
#[derive(Serialize)]
pub struct CompileCommand {
    directory: String,
    file: String,
    arguments: Vec<String>,
}

/// The entries for all targets, the root's first, after the `preGenerateCommands` have run.
pub fn compile_commands(
    request: &Request,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Vec<CompileCommand>> {
    Session::with(request, cache, ui, |session| {
        let builder = Builder { session };
        let goal = Goal::of_user(session)?;
        let planned = builder.prepare(&goal)?;
        let targets = planned.plan.order.iter().rev().map(|id| &planned.plan.targets[id]);
        Ok(targets.flat_map(|target| entries(&planned, target)).collect())
    })
}

fn entries(PlannedBuild { build, .. }: &PlannedBuild, target: &Target) -> Vec<CompileCommand> {
    let toolchain = build.toolchain();
    let cwd = &build.goal.cwd;
    let for_user = |text: &str| messages::for_user(build.session.layout(), text);
    let commands = Commands { toolchain, settings: &target.settings, cwd };
    let mut start = vec![toolchain.program.to_string_lossy().into_owned()];
    start.extend(commands.flags().iter().map(|flag| for_user(flag)));
    start.push(toolchain.dialect.check_only().to_owned());
    let entry = |source: &str| {
        let file = for_user(source);
        let arguments = start.iter().chain([&file]).cloned().collect();
        CompileCommand { directory: for_user(cwd), file, arguments }
    };
    commands.sources().map(entry).collect()
}
