//! The command that starts a program in gdb or lldb, and tells it where the sources are.

use super::super::delivery::substitutions;
use super::super::memo::Program;
use crate::diagnostic::{Error, Result};
use crate::{files, os};
use std::path::PathBuf;

/// A debugger that is installed.
pub struct Debugger {
    program: PathBuf,
    /// The user's own options for it.
    options: Vec<String>,
}

impl Debugger {
    /// The debugger in the user's command, or else the first that is on `PATH`.
    #[expect(clippy::disallowed_methods, reason = "no output depends on the debugger")]
    pub fn find(command: Option<&str>) -> Result<Self> {
        if let Some(command) = command {
            let words = shlex::split(command).unwrap_or_default();
            let Some((program, options)) = words.split_first() else {
                return Err(Error::input(format!("--debugger: `{command}` is not a command")));
            };
            return Ok(Self { program: program.into(), options: options.to_vec() });
        }
        let path = std::env::var_os("PATH").unwrap_or_default();
        let found = ["gdb", "lldb"].iter().find_map(|name| os::find_program(name, &path));
        let program = found.ok_or_else(|| {
            Error::failed("neither gdb nor lldb is on PATH")
                .help("install one of them, or name a debugger with --debugger")
        })?;
        Ok(Self { program, options: Vec::new() })
    }

    /// The words to put before the program's path.
    pub(super) fn wrapper(&self, program: &Program) -> Vec<PathBuf> {
        let (run_command, map_path, before_program) = if files::name(&self.program).contains("lldb")
        {
            ("-O", "settings append target.source-map", "--")
        } else {
            ("-iex", "set substitute-path", "--args")
        };
        let mut words = vec![self.program.clone()];
        for command in substitutions(map_path, &program.source_folders) {
            words.extend([run_command.into(), command.into()]);
        }
        words.extend(self.options.iter().map(PathBuf::from));
        words.push(before_program.into());
        words
    }
}
