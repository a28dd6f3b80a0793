//! Runs one command with fixed paths and a fixed environment, in the sandbox or without it.

use super::sandbox::{self, Sandbox};
use crate::diagnostic::{Error, Result};
use crate::os::process::{self, Accesses, trace};
use crate::plan::layout::{self, Layout, Region};
use crate::plan::settings::Environment;
use crate::{os, shell};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

#[derive(Clone, Debug)]
pub struct Mount {
    pub seen: String,
    pub host: PathBuf,
    pub writable: bool,
}

impl Mount {
    pub fn new(seen: impl Into<String>, host: impl Into<PathBuf>, writable: bool) -> Self {
        Self { seen: seen.into(), host: host.into(), writable }
    }

    pub fn read_only(region: &Region) -> Self {
        Self::new(&region.seen, &region.host, false)
    }
}

/// A command in terms of seen paths.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// The program, then its arguments.
    pub command: Vec<String>,
    /// Further arguments that keep their fixed paths even without a sandbox.
    pub verbatim: Vec<String>,
    pub environment: Environment,
    pub cwd: String,
    pub mounts: Vec<Mount>,
    /// Note the paths that it uses, where that is possible.
    pub trace: bool,
}

impl Job {
    pub fn shell(script: &str) -> Vec<String> {
        [os::SHELL[0], os::SHELL[1], script].map(str::to_owned).to_vec()
    }

    /// A text with the host's paths in place of this job's fixed ones.
    pub fn for_host(&self, layout: &Layout, text: &str) -> String {
        Layout::translate(text, |seen| self.host(layout, seen))
    }

    fn host(&self, layout: &Layout, seen: &str) -> PathBuf {
        let mounts = self.mounts.iter().filter(|mount| layout::is_within(seen, &mount.seen));
        mounts.max_by_key(|mount| mount.seen.len()).map_or_else(
            || layout.host(seen),
            |mount| layout::below(&mount.host, &seen[mount.seen.len()..]),
        )
    }

    /// In a shell's script, the names of the host's folders must stay text.
    fn command_for_host(&self, layout: &Layout) -> Vec<String> {
        let is_script = cfg!(unix) && self.command.iter().take(2).eq(os::SHELL);
        let in_script = |before: &str, seen: &str| {
            shell::quote_after(before, &self.host(layout, seen).to_string_lossy())
        };
        let word = |(index, word): (usize, &String)| match is_script && index == os::SHELL.len() {
            true => Layout::rewrite(word, in_script),
            false => self.for_host(layout, word),
        };
        self.command.iter().enumerate().map(word).collect()
    }

    /// The command as it runs without a sandbox, inheriting whatever the caller does not clear.
    pub fn on_host(&self, layout: &Layout, cleared: bool) -> Command {
        let mut words = self.command_for_host(layout).into_iter();
        let mut command = Command::new(words.next().unwrap_or_default());
        if cleared {
            command.env_clear();
        }
        command.args(words).args(&self.verbatim).current_dir(layout.host(&self.cwd));
        command.envs(
            self.environment.iter().map(|(name, value)| (name, self.for_host(layout, value))),
        );
        command
    }
}

pub struct Finished {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// `None` unless it was traced.
    pub accesses: Option<Accesses>,
}

impl Finished {
    pub fn printed(&self) -> String {
        String::from_utf8_lossy(&[self.stdout.as_slice(), &self.stderr].concat()).into_owned()
    }
}

/// Is given each line as it comes, and whether it came on stderr.
pub type Listener<'a> = &'a (dyn Fn(&str, bool) + Sync);

pub struct Launcher {
    sandbox: Option<Sandbox>,
    /// The home and the temporary folder, where there is no sandbox to make them.
    temporary: PathBuf,
    /// Whether tracing works, once the sandbox has been tried.
    tried: OnceLock<Result<bool>>,
}

impl Launcher {
    pub fn new(sandboxed: bool, system: &Path, project: &Path, scratch: &Path) -> Result<Self> {
        let sandbox = sandboxed.then(|| Sandbox::new(system, project, scratch)).transpose()?;
        Ok(Self {
            sandbox,
            temporary: scratch.join(super::scratch::TEMPORARY),
            tried: OnceLock::new(),
        })
    }

    pub fn is_sandboxed(&self) -> bool {
        self.sandbox.is_some()
    }

    /// What to put before a program so that it finds `mounts` at their fixed paths, and all else as it is.
    pub fn host_with(&self, mounts: &[Mount]) -> Result<Vec<PathBuf>> {
        self.sandbox.as_ref().map_or(Ok(Vec::new()), |sandbox| sandbox.host_with(mounts))
    }

    /// A folder that lasts for the build, for steps that share their `/tmp`.
    pub fn temporary(&self) -> &Path {
        &self.temporary
    }

    /// The variables that every step starts with.
    pub fn environment(source_date_epoch: &str) -> Environment {
        let fixed = [
            ("HOME", sandbox::HOME),
            ("TMPDIR", "/tmp"),
            ("USER", sandbox::USER),
            ("LOGNAME", sandbox::USER),
            ("LC_ALL", "C.UTF-8"),
            ("TZ", "UTC"),
            ("SOURCE_DATE_EPOCH", source_date_epoch),
        ];
        let fixed = fixed.map(|(name, value)| (name.to_owned(), value.to_owned()));
        os::essential_environment().into_iter().chain(fixed).collect()
    }

    /// Fails if the sandbox cannot start.
    pub fn can_trace(&self) -> Result<bool> {
        let Some(sandbox) = &self.sandbox else { return Ok(false) };
        let attempt = |trace| {
            let job = Job { command: Job::shell(":"), cwd: "/tmp".to_owned(), ..Job::default() };
            run_sandboxed(sandbox, &job, trace, &|_, _| {})
        };
        let tried = || match attempt(true) {
            Ok(Finished { code: 0, accesses: Some(seen), .. })
                if seen.contains_key(os::SHELL[0]) =>
            {
                Ok(true)
            }
            _ => match attempt(false) {
                Ok(finished) if finished.code == 0 => Ok(false),
                Ok(finished) => Err(sandbox::forbidden(&String::from_utf8_lossy(&finished.stderr))),
                Err(cause) => Err(sandbox::forbidden(&cause.to_string())),
            },
        };
        self.tried.get_or_init(tried).clone()
    }

    pub fn run(&self, layout: &Layout, job: &Job, listener: Listener) -> Result<Finished> {
        let finished = match &self.sandbox {
            Some(sandbox) => run_sandboxed(sandbox, job, self.can_trace()? && job.trace, listener),
            None => self.run_open(layout, job, listener),
        };
        let program = job.for_host(layout, job.command.first().map_or("", String::as_str));
        finished.map_err(|cause| Error::failed(format!("cannot run {program}: {cause}")))
    }

    fn run_open(&self, layout: &Layout, job: &Job, listener: Listener) -> io::Result<Finished> {
        let mut command = job.on_host(layout, true);
        let home = self.temporary.join("home");
        std::fs::create_dir_all(&home)?;
        for (name, usual, own) in
            [("HOME", sandbox::HOME, &home), ("TMPDIR", "/tmp", &self.temporary)]
        {
            if job.environment.get(name).is_some_and(|value| value == usual) {
                command.env(name, own);
            }
        }
        collect(command, false, listener)
    }
}

fn run_sandboxed(
    sandbox: &Sandbox,
    job: &Job,
    traced: bool,
    listener: Listener,
) -> io::Result<Finished> {
    let mut command = sandbox.command(job);
    let _filter = traced.then(|| trace::prepare(&mut command)).transpose()?;
    command.arg("--").args(&job.command).args(&job.verbatim);
    collect(command, traced, listener)
}

fn collect(mut command: Command, traced: bool, listener: Listener) -> io::Result<Finished> {
    process::make_repeatable(&mut command);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let (mut child, _cleanup) = os::signals::Cleanup::spawn(&mut command)?;
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    std::thread::scope(|scope| {
        let stdout = scope.spawn(|| drain(stdout, |line| listener(line, false)));
        let stderr = scope.spawn(|| drain(stderr, |line| listener(line, true)));
        let (code, accesses) = match traced {
            true => trace::follow(&child).map(|(code, accesses)| (code, Some(accesses)))?,
            false => (process::exit_code(child.wait()?), None),
        };
        Ok(Finished {
            code,
            stdout: stdout.join().unwrap_or_default(),
            stderr: stderr.join().unwrap_or_default(),
            accesses,
        })
    })
}

fn drain(pipe: Option<impl Read>, each_line: impl Fn(&str)) -> Vec<u8> {
    let mut all = Vec::new();
    let Some(mut reader) = pipe.map(BufReader::new) else { return all };
    while let Ok(length @ 1..) = reader.read_until(b'\n', &mut all) {
        each_line(&String::from_utf8_lossy(&all[all.len() - length..]));
    }
    all
}
