//! A command with the host's paths, as it runs without a sandbox.

use crate::os;
use crate::plan::settings::Environment;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::process::Command;

/// A job whose fixed paths have been replaced.
#[derive(Serialize, Deserialize)]
pub struct HostCommand {
    pub(super) program: String,
    /// The line to run, if the program is the system's shell. It comes before the arguments.
    pub(super) script: Option<String>,
    pub(super) arguments: Vec<String>,
    pub(super) environment: Environment,
    pub(super) cwd: PathBuf,
}

impl HostCommand {
    /// The command to start, through `starter` if there is one. It inherits this process's
    /// variables, unless `clear_environment` is set.
    pub fn command(&self, starter: Option<Command>, clear_environment: bool) -> Command {
        let mut command = match starter {
            Some(mut starter) => {
                starter.arg(&self.program);
                starter
            }
            None => Command::new(&self.program),
        };
        if let Some(script) = &self.script {
            os::add_script(&mut command, script);
        }
        if clear_environment {
            command.env_clear();
        }
        command.args(&self.arguments).envs(&self.environment).current_dir(&self.cwd);
        command
    }
}
