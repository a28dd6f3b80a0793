//! A hook that starts with `$DC -run FILE`. The script still runs every time, but it is compiled
//! like any other program, so the cache spares compiling it again.

use super::Choice;
use super::goal::{Caller, Goal, Maker};
use crate::diagnostic::Result;
use crate::plan::disk::Kind;
use crate::plan::graph::{Available, unsuffixed};
use crate::plan::hooks::Hook;
use crate::plan::layout::{self, TOOLS};
use crate::plan::settings::TargetType;
use crate::project::Package;
use crate::recipe::{Key, Manifest};
use crate::toolchain::Dialect;
use crate::{hash, shell};
use std::sync::Arc;

impl Maker<'_> {
    /// The command with the compiled script in place of the compiler, where that does the same.
    pub fn with_script_compiled(
        &self,
        hook: &Hook,
        command: &str,
        caller: &Caller,
    ) -> Result<String> {
        let session = self.session;
        let takes_flags =
            hook.environment.contains_key("DFLAGS") || self.toolchain().dialect == Dialect::Gdc;
        let found = hook.environment.get("DC").and_then(|compiler| split(command, compiler));
        let Some((written, rest)) =
            found.filter(|_| !takes_flags && session.launcher.is_sandboxed())
        else {
            return Ok(command.to_owned());
        };
        let file = layout::join(&hook.dir, written);
        if session.disk().kind(&file) != Kind::File {
            return Ok(command.to_owned());
        }
        let script =
            Arc::new(Available { package: self.script_package(&hook.dir, &file), version: None });
        let choice = Choice { build_type: Some("plain".to_owned()), ..Choice::default() };
        let goal = Goal {
            destination: Some(format!("{TOOLS}/{}", &hash::of_bytes(&file)[..16])),
            caller: Some(caller),
            ..session.goal_for(&script, None, choice)?
        };
        let made = session.prepare(&goal)?;
        made.execute()?;
        Ok(shell::join(&made.program(&hook.dir)?.command) + rest)
    }

    /// A package of one file, with none of dub's default folders and flags.
    fn script_package(&self, dir: &str, file: &str) -> Package {
        let layout = self.session.layout();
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
}

/// The script's path and what follows it. `None` if the shell would make anything of the path, or
/// could go on after the script fails to compile.
fn split<'c>(command: &'c str, compiler: &str) -> Option<(&'c str, &'c str)> {
    let after = command.strip_prefix(compiler)?.strip_prefix(" -run ")?;
    let (word, rest) = after.split_at(after.find(' ').unwrap_or(after.len()));
    let path = word.strip_prefix('"').and_then(|word| word.strip_suffix('"')).unwrap_or(word);
    let is_plain = shell::quote(path) == path && path.ends_with(".d");
    (is_plain && !rest.replace("&&", "").contains([';', '|', '&', '\n'])).then_some((path, rest))
}
