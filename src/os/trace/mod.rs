//! Reports every path that a command and its children use.
//!
//! A seccomp filter stops the command only at system calls that take a path. There ptrace reads the
//! path, and the command waits while the caller looks at it.
//!
//! The filter must not be in force before the tracer is ready for its stops, so another program
//! installs it just before the command starts. That program is bubblewrap, or dubseal itself where
//! there is no sandbox.

mod calls;
mod tracee;

use super::{Access, Event};
use calls::{Effect, PathArgument, Usage};
use libc::c_int;
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use tracee::{Registers, Tracee};

/// The first argument with which dubseal only installs the filter and becomes another program.
const STARTER_ARGUMENT: &str = "--start-traced";

/// Makes a bubblewrap command traced. Keep the result until the command has started.
pub fn prepare_sandbox(bwrap: &mut Command) -> io::Result<File> {
    let (reader, mut writer) = io::pipe()?;
    let mut program = Vec::new();
    for statement in calls::filter() {
        program.extend(statement.code.to_ne_bytes());
        program.extend([statement.jt, statement.jf]);
        program.extend(statement.k.to_ne_bytes());
    }
    writer.write_all(&program)?;
    let descriptor = reader.as_raw_fd();
    bwrap.args(["--seccomp", &descriptor.to_string()]);
    // SAFETY: the closure makes only a system call, which is allowed between fork and exec.
    unsafe { bwrap.pre_exec(move || checked(libc::fcntl(descriptor, libc::F_SETFD, 0).into())) };
    ask_to_be_traced(bwrap);
    Ok(OwnedFd::from(reader).into())
}

/// The start of a traced command without a sandbox. The program and its arguments follow.
pub fn starter() -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(STARTER_ARGUMENT);
    ask_to_be_traced(&mut command);
    Ok(command)
}

/// Does not return if this process was started by `starter`.
pub fn act_as_starter_if_asked() {
    let mut arguments = std::env::args_os().skip(1);
    if arguments.next().is_none_or(|first| first != STARTER_ARGUMENT) {
        return;
    }
    let program = arguments.next().unwrap_or_default();
    let cause = match install_filter() {
        Ok(()) => Command::new(&program).args(arguments).exec(),
        Err(cause) => cause,
    };
    let _ = writeln!(io::stderr(), "cannot run {}: {cause}", program.display());
    std::process::exit(127);
}

fn install_filter() -> io::Result<()> {
    let mut statements = calls::filter();
    let program =
        libc::sock_fprog { len: statements.len() as u16, filter: statements.as_mut_ptr() };
    // SAFETY: the kernel copies the program, which outlives the call.
    unsafe {
        checked(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0).into())?;
        checked(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program).into())
    }
}

fn ask_to_be_traced(command: &mut Command) {
    // SAFETY: the closure makes only a system call, which is allowed between fork and exec.
    unsafe { command.pre_exec(|| checked(libc::ptrace(libc::PTRACE_TRACEME, 0, 0, 0))) };
}

fn checked(result: libc::c_long) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Waits for a traced command and all its children, and returns its exit status. Call it on the
/// thread that started the command.
pub fn follow(child: &Child, report: &mut dyn FnMut(Event)) -> io::Result<i32> {
    const OPTIONS: c_int = libc::PTRACE_O_TRACESECCOMP
        | libc::PTRACE_O_TRACEFORK
        | libc::PTRACE_O_TRACEVFORK
        | libc::PTRACE_O_TRACECLONE
        | libc::PTRACE_O_TRACEEXEC
        | libc::PTRACE_O_EXITKILL;
    let command = Tracee(child.id() as libc::pid_t);
    let mut decoder = Decoder { report, working_directories: HashMap::new() };
    let mut started = HashSet::new();
    let mut exit_code = 1;
    while let Some((tracee, status)) = next_stop_or_end()? {
        if !libc::WIFSTOPPED(status) {
            started.remove(&tracee);
            decoder.working_directories.remove(&tracee);
            if tracee == command {
                exit_code = super::exit_code(ExitStatus::from_raw(status));
            }
            continue;
        }
        let mut signal = 0;
        match status >> 16 {
            // The first stop of each process comes from tracing it, and is not the process's to see.
            0 if started.insert(tracee) => tracee.set_options(OPTIONS),
            0 => signal = libc::WSTOPSIG(status),
            libc::PTRACE_EVENT_SECCOMP => decoder.decode(tracee),
            _ => {}
        }
        tracee.resume(signal);
    }
    Ok(exit_code)
}

/// The result is `None` once no traced process is left.
fn next_stop_or_end() -> io::Result<Option<(Tracee, c_int)>> {
    loop {
        let mut status = 0;
        // SAFETY: `status` outlives the call.
        let pid = unsafe { libc::waitpid(-1, &mut status, libc::__WALL | libc::__WNOTHREAD) };
        if pid >= 0 {
            return Ok(Some((Tracee(pid), status)));
        }
        let cause = io::Error::last_os_error();
        match cause.raw_os_error() {
            Some(libc::EINTR) => {}
            Some(libc::ECHILD) => return Ok(None),
            _ => return Err(cause),
        }
    }
}

/// Turns system calls into events.
struct Decoder<'a> {
    report: &'a mut dyn FnMut(Event),
    /// Asking the kernel for these at each call would double the cost of a stop.
    working_directories: HashMap<Tracee, PathBuf>,
}

impl Decoder<'_> {
    fn decode(&mut self, tracee: Tracee) {
        // A thread that has been killed makes no further call.
        if self.report_call(tracee).is_none() && !tracee.is_gone() {
            (self.report)(Event::Unobservable);
        }
    }

    /// The result is `None` if the call could not be understood.
    fn report_call(&mut self, tracee: Tracee) -> Option<()> {
        let Registers::Native(registers) = tracee.registers()? else { return None };
        let (number, arguments) = calls::number_and_arguments(&registers);
        let effect = calls::effect_of(number)?;
        let (Effect::Paths(paths) | Effect::ChangesFolder(paths)) = effect else { return None };
        for path in paths {
            self.report_path(tracee, &arguments, path)?;
        }
        // Threads share their working directory, and a rename can move anyone's.
        if matches!(effect, Effect::ChangesFolder(_)) || paths.len() > 1 {
            self.working_directories.clear();
        }
        Some(())
    }

    fn report_path(
        &mut self,
        tracee: Tracee,
        arguments: &[u64],
        argument: &PathArgument,
    ) -> Option<()> {
        let address = arguments[argument.position];
        let mut path = if address == 0 { PathBuf::new() } else { tracee.read_path(address)? };
        // Without a path, the call is about a file that is open already.
        if path.as_os_str().is_empty() {
            return Some(());
        }
        let access = match argument.usage {
            Usage::Always(access) => access,
            Usage::Open => access_of_open(arguments[argument.position + 1]),
            Usage::OpenHow => access_of_open(tracee.read_number(arguments[argument.position + 1])?),
        };
        if path.is_relative() {
            let folder = argument.has_folder.then(|| arguments[argument.position - 1] as c_int);
            let start = match folder {
                None | Some(libc::AT_FDCWD) => self.working_directory(tracee)?,
                Some(descriptor) => tracee.path_of_descriptor(descriptor)?,
            };
            path = start.join(path);
        }
        (self.report)(Event::Access(&path, access));
        Some(())
    }

    fn working_directory(&mut self, tracee: Tracee) -> Option<PathBuf> {
        if let Some(known) = self.working_directories.get(&tracee) {
            return Some(known.clone());
        }
        let dir = tracee.working_directory()?;
        self.working_directories.insert(tracee, dir.clone());
        Some(dir)
    }
}

fn access_of_open(flags: u64) -> Access {
    let has = |wanted: c_int| flags as c_int & wanted != 0;
    // With `O_TMPFILE`, which includes `O_DIRECTORY`, the path only names a file system.
    let is_for_writing = has(libc::O_WRONLY | libc::O_RDWR | libc::O_CREAT);
    if has(libc::O_PATH) || (is_for_writing && has(libc::O_DIRECTORY)) {
        Access::Probe
    } else if is_for_writing {
        Access::Write
    } else {
        Access::Read
    }
}
