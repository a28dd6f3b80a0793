//! `build` and `describe`, and the part of `run`, `test` and `install` that builds.

use super::super::builder::Builder;
use super::super::goal::{Builds, Goal, PlannedBuild};
use super::super::journal::StepNote;
use super::super::memo::{Memo, MemoFile, Program, Reuse};
use super::super::outcome::{Artifact, Outcome, StepOutcome};
use super::super::request::Request;
use super::super::session::Session;
use super::super::{delivery, messages, records};
use super::program;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result, shown};
use crate::exec::Runner;
use crate::exec::snapshot::Snapshot;
use crate::hash::Digest;
use crate::inputs::Gap;
use crate::layout::{Role, SandboxPath};
use crate::plan::steps::{StepGraph, StepKind};
use crate::recipe::Key;
use crate::ui::Ui;
use serde_json::{Value, json};

/// Builds what the user asked for, unless the memo shows that the last build still stands.
pub fn build(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Outcome> {
    announce_isolation(request, ui);
    if let Some((outcome, _)) = up_to_date(request, cache, ui) {
        return Ok(reuse(outcome, ui));
    }
    Session::with(request, cache, ui, |session| {
        let builder = Builder { session };
        let goal = Goal::of_user(session)?;
        build_planned(&builder, &builder.prepare(&goal)?)
    })
}

/// The targets and their settings, after the `preGenerateCommands` have run.
pub fn describe(request: &Request, cache: &Cache, ui: &dyn Ui) -> Result<Value> {
    Session::with(request, cache, ui, |session| {
        let mut description = Builder { session }.describe(&Goal::of_user(session)?)?;
        edit_strings(&mut description, &|text| messages::for_user(session.layout(), text));
        Ok(description)
    })
}

fn edit_strings(value: &mut Value, edit: &dyn Fn(&str) -> String) {
    match value {
        Value::String(text) => *text = edit(text),
        Value::Array(values) => values.iter_mut().for_each(|value| edit_strings(value, edit)),
        Value::Object(fields) => fields.values_mut().for_each(|value| edit_strings(value, edit)),
        _ => {}
    }
}

/// Warns of the ways in which a build is not what the user may take it for.
pub fn announce_isolation(request: &Request, ui: &dyn Ui) {
    if !request.sandboxed {
        ui.warn(Diagnostic::new(
            "building without a sandbox: steps can reach the network and any file, and the bytes may depend on paths",
        ));
    }
    if std::env::var_os("DFLAGS").is_some() && !request.passed.contains_key("DFLAGS") {
        let warning = Diagnostic::new("DFLAGS is set, and this build does not use it");
        ui.warn(warning.help("pass `--env DFLAGS` to use it"));
    }
}

/// The last build's outcome and program, if nothing has changed and no hook must run even so.
pub(super) fn up_to_date(
    request: &Request,
    cache: &Cache,
    ui: &dyn Ui,
) -> Option<(Outcome, Option<Program>)> {
    match valid_memo(request, cache, None, ui)?.reuse {
        Reuse::Everything { outcome, program } => Some((outcome, program)),
        Reuse::Steps { .. } => None,
    }
}

fn valid_memo(request: &Request, cache: &Cache, plan: Option<Digest>, ui: &dyn Ui) -> Option<Memo> {
    let file = MemoFile::of(request, cache).filter(|_| !request.force)?;
    let mut memo = file.read().filter(|memo| memo.plan == plan)?;
    file.holds(&mut memo, ui).then_some(memo)
}

/// Reports the last build's outcome as this one's.
pub(super) fn reuse(mut outcome: Outcome, ui: &dyn Ui) -> Outcome {
    ui.status("Up to date", &outcome.headline());
    for step in &mut outcome.steps {
        step.ran = false;
    }
    outcome
}

/// Builds what the user asked for, unless the last build did, and leaves its record and its memo.
pub(super) fn build_planned(builder: &Builder, planned: &PlannedBuild) -> Result<Outcome> {
    build_steps(builder, planned, &builder.steps(planned)?)
}

/// Does what `build_planned` does, with a given graph of steps.
pub(super) fn build_steps(
    builder: &Builder,
    planned: &PlannedBuild,
    graph: &StepGraph,
) -> Result<Outcome> {
    let session @ Session { request, cache, ui, .. } = builder.session;
    // The project's generating hooks run in every build, as under dub.
    let has_later_hooks = planned.build.has_local_hooks(Key::PostGenerateCommands);
    let always_plans = has_later_hooks || planned.build.has_local_hooks(Key::PreGenerateCommands);
    let plan = always_plans.then(|| digest_of_plan(session, graph)).transpose()?;
    let keep = |reuse: Reuse| {
        if let Some(file) = MemoFile::of(request, cache) {
            let inputs = session.inputs().inputs().inspect_err(|gap| report_gap(gap, *ui));
            file.write(inputs.ok(), plan, reuse);
        }
    };

    let mut results = match valid_memo(request, cache, plan, *ui).map(|memo| memo.reuse) {
        Some(Reuse::Everything { outcome, .. }) => return Ok(reuse(outcome, *ui)),
        Some(Reuse::Steps { journal, results }) => {
            session.journal.add_spared(journal);
            results
        }
        None => {
            let results = builder.run_steps(planned, graph)?;
            if has_later_hooks {
                keep(Reuse::Steps { journal: session.journal.journal(), results: results.clone() });
            }
            results
        }
    };
    results.extend(builder.finish(planned)?);
    let outcome = conclude(planned, &results)?;
    if !has_later_hooks {
        let program = program::on_host(planned).ok().filter(|_| !planned.has_run_hooks());
        keep(Reuse::Everything { outcome: outcome.clone(), program });
    }
    for artifact in &outcome.artifacts {
        ui.detail(&format!("{}  {}", artifact.sha256, artifact.path.display()));
    }
    let seconds = session.started.elapsed().as_secs_f64();
    ui.status("Finished", &format!("{} in {seconds:.2}s", outcome.headline()));
    Ok(outcome)
}

fn report_gap(gap: &Gap, ui: &dyn Ui) {
    let cause = match gap {
        Gap::Changed(path) => format!("{} changed during this one", shown(path)),
        Gap::Unobserved(work) => format!("not all that `{work}` depends on could be observed"),
    };
    ui.detail(&format!("the next build will check every step, because {cause}"));
}

/// A digest of all that the work before the steps has led to.
fn digest_of_plan(session: &Session, graph: &StepGraph) -> Result<Digest> {
    let journal = session.journal.journal();
    let outputs: Vec<_> = journal.steps.iter().map(|note| &note.outputs).collect();
    // The project's hooks share their `/tmp`, so an earlier one may have left something for a later one.
    let Runner { launcher, store, .. } = &session.runner;
    let temporary =
        Snapshot::default().changes(&launcher.temporary(), |file| store.copy_in(file))?;
    let mut regions = Vec::new();
    for region in session.layout().regions() {
        let content = match &region.role {
            Role::Vendored { identity, .. } => identity.to_string(),
            Role::Scratch => continue,
            _ => region.host.to_string_lossy().into_owned(),
        };
        regions.push((region.path.clone(), content));
    }
    let parts = json!([
        graph,
        outputs,
        temporary,
        journal.git,
        regions,
        session.compilers.files,
        session.defaults
    ]);
    Ok(Digest::of_bytes(parts.to_string()))
}

/// Writes the ledger, the source map and the record.
fn conclude(planned: &PlannedBuild, results: &[SandboxPath]) -> Result<Outcome> {
    let session = planned.build.session;
    let project = &planned.build.project;
    let layout = session.layout();
    let inputs = session.inputs();
    // Hooks have had their turn: they may have changed a file, or moved it away.
    let artifact = |path: &SandboxPath| {
        let path = layout.host(path);
        Some(Artifact { sha256: inputs.digest_of_output(&path).ok()?, path })
    };
    let artifacts: Vec<_> = results.iter().filter_map(artifact).collect();
    let journal = session.journal.journal();
    session.writer.accept_changes(journal.delivered.iter().map(|path| layout.host(path)));
    session.writer.save()?;
    delivery::write_source_map(planned)?;
    let record = records::write(&planned.build, &journal, &artifacts)?;
    Ok(Outcome {
        package: project.graph.root().name.clone(),
        configuration: project.configurations.root().clone(),
        build_type: project.context.build_type.clone(),
        sandboxed: session.runner.launcher.is_sandboxed(),
        incremental: project.context.is_incremental,
        artifacts,
        record,
        steps: step_outcomes(journal.steps),
    })
}

/// The steps as the user thinks of them: making a library of its bitcode is part of compiling it.
/// The archive of a library in parts belongs to none of them, and so is listed by itself.
fn step_outcomes(notes: Vec<StepNote>) -> Vec<StepOutcome> {
    let mut outcomes: Vec<StepOutcome> = Vec::new();
    let mut follows_part = false;
    for StepNote { kind, name, ran, .. } in notes {
        let ends_compilation = matches!(kind, StepKind::GenerateCode | StepKind::Archive);
        match outcomes.last_mut() {
            Some(compile) if ends_compilation && !follows_part => compile.ran |= ran,
            _ => outcomes.push(StepOutcome { name, ran }),
        }
        follows_part = kind == StepKind::CompilePart;
    }
    outcomes
}
