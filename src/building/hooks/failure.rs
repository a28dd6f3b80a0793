//! The error for a hook that did not succeed, with its likeliest cause.

use super::super::goal::ConfiguredBuild;
use super::super::messages;
use super::variables::hook_name;
use crate::diagnostic::Error;
use crate::os;
use crate::plan::settings::hooks::Hook;
use crate::recipe::Key;
use std::path::PathBuf;

/// The status of a shell that could not find a program.
const NOT_FOUND: i32 = 127;

pub fn hook_failure(build: &ConfiguredBuild, hook: &Hook, command: &str, code: i32) -> Error {
    let session = build.session;
    let shown = messages::for_user(session.layout(), command);
    let name = hook_name(build, hook);
    let error = Error::failed(format!("`{shown}` in the {name} ended with status {code}"))
        .at(hook.position.clone());
    if matches!(hook.phase, Key::PreRunCommands | Key::PostRunCommands) {
        return error;
    }
    let has_users_path = os::STEPS_KEEP_PATH || session.request.passed.contains_key("PATH");
    if code == NOT_FOUND && !has_users_path {
        let advice = "hooks find only the system's programs unless you pass `--env PATH`";
        return error.help(match withheld_program(command) {
            Some(path) => format!("{} is on your PATH, but {advice}", path.display()),
            None => format!("a program was not found; {advice}"),
        });
    }
    if let Some(name) = withheld_variable(hook, command) {
        return error
            .help(format!("hooks do not see the variable {name} unless you pass `--env {name}`"));
    }
    if !session.runner.launcher.is_sandboxed() {
        return error;
    }
    error.help(if build.member(hook.member).vendored {
        "a vendored package's hooks write only in a private copy of it, and have no network, no \
         home and only the variables passed with --env"
    } else {
        "hooks have no network, no home and only the variables passed with --env; they read \
         outside the packages only what `extraDependencyFiles` or --env names"
    })
}

/// A program that a command starts, which is on the user's `PATH` and not on the system's.
#[expect(clippy::disallowed_methods, reason = "no output depends on the wording of a message")]
fn withheld_program(command: &str) -> Option<PathBuf> {
    let users_path = std::env::var_os("PATH")?;
    let parts = command.split([';', '&', '|', '(', '`', '\n']);
    let names = parts.filter_map(|part| part.split_whitespace().find(|word| !word.contains('=')));
    names
        .filter(|name| !name.contains('/') && *name != "dub")
        .filter(|name| os::find_program(name, os::SYSTEM_PATH.as_ref()).is_none())
        .find_map(|name| os::find_program(name, &users_path))
}

/// A variable in a command that the user has set, and that the hook does not get.
fn withheld_variable<'c>(hook: &Hook, command: &'c str) -> Option<&'c str> {
    let ends_name = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let after_dollars = command.split('$').skip(1).map(|rest| rest.trim_start_matches('{'));
    let mut names = after_dollars.filter_map(|rest| rest.split(ends_name).next());
    names.find(|name| {
        !matches!(*name, "" | "PWD")
            && !hook.environment.contains_key(*name)
            && std::env::var_os(name).is_some()
    })
}
