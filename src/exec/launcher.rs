//! Runs one command with fixed paths and a fixed environment, in the sandbox or without it.

use super::isolation::{Isolation, Surroundings};
use super::job::{Backing, Job, Mount};
use super::sandbox::{self, Sandbox};
use super::scratch;
use super::view::View;
use crate::diagnostic::{Error, Result};
use crate::layout::{Layout, SandboxPath};
use crate::os;
use crate::os::process::{self, Event, trace};
use crate::plan::disk::Disk;
use crate::plan::settings::Environment;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// This program fixes the address layout inside a sandbox whose start has undone it.
const SETARCH: [&str; 4] =
    ["/usr/bin/setarch", "--addr-no-randomize", "--addr-compat-layout", "--"];

/// How a command ended.
pub struct Finished {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

impl Finished {
    pub fn printed(&self) -> String {
        String::from_utf8_lossy(&[self.stdout.as_slice(), &self.stderr].concat()).into_owned()
    }
}

/// A function that is given each line as it comes, and whether it came on stderr.
pub type Listener<'a> = &'a (dyn Fn(&str, bool) + Sync);

/// A function that is told of each path that a traced command uses.
type Tracer<'a> = &'a mut dyn FnMut(Event);

/// What this machine lets the launcher do, as found by trying it.
#[derive(Clone, Copy, Default)]
struct Abilities {
    can_trace: bool,
    has_fixed_addresses: bool,
    needs_setarch: bool,
}

/// Starts the processes of one build. Before the first, it tries out what this machine allows.
pub struct Launcher {
    sandbox: Option<Sandbox>,
    fixes_addresses: bool,
    /// The build's scratch folder.
    scratch: PathBuf,
    abilities: OnceLock<Result<Abilities>>,
}

impl Launcher {
    /// `project` is the folder that hooks will write in.
    pub fn new(isolation: Isolation, disk: &Disk, project: &Path, scratch: &Path) -> Result<Self> {
        let sandbox =
            isolation.sandboxed.then(|| Sandbox::new(disk, project, scratch, &isolation.variation));
        Ok(Self {
            sandbox: sandbox.transpose()?,
            fixes_addresses: !isolation.variation.random_addresses,
            scratch: scratch.to_owned(),
            abilities: OnceLock::new(),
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
    pub fn temporary(&self) -> PathBuf {
        self.scratch.join(scratch::TEMPORARY)
    }

    /// The variables that every step starts with.
    pub fn environment(source_date_epoch: &str) -> Environment {
        let fixed = [
            ("USER", sandbox::USER),
            ("LOGNAME", sandbox::USER),
            ("LC_ALL", "C.UTF-8"),
            ("TZ", "UTC"),
            ("SOURCE_DATE_EPOCH", source_date_epoch),
        ];
        let homes = os::HOME_VARIABLES.iter().map(|&name| (name, sandbox::HOME));
        let temporaries = os::TEMPORARY_VARIABLES.iter().map(|&name| (name, "/tmp"));
        let fixed = homes.chain(temporaries).chain(fixed);
        let fixed = fixed.map(|(name, value)| (name.to_owned(), value.to_owned()));
        os::essential_environment().into_iter().chain(fixed).collect()
    }

    /// Whether the paths that a command uses can be traced. This fails if the sandbox cannot start.
    pub fn can_trace(&self) -> Result<bool> {
        Ok(self.abilities()?.can_trace)
    }

    /// Whether a program that was started as a step found its addresses fixed.
    pub fn has_fixed_addresses(&self) -> Result<bool> {
        Ok(self.abilities()?.has_fixed_addresses)
    }

    /// What a step finds of the things that `reproduce` varies.
    pub fn measure_surroundings(&self, layout: &Layout) -> Result<Surroundings> {
        let job =
            Job::new(Job::shell(Surroundings::SCRIPT), Self::environment("0"), SandboxPath::root());
        let finished = self.run(layout, &job, &|_, _| {})?;
        Ok(Surroundings::parse(&String::from_utf8_lossy(&finished.stdout)))
    }

    fn abilities(&self) -> Result<Abilities> {
        self.abilities.get_or_init(|| self.try_out()).clone()
    }

    fn try_out(&self) -> Result<Abilities> {
        if !process::HAS_SANDBOX {
            return Ok(Abilities::default());
        }
        let mut saw_shell = false;
        let mut watch_for_shell = |event: Event| {
            saw_shell |= matches!(event, Event::Access(path, _) if path == os::SHELL[0]);
        };
        let traced = self.read_personality(false, Some(&mut watch_for_shell));
        let can_trace = traced.is_ok() && saw_shell;
        let reading = if can_trace { traced } else { self.read_personality(false, None) };
        let personality = match reading {
            Ok(personality) => personality,
            Err(cause) if self.is_sandboxed() => return Err(sandbox::forbidden(&cause)),
            Err(_) => String::new(),
        };
        // Starting a setuid bubblewrap, or one that AppArmor confines, clears the personality.
        let is_fixed = process::is_fixed_layout(&personality);
        let setarch_helps = || {
            self.read_personality(true, None).is_ok_and(|found| process::is_fixed_layout(&found))
        };
        let needs_setarch =
            self.fixes_addresses && self.is_sandboxed() && !is_fixed && setarch_helps();
        Ok(Abilities { can_trace, has_fixed_addresses: is_fixed || needs_setarch, needs_setarch })
    }

    /// Starts a shell as a step is started, and returns the personality that it has.
    fn read_personality(&self, setarch: bool, tracer: Option<Tracer>) -> Result<String, String> {
        const SCRIPT: &str = "read -r flags </proc/self/personality; echo \"$flags\"";
        let job = Job::new(Job::shell(SCRIPT), Environment::new(), SandboxPath::root());
        match self.start(&Layout::new("/".into()), &job, setarch, tracer, &|_, _| {}) {
            Ok(finished) if finished.code == 0 => {
                Ok(String::from_utf8_lossy(&finished.stdout).into())
            }
            Ok(finished) => Err(String::from_utf8_lossy(&finished.stderr).into()),
            Err(cause) => Err(cause.to_string()),
        }
    }

    /// The file system as a job will see it.
    pub(super) fn view(&self, job: &Job, disk: &Disk) -> View {
        if let Some(sandbox) = &self.sandbox {
            return sandbox.view(job);
        }
        let at_real_path = |mount: Mount| {
            let real = disk.inputs.real_path(&mount.host).unwrap_or(mount.host);
            Mount::new(&real.to_string_lossy(), &real, mount.backing)
        };
        let mut view = View::default();
        for folder in ["/", "/dev/shm"] {
            view.mount(Mount::new(folder, folder, Backing::Tracked).writable());
        }
        view.mount(at_real_path(Mount::new("/", &self.scratch, Backing::Derived)).writable());
        for region in disk.layout.regions().iter().filter(|region| region.is_vendored()) {
            view.mount(at_real_path(Mount::of_region(region)));
        }
        view
    }

    /// Runs a job without learning what it uses.
    pub fn run(&self, layout: &Layout, job: &Job, listener: Listener) -> Result<Finished> {
        self.run_traced(layout, job, None, listener)
    }

    pub(super) fn run_traced(
        &self,
        layout: &Layout,
        job: &Job,
        tracer: Option<Tracer>,
        listener: Listener,
    ) -> Result<Finished> {
        let setarch = self.abilities()?.needs_setarch;
        self.start(layout, job, setarch, tracer, listener).map_err(|cause| {
            let program = job.for_host(layout, job.command.first().map_or("", String::as_str));
            Error::failed(format!("cannot run {program}: {cause}"))
        })
    }

    fn start(
        &self,
        layout: &Layout,
        job: &Job,
        setarch: bool,
        tracer: Option<Tracer>,
        listener: Listener,
    ) -> io::Result<Finished> {
        let Some(sandbox) = &self.sandbox else {
            if job.script().is_some() {
                os::check_shell_folder(&layout.host(&job.cwd))?;
            }
            let command = self.open_command(layout, job, tracer.is_some())?;
            return self.collect(command, tracer, listener);
        };
        let mut command = sandbox.command(job);
        let _filter = tracer.is_some().then(|| trace::prepare_sandbox(&mut command)).transpose()?;
        command.arg("--");
        if setarch {
            command.args(SETARCH);
        }
        command.args(&job.command).args(&job.verbatim);
        self.collect(command, tracer, listener)
    }

    /// The command for a job without a sandbox. Its home and its temporary folder are the build's.
    fn open_command(&self, layout: &Layout, job: &Job, is_traced: bool) -> io::Result<Command> {
        let mut command = job.on_host(layout, is_traced.then(trace::starter).transpose()?, true);
        let temporary = self.temporary();
        let home = temporary.join("home");
        std::fs::create_dir_all(&home)?;
        let folders = [
            (os::HOME_VARIABLES, sandbox::HOME, home),
            (os::TEMPORARY_VARIABLES, "/tmp", temporary),
        ];
        for (names, usual, own) in folders {
            for &name in names {
                if job.environment.get(name).is_some_and(|value| value == usual) {
                    command.env(name, &own);
                }
            }
        }
        Ok(command)
    }

    fn collect(
        &self,
        mut command: Command,
        tracer: Option<Tracer>,
        listener: Listener,
    ) -> io::Result<Finished> {
        process::make_repeatable(&mut command, self.fixes_addresses);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, _cleanup) = os::signals::Cleanup::spawn(&mut command)?;
        let stdout = child.stdout.take();
        let stderr = child.stderr.take();
        std::thread::scope(|scope| {
            let stdout = scope.spawn(|| drain(stdout, |line| listener(line, false)));
            let stderr = scope.spawn(|| drain(stderr, |line| listener(line, true)));
            let code = match tracer {
                Some(tracer) => trace::follow(&child, tracer)?,
                None => process::exit_code(child.wait()?),
            };
            let stdout = stdout.join();
            let stderr = stderr.join();
            Ok(Finished {
                code,
                stdout: stdout.unwrap_or_default(),
                stderr: stderr.unwrap_or_default(),
            })
        })
    }
}

fn drain(pipe: Option<impl Read>, each_line: impl Fn(&str)) -> Vec<u8> {
    let mut all = Vec::new();
    let Some(mut reader) = pipe.map(BufReader::new) else { return all };
    while let Ok(length @ 1..) = reader.read_until(b'\n', &mut all) {
        each_line(&String::from_utf8_lossy(&all[all.len() - length..]));
    }
    all
}
