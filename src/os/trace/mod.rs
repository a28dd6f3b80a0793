//! Reports every path that a command and its children use.
//!
//! A seccomp filter stops the command only at system calls that take a path. There ptrace reads the
//! path, and the command waits while the caller looks at it.
//!
//! The filter must not be in force before the tracer is ready for its stops, so another program
//! installs it just before the command starts. That program is bubblewrap, or dubseal itself where
//! there is no sandbox.

mod calls;
mod decoder;
mod tracee;

use super::Event;
use decoder::Decoder;
use libc::c_int;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};
use tracee::Tracee;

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
        | libc::PTRACE_O_TRACESYSGOOD
        | libc::PTRACE_O_EXITKILL;
    const CALL_RETURNED: c_int = libc::SIGTRAP | 0x80;
    let command = Tracee(child.id() as libc::pid_t);
    let mut decoder = Decoder::new(report);
    let mut started = HashSet::new();
    let mut exit_code = 1;
    while let Some((tracee, status)) = next_stop_or_end()? {
        if !libc::WIFSTOPPED(status) {
            started.remove(&tracee);
            decoder.forget(tracee);
            if tracee == command {
                exit_code = super::exit_code(ExitStatus::from_raw(status));
            }
            continue;
        }
        let mut signal = 0;
        match status >> 16 {
            // The first stop of each process comes from tracing it, and is not the process's to see.
            0 if started.insert(tracee) => tracee.set_options(OPTIONS),
            0 if libc::WSTOPSIG(status) == CALL_RETURNED => decoder.decode_result(tracee),
            0 => signal = libc::WSTOPSIG(status),
            libc::PTRACE_EVENT_SECCOMP => decoder.decode(tracee),
            _ => {}
        }
        if decoder.awaits_result(tracee) {
            tracee.finish_call();
        } else {
            tracee.resume(signal);
        }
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
