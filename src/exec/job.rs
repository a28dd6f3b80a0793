//! A command, with all that it is given, in terms of paths in the sandbox.

use super::host_command::HostCommand;
use crate::hash::Digest;
use crate::layout::{self, Layout, Region, Role, SandboxPath};
use crate::plan::settings::Environment;
use crate::{os, shell};
use std::path::PathBuf;
use std::process::Command;

/// How a change to what is behind a mount gets noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backing {
    /// Anyone may change it, so each path that a step uses there is an input.
    Tracked,
    /// An unpacked archive. One digest stands for all of it, and no link leads out of it.
    Archive(Digest),
    /// A copy of an archive that hooks have worked in. The digest covers their changes.
    PrivateCopy(Digest),
    /// dubseal filled it from things that are in the step's key.
    Derived,
    /// It starts empty, for the step's own use.
    Temporary,
}

/// A file or a folder of the host, and where a job sees it.
#[derive(Clone, Debug)]
pub struct Mount {
    pub path: SandboxPath,
    pub host: PathBuf,
    pub backing: Backing,
    pub writable: bool,
}

impl Mount {
    /// A read-only mount.
    pub fn new(path: &str, host: impl Into<PathBuf>, backing: Backing) -> Self {
        Self { path: SandboxPath::new(path), host: host.into(), backing, writable: false }
    }

    /// A read-only mount of a region.
    pub fn of_region(region: &Region) -> Self {
        let backing = match &region.role {
            Role::Vendored { identity, copy_of: None } => Backing::Archive(*identity),
            Role::Vendored { identity, copy_of: Some(_) } => Backing::PrivateCopy(*identity),
            Role::Scratch => Backing::Derived,
            Role::Local | Role::Named | Role::Linked | Role::Toolchain => Backing::Tracked,
        };
        Self::new(&region.path, &region.host, backing)
    }

    /// A folder of the host as the job's `/tmp`.
    pub fn temporary(host: impl Into<PathBuf>) -> Self {
        Self::new("/tmp", host, Backing::Temporary).writable()
    }

    pub fn writable(self) -> Self {
        Self { writable: true, ..self }
    }

    /// The host's path for one that lies within this mount.
    pub fn host_path(&self, path: &str) -> PathBuf {
        layout::below(&self.host, &path[self.path.len()..])
    }
}

/// One command to run.
#[derive(Clone, Debug)]
pub struct Job {
    /// The program, then its arguments.
    pub command: Vec<String>,
    /// Further arguments, which keep their fixed paths even without a sandbox.
    pub verbatim: Vec<String>,
    pub environment: Environment,
    pub cwd: SandboxPath,
    pub mounts: Vec<Mount>,
}

impl Job {
    /// A job that sees only the system.
    pub fn new(command: Vec<String>, environment: Environment, cwd: SandboxPath) -> Self {
        Self { command, verbatim: Vec::new(), environment, cwd, mounts: Vec::new() }
    }

    /// The command that runs a line in the system's shell.
    pub fn shell(script: &str) -> Vec<String> {
        [os::SHELL[0], os::SHELL[1], script].map(str::to_owned).to_vec()
    }

    /// A text with the host's paths in place of this job's fixed ones.
    pub fn for_host(&self, layout: &Layout, text: &str) -> String {
        layout::translate(text, |path| self.host(layout, path))
    }

    fn host(&self, layout: &Layout, path: &str) -> PathBuf {
        let around = self.mounts.iter().filter(|mount| layout::is_within(path, &mount.path));
        match around.max_by_key(|mount| mount.path.len()) {
            Some(innermost) => innermost.host_path(path),
            None => layout.host(path),
        }
    }

    /// The line that this job gives the shell, if it is such a job.
    pub(super) fn script(&self) -> Option<&str> {
        let (start, rest) = self.command.split_at_checked(os::SHELL.len())?;
        rest.first().filter(|_| start == os::SHELL).map(String::as_str)
    }

    /// In a shell's script, the names of the host's folders must stay text.
    fn script_for_host(&self, layout: &Layout, script: &str) -> String {
        let quote_after =
            if os::HAS_POSIX_SHELL { shell::quote_after } else { shell::quote_for_cmd_after };
        layout::rewrite(script, |before, path| {
            quote_after(before, &self.host(layout, path).to_string_lossy())
        })
    }

    /// The command as it runs without a sandbox, through `starter` if there is one. It inherits this
    /// process's variables, unless `clear_environment` is set.
    pub fn on_host(
        &self,
        layout: &Layout,
        starter: Option<Command>,
        clear_environment: bool,
    ) -> Command {
        self.for_this_host(layout).command(starter, clear_environment)
    }

    /// This job with the host's paths in place of its fixed ones.
    pub fn for_this_host(&self, layout: &Layout) -> HostCommand {
        let for_host = |text: &String| self.for_host(layout, text);
        let script = self.script().map(|script| self.script_for_host(layout, script));
        let first_argument = if script.is_some() { os::SHELL.len() + 1 } else { 1 };
        let arguments = self.command.iter().skip(first_argument).map(for_host);
        let variables =
            self.environment.iter().map(|(name, value)| (name.clone(), for_host(value)));
        HostCommand {
            program: self.command.first().map(for_host).unwrap_or_default(),
            script,
            arguments: arguments.chain(self.verbatim.clone()).collect(),
            environment: variables.collect(),
            cwd: layout.host(&self.cwd),
        }
    }
}
