//! `dub` inside a hook: the part of its command line that hooks use, served offline from the lock.

use super::super::goal::{Goal, load_package};
use super::super::request::Choice;
use super::super::session::Session;
use super::call::{Call, Calls, Reply};
use crate::diagnostic::{Error, Result};
use crate::dub_line::DubLine;
use crate::hash::Digest;
use crate::inputs::Kind;
use crate::layout::{self, GENERATED, SandboxPath, TOOLS};
use crate::plan::describe::Style;
use crate::plan::packages::graph::{Available, Member};
use crate::plan::{self, DUB_VERSION};
use crate::project::RECIPE_NAMES;
use crate::recipe::Key;
use std::sync::Arc;

/// Hooks may start builds whose hooks start builds. A chain longer than this is taken for a loop.
const DEEPEST: usize = 8;

pub fn answer(calls: Calls, call: &Call) -> Result<Reply> {
    let mut arguments = call.arguments.clone();
    if let Some(source) = &call.input {
        arguments[0] = format!("{GENERATED}/script-{}/app.d", Digest::of_bytes(source).prefix(16));
        calls.session.generate(&arguments[0], source)?;
    }
    let line = DubLine::parse(&arguments);
    if line.asks_for_version() {
        let own = env!("CARGO_PKG_VERSION");
        return Ok(Reply::printing(format!(
            "DUB version {DUB_VERSION}, as provided by dubseal {own}\n"
        )));
    }
    match line.command() {
        "build" | "run" | "test" | "describe" => {
            let Calls { session, .. } = calls;
            session.runner.scratch.in_turn(session.ui, || build(calls, &line, &call.cwd))
        }
        // These have nothing to do where everything is locked and vendored.
        "fetch" | "upgrade" | "clean" | "install" => Ok(Reply::printing(String::new())),
        other => Err(Error::input(format!("a hook cannot use `dub {other}`"))
            .help("in a hook, dub serves build, run, test and describe from the lock")),
    }
}

/// Serves `build`, `run`, `test` and `describe`.
fn build(calls: Calls, line: &DubLine, cwd: &SandboxPath) -> Result<Reply> {
    let Calls { session, builds, caller } = calls;
    if caller.depth > DEEPEST {
        return Err(Error::failed(format!(
            "hooks have started dub within dub {DEEPEST} times over"
        )));
    }
    if let Some(tree) = &caller.confined {
        session.private.update_identity(tree, &session.runner)?;
    }
    // A cached hook's facts cannot express what the planner reads of the project, so such a hook must
    // not be cached. That holds for a call that fails too, since the hook may go on after it.
    let goal = nested_goal(calls, line, cwd).inspect_err(|_| caller.findings.give_up())?;
    if line.command() == "describe" {
        caller.findings.give_up();
        return describe(&builds.describe(&goal)?, line).map(Reply::printing);
    }
    let planned = builds.prepare(&goal).inspect_err(|_| caller.findings.give_up())?;
    // A script from standard input follows from what the hook has read.
    let can_change =
        |member: &Member| !member.vendored && !layout::is_within(&member.dir, GENERATED);
    if planned.build.project.graph.members.iter().any(can_change) {
        caller.findings.give_up();
    }
    builds.execute(&planned).inspect_err(|_| caller.findings.give_up())?;
    if line.command() == "build" || !planned.has_work {
        return Ok(Reply::Run(Vec::new()));
    }
    let mut program = planned.program(cwd)?;
    program.command.extend(line.program_arguments.iter().cloned());
    let before = builds.run_commands(&planned, Key::PreRunCommands)?;
    let after = builds.run_commands(&planned, Key::PostRunCommands)?;
    Ok(Reply::Run([before, vec![program], after].concat()))
}

/// The build that a hook's command line asks for.
fn nested_goal<'a>(calls: Calls<'a>, line: &DubLine, cwd: &SandboxPath) -> Result<Goal<'a>> {
    let Calls { session, caller, .. } = calls;
    let layout = session.layout();
    let dir = layout.resolve(cwd, line.value("root").unwrap_or_default());
    let file = line.single_file().or(line.value("recipe"));
    let operand = line.operand();
    let (here, wanted) = match (file, operand) {
        (Some(file), _) => {
            let mut path = layout.resolve(&dir, file);
            if session.disk.kind(&path) == Kind::Absent {
                path = SandboxPath::from(format!("{path}.d"));
            }
            (load_package(session, &path)?, operand.filter(|word| word.starts_with(':')))
        }
        (None, Some(name)) if !name.starts_with(':') => {
            let project = || Arc::clone(&session.packages.project);
            (package_at(session, &dir).unwrap_or_else(|_| project()), operand)
        }
        (None, _) => (package_at(session, &dir)?, operand),
    };
    let main_file = line.value("main-file").map(|file| layout.resolve(cwd, file).to_string());
    let mut goal = Goal::new(session, &here, wanted, Choice { main_file, ..choice(line) })?;

    // A tool or a script is built in a scratch folder, and leaves nothing among its sources.
    let region_of = |path: &str| layout.region(path).map(|region| region.path.clone());
    let is_elsewhere = region_of(&goal.cwd) != region_of(cwd);
    let is_tool = is_elsewhere && (goal.top.version.is_some() || caller.confined.is_some());
    let is_script = file.is_some() && line.command() != "build";
    if is_tool || is_script || line.has("temp-build") {
        let choice = serde_json::json!(goal.choice).to_string();
        let name = Digest::of_parts([&*goal.cwd, &goal.name, file.unwrap_or_default(), &choice]);
        goal.destination = Some(SandboxPath::new(TOOLS).child(&name.prefix(16)));
    }
    goal.caller = Some(caller);
    Ok(goal)
}

fn choice(line: &DubLine) -> Choice {
    let package_and_name = |text: &str| {
        text.split_once('/').map(|(package, name)| (package.to_owned(), name.to_owned()))
    };
    Choice {
        tests: line.command() == "test",
        build_type: line.value("build").map(str::to_owned),
        configuration: line.value("config").map(str::to_owned),
        overrides: line.values("override-config").filter_map(package_and_name).collect(),
        versions: line.values("d-version").map(str::to_owned).collect(),
        debug_versions: line.values("debug").map(str::to_owned).collect(),
        deep: line.has("deep"),
        combined: line.has("combined"),
        main_file: None,
    }
}

/// The package in a folder. If it is one of the session's own, it keeps its locked version.
fn package_at(session: &Session, dir: &SandboxPath) -> Result<Arc<Available>> {
    let has_recipe =
        RECIPE_NAMES.iter().any(|name| session.disk.kind(&dir.child(name)) == Kind::File);
    let mut known = session.packages.catalogs().flat_map(|catalog| catalog.values());
    match known.find(|known| session.layout().sandbox_path(&known.package.dir) == *dir) {
        Some(known) if has_recipe => Ok(Arc::clone(known)),
        _ => load_package(session, dir),
    }
}

fn describe(description: &serde_json::Value, line: &DubLine) -> Result<String> {
    let shorthands =
        ["import-paths", "string-import-paths"].into_iter().filter(|name| line.has(name));
    let mut names: Vec<_> = shorthands.map(str::to_owned).collect();
    let as_list = !names.is_empty() || line.has("data-list");
    names.extend(line.values("data").flat_map(|list| list.split(',')).map(str::to_owned));
    plan::describe::print(
        description,
        &names,
        Style { as_list, with_zero_bytes: line.has("data-0") },
    )
}
