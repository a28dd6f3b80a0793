//! Completes a hook's variables with those that only a running build knows.

use super::super::git;
use super::super::goal::ConfiguredBuild;
use crate::diagnostic::Result;
use crate::exec::Recurrence;
use crate::layout::STAND_INS;
use crate::plan::PackageId;
use crate::plan::settings::hooks::Hook;
use crate::plan::settings::{BuildSettings, Environment};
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
    mut environment: Environment,
) -> Result<Hook> {
    let (request, member) = (build.session.request, build.member(package));
    // How dubseal was called must not reach a cached hook.
    let is_told = !member.vendored && build.goal.caller.is_none();
    let flag = |is_set: bool| if is_set && is_told { "TRUE" } else { "" }.to_owned();
    let arguments = request.run_arguments.as_deref().filter(|_| is_told).unwrap_or_default();
    let variables = [
        ("DUB_PACKAGE_VERSION", git::version_of(build.session, member, recurrence(build, phase))?),
        ("DUB_FORCE", flag(request.force)),
        ("DUB_RUN", flag(request.run_arguments.is_some())),
        ("DUB_RUN_ARGS", shell::join(arguments)),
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
