//! Runs a hook of the project or of a path dependency. It writes among their files.

use super::super::journal::{Rank, StepNote};
use super::super::session::Session;
use super::super::state::leftovers;
use super::command::HookRun;
use super::scripts;
use super::variables::{hook_name, recurrence};
use crate::diagnostic::Result;
use crate::exec::snapshot::Snapshot;
use crate::exec::store::Outputs;
use crate::exec::{Backing, Job, Mount};
use crate::files;
use crate::layout::Role;
use crate::plan::steps::StepKind;
use crate::writer::STATE_FOLDER;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// Runs the hook, and lists the files that it leaves in the project. `extra` are further places
/// that it may write in.
pub fn run(hook_run: HookRun, extra: Vec<Mount>, rank: Rank) -> Result<()> {
    let session = hook_run.build.session;
    if let Some(caller) = hook_run.build.goal.caller {
        caller.findings.give_up();
        return run_commands(hook_run, extra, rank);
    }
    let root = session.root();
    let cache = session.cache.root();
    let watch =
        leftovers::Watch { root, writer: &session.writer, folders: local_folders(session), cache };
    watch.around(|| run_commands(hook_run, extra, rank))
}

fn local_folders(session: &Session) -> Vec<PathBuf> {
    let regions = session.layout().regions();
    let local = regions.iter().filter(|region| region.role == Role::Local);
    local.map(|region| region.host.clone()).collect()
}

fn run_commands(hook_run: HookRun, mut extra: Vec<Mount>, rank: Rank) -> Result<()> {
    let HookRun { build, hook, .. } = hook_run;
    let session = build.session;
    let name = hook_name(build, hook);
    let runner = &session.runner;
    session.ui.status("Running", &name);
    if session.request.explain {
        session
            .ui
            .relay(&format!("{:>12} {name}: the project's own hooks are not cached", "Because"));
    }
    extra.push(Mount::temporary(runner.launcher.temporary()));
    extra.extend(state_mounts(hook_run));
    // A vendored package gets here with its install hooks, which write only in `extra`.
    let is_trusted = !build.member(hook.member).vendored;
    let job = hook_run.job(extra, |region| is_trusted && region.role == Role::Local);
    let caller = build.as_caller(recurrence(build, hook.phase));
    for command in &hook.commands {
        let before = snapshots(session)?;
        let line = scripts::with_script_compiled(hook_run, command, &caller)?;
        hook_run.run_command(&job, command, &line, &caller, |job, listener| {
            runner.run_hook(job, caller.recurrence, listener)
        })?;
        build.note(StepNote {
            rank,
            kind: StepKind::Hook,
            name: name.clone(),
            command: Job::shell(command),
            outputs: changes(session, before)?,
            in_project: true,
            ran: true,
        });
    }
    Ok(())
}

/// Read-only mounts over the state folders, so that no hook can alter a ledger or put another there.
#[expect(clippy::disallowed_methods, reason = "the state folder is an output of builds")]
fn state_mounts(hook_run: HookRun) -> Vec<Mount> {
    let session = hook_run.build.session;
    let members = &hook_run.build.project.graph.members;
    // Where it cannot be created, the build fails when it has something to write there.
    let _ = session.writer.create_state_folder();
    let root = session.layout().sandbox_path(session.root());
    let local = members.iter().filter(|member| !member.vendored).map(|member| &member.dir);
    let paths: BTreeSet<_> = local.chain([&root]).map(|dir| dir.child(STATE_FOLDER)).collect();
    let mounts =
        paths.iter().map(|path| Mount::new(path, session.layout().host(path), Backing::Tracked));
    mounts.filter(|mount| mount.host.symlink_metadata().is_ok_and(|found| found.is_dir())).collect()
}

/// How the project's folders look, if the build is audited.
fn snapshots(session: &Session) -> Result<Vec<(PathBuf, Snapshot)>> {
    if session.request.audit.is_none() {
        return Ok(Vec::new());
    }
    local_folders(session).into_iter().map(|dir| Ok((dir.clone(), Snapshot::take(&dir)?))).collect()
}

/// What has changed since those snapshots, by path from the project's folder.
fn changes(session: &Session, before: Vec<(PathBuf, Snapshot)>) -> Result<Outputs> {
    let cache = session.cache.root();
    let mut outputs = Outputs::new();
    for (dir, snapshot) in before {
        for (name, content) in snapshot.changes(&dir, |file| session.runner.store.copy_in(file))? {
            let path = dir.join(name);
            // The cache may lie in the project, and a copy of a project lies in the cache.
            if !(cache.starts_with(&dir) && path.starts_with(cache)) {
                outputs.insert(files::relative(session.root(), &path), content);
            }
        }
    }
    Ok(outputs)
}
