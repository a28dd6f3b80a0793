//! A hook that starts with `$DC -run FILE`. The script still runs every time, but it is compiled
//! like any other program, so the cache spares compiling it again.

use super::super::goal::{Caller, Goal};
use super::super::request::Choice;
use super::command::HookRun;
use crate::diagnostic::Result;
use crate::hash::Digest;
use crate::inputs::Kind;
use crate::layout::{self, Layout, SandboxPath, TOOLS};
use crate::plan::packages::graph::{Available, unsuffixed};
use crate::plan::settings::TargetType;
use crate::project::Package;
use crate::recipe::{Key, Manifest};
use crate::shell;
use crate::toolchain::Dialect;
use std::sync::Arc;

/// The command with the compiled script in place of the compiler, where that does the same.
pub fn with_script_compiled(hook_run: HookRun, command: &str, caller: &Caller) -> Result<String> {
    let HookRun { build, builds, hook } = hook_run;
    let session = build.session;
    let takes_flags =
        hook.environment.contains_key("DFLAGS") || build.toolchain().dialect == Dialect::Gdc;
    if takes_flags || !session.runner.launcher.is_sandboxed() {
        return Ok(command.to_owned());
    }
    let found = hook.environment.get("DC").and_then(|compiler| split(command, compiler));
    let found = found.map(|(written, rest)| (hook.dir.join(written), rest));
    let Some((file, rest)) = found.filter(|(file, _)| session.disk.kind(file) == Kind::File) else {
        return Ok(command.to_owned());
    };
    let package = script_package(session.layout(), &hook.dir, &file);
    let choice = Choice { build_type: Some("plain".to_owned()), ..Choice::default() };
    let goal = Goal {
        destination: Some(SandboxPath::new(TOOLS).child(&Digest::of_bytes(&*file).prefix(16))),
        caller: Some(caller),
        ..Goal::new(session, &Arc::new(Available { package, version: None }), None, choice)?
    };
    let planned = builds.prepare(&goal)?;
    builds.execute(&planned)?;
    Ok(shell::join(&planned.program(&hook.dir)?.command) + rest)
}

/// A package of one file, with none of dub's default folders and flags.
fn script_package(layout: &Layout, dir: &str, file: &str) -> Package {
    let stem = layout::file_name(file).trim_end_matches(".d");
    let mut manifest = Manifest { name: stem.replace([':', '@'], "_"), ..Manifest::default() };
    let settings = &mut manifest.settings;
    settings.texts.insert(Key::TargetType, TargetType::Executable.name().to_owned());
    settings.texts.insert(Key::MainSourceFile, file.to_owned());
    for key in [Key::SourcePaths, Key::ImportPaths, Key::StringImportPaths] {
        unsuffixed(settings, key);
    }
    unsuffixed(settings, Key::BuildRequirements).push("silenceWarnings".to_owned());
    Package {
        name: manifest.name.clone(),
        dir: layout.host(dir),
        recipe_path: layout.host(file),
        read: Vec::new(),
        manifest,
        sub_packages: Vec::new(),
    }
}

/// The script's path and what follows it. `None` if the shell would make anything of the path, or
/// could go on after the script fails to compile.
fn split<'c>(command: &'c str, compiler: &str) -> Option<(&'c str, &'c str)> {
    let quoted = command.strip_prefix(&format!("\"{compiler}\""));
    let after = quoted.or(command.strip_prefix(compiler))?.strip_prefix(" -run ")?;
    let (word, rest) = after.split_at(after.find(' ').unwrap_or(after.len()));
    let path = word.strip_prefix('"').and_then(|word| word.strip_suffix('"')).unwrap_or(word);
    let is_plain = shell::quote(path) == path && path.ends_with(".d");
    (is_plain && !rest.replace("&&", "").contains([';', '|', '&', '\n'])).then_some((path, rest))
}
