//! Runs a vendored package's hook in a private copy of that package, as a cached step.

use super::super::goal::{CachedStep, Caller};
use super::super::journal::{Rank, StepNote};
use super::super::session::Session;
use super::command::HookRun;
use super::variables::hook_name;
use crate::diagnostic::Result;
use crate::exec::Key;
use crate::exec::Recurrence;
use crate::exec::snapshot::{self, Snapshot};
use crate::exec::store::Product;
use crate::hash::Digest;
use crate::layout::Role;
use crate::plan::steps::StepKind;
use std::sync::Arc;

/// Runs the hook, or makes the changes again that the cache has from an earlier run.
pub fn run(hook_run: HookRun, rank: Rank) -> Result<()> {
    let HookRun { build, hook, .. } = hook_run;
    let session = build.session;
    let runner = &build.session.runner;
    let tree = session.private.make(&build.member(hook.member).dir, runner)?;
    let host = session.layout().host(&tree);
    let mut job = hook_run.job(Vec::new(), |region| region.path == tree);
    job.command = hook.commands.clone();
    let name = hook_name(build, hook);
    let status = Some(("Running", name.clone()));
    let step = CachedStep { kind: StepKind::Hook, name, status, job, key: key(session) };

    let done = build.cached(&step, |attempt| {
        let before = Snapshot::take(&host)?;
        let caller = Caller {
            confined: Some(tree.clone()),
            findings: Arc::clone(&attempt.findings),
            ..build.as_caller(Recurrence::WhenChanged)
        };
        for command in &hook.commands {
            hook_run.run_command(&step.job, command, command, &caller, |job, listener| {
                attempt.launch(job, listener)
            })?;
        }
        let outputs = before.changes(&host, |file| runner.store.copy_in(file))?;
        Ok(Product { outputs, ..Product::default() })
    })?;
    if !done.ran {
        snapshot::replay(&done.product.outputs, &host, &runner.store)?;
    }
    build.note(StepNote {
        rank,
        kind: step.kind,
        name: step.name,
        command: step.job.command,
        outputs: done.product.outputs,
        in_project: false,
        ran: done.ran,
    });
    session.private.update_identity(&tree, runner)
}

/// The hook's key. It covers every vendored package and the project's defaults, since the hook may
/// ask for a build of any such package.
fn key(session: &Session) -> Key {
    let regions = session.layout().regions();
    let identities = regions.iter().filter_map(|region| match region.role {
        Role::Vendored { identity, .. } => Some(format!("{}={identity}", region.path)),
        _ => None,
    });
    let mut key = Key::default();
    key.set("a vendored package", Digest::of_parts(identities));
    key.set("dub.settings.json", serde_json::json!(session.defaults));
    key
}
