//! Completes a hook's variables with those that only a running build knows.

use super::super::git;
use super::super::goal::ConfiguredBuild;
use crate::diagnostic::Result;
use crate::exec::Recurrence;
use crate::layout::STAND_INS;
use crate::plan::settings::hooks::Hook;
use crate::plan::settings::{BuildSettings, Environment};
use crate::plan::{PackageId, Plan, Target};
use crate::recipe::Key;
use crate::{os, shell};

/// Such as `preBuildCommands of dfmt`.
pub fn hook_name(build: &ConfiguredBuild, hook: &Hook) -> String {
    format!("{} of {}", hook.phase.setting().json, build.member(hook.member).name)
}

/// When the project's hooks of a phase run. A build that a hook asked for runs when that hook does.
pub(super) fn recurrence(build: &ConfiguredBuild, phase: Key) -> Recurrence {
    match (build.goal.caller, phase) {
        (Some(caller), _) => caller.recurrence,
        (None, Key::PreBuildCommands | Key::PostBuildCommands) => Recurrence::WhenChanged,
        (None, _) => Recurrence::Always,
    }
}

/// A package's commands for a phase, with variables that start from `environment`.
pub fn prepare_hook(
    build: &ConfiguredBuild,
    package: PackageId,
    phase: Key,
    settings: &BuildSettings,
    environment: Environment,
) -> Result<Hook> {
    let mut settings = settings.clone();
    if !build.member(package).vendored {
        build.project.keep_variables_asked_for(&mut settings, phase);
    }
    with_variables(build, package, phase, &settings, environment)
}

/// A target's commands for a phase, as one hook for each run of commands that have the same rights.
///
/// As under dub, a source library's commands run in the folder of the target that takes it in, with
/// that target's variables. A vendored one's commands still make a hook of that library's own.
pub fn prepare_hooks_of_target(
    build: &ConfiguredBuild,
    plan: &Plan,
    target: &Target,
    phase: Key,
    environment: &Environment,
) -> Result<Vec<Hook>> {
    let vendored_library = |command: &String| {
        let mut packages = std::iter::once(&target.member).chain(&target.embedded).copied();
        let author =
            packages.find(|package| plan.own[package].commands(phase).contains(command))?;
        let is_guest = build.member(author).vendored && !build.member(target.member).vendored;
        is_guest.then_some(author)
    };
    let mut hooks = Vec::new();
    let all = target.settings.commands(phase);
    for commands in all.chunk_by(|a, b| vendored_library(a) == vendored_library(b)) {
        let mut settings = target.settings.clone();
        settings.commands.insert(phase, commands.to_vec());
        let Some(member) = vendored_library(&commands[0]) else {
            hooks.push(prepare_hook(build, target.member, phase, &settings, environment.clone())?);
            continue;
        };
        // The target has not got those of the library's variables that choose what runs.
        let environments = plan.own[&member].environments.clone();
        settings.merge(&BuildSettings { environments, ..BuildSettings::default() });
        let hook = with_variables(build, target.member, phase, &settings, environment.clone())?;
        hooks.push(Hook { member, position: build.project.position(member, phase), ..hook });
    }
    Ok(hooks)
}

fn with_variables(
    build: &ConfiguredBuild,
    package: PackageId,
    phase: Key,
    settings: &BuildSettings,
    mut environment: Environment,
) -> Result<Hook> {
    let request = build.session.request;
    let member = build.member(package);
    // How dubseal was called must not reach a cached hook.
    let is_told = !member.vendored && build.goal.caller.is_none();
    let flag = |is_set: bool| if is_set && is_told { "TRUE" } else { "" }.to_owned();
    let arguments = request.run_arguments.as_deref().filter(|_| is_told).unwrap_or_default();
    let variables = [
        ("DUB_PACKAGE_VERSION", git::version_of(build.session, member, recurrence(build, phase))?),
        ("DUB_FORCE", flag(request.force)),
        ("DUB_RUN", flag(request.run_arguments.is_some())),
        ("DUB_RUN_ARGS", shell::join_lossy(arguments)),
        ("DUB_TARGET_EXIT_STATUS", "0".to_owned()),
    ];
    for (name, value) in variables {
        environment.entry(name.to_owned()).or_insert(value);
    }
    if phase == Key::PostBuildCommands {
        environment.insert("DUB_BUILD_PATH".to_owned(), settings.target_path.clone());
    }
    let mut hook = build.project.hook(package, phase, settings, environment)?;
    if let Some(path) = hook.environment.get_mut("PATH") {
        *path = format!("{STAND_INS}{}{path}", os::PATH_SEPARATOR);
    }
    Ok(hook)
}
