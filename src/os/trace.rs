//! Notes every path that a sandboxed command looks at.
//!
//! bubblewrap installs a seccomp filter just before it starts the command. The filter stops the
//! command only at system calls that take a path, where ptrace reads that path.

use super::{Access, Accesses};
use libc::{c_int, c_long, c_void, pid_t, sock_filter};
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};

#[derive(Clone, Copy)]
enum Use {
    Always(Access),
    /// The flags of `open` are in the argument after the path.
    Open,
}

/// A system call, the argument that holds its path, and what it does there.
/// A path that is not the first argument follows the folder that it starts from.
type Call = (c_long, usize, Use);

const PROBE: Use = Use::Always(Access::Probe);
const READ: Use = Use::Always(Access::Read);
const WRITE: Use = Use::Always(Access::Write);

const CALLS: &[Call] = &[
    (libc::SYS_openat, 1, Use::Open),
    (libc::SYS_openat2, 1, READ),
    (libc::SYS_execve, 0, READ),
    (libc::SYS_execveat, 1, READ),
    (libc::SYS_newfstatat, 1, PROBE),
    (libc::SYS_statx, 1, PROBE),
    (libc::SYS_faccessat, 1, PROBE),
    (libc::SYS_faccessat2, 1, PROBE),
    (libc::SYS_readlinkat, 1, PROBE),
    (libc::SYS_chdir, 0, PROBE),
    (libc::SYS_mkdirat, 1, WRITE),
    (libc::SYS_renameat2, 3, WRITE),
    (libc::SYS_linkat, 3, WRITE),
    (libc::SYS_symlinkat, 2, WRITE),
];

#[cfg(target_arch = "x86_64")]
mod arch {
    use super::{Call, PROBE, Use, WRITE};

    pub const AUDIT: u32 = 0xc000_003e;
    /// Calls that know no starting folder.
    pub const OLD_CALLS: &[Call] = &[
        (libc::SYS_open, 0, Use::Open),
        (libc::SYS_creat, 0, WRITE),
        (libc::SYS_stat, 0, PROBE),
        (libc::SYS_lstat, 0, PROBE),
        (libc::SYS_access, 0, PROBE),
        (libc::SYS_readlink, 0, PROBE),
        (libc::SYS_mkdir, 0, WRITE),
        (libc::SYS_rename, 1, WRITE),
        (libc::SYS_link, 1, WRITE),
        (libc::SYS_symlink, 1, WRITE),
    ];

    pub fn call(r: &libc::user_regs_struct) -> (u64, [u64; 5]) {
        (r.orig_rax, [r.rdi, r.rsi, r.rdx, r.r10, r.r8])
    }
}

#[cfg(target_arch = "aarch64")]
mod arch {
    pub const AUDIT: u32 = 0xc000_00b7;
    pub const OLD_CALLS: &[super::Call] = &[];

    pub fn call(r: &libc::user_regs_struct) -> (u64, [u64; 5]) {
        (r.regs[8], [r.regs[0], r.regs[1], r.regs[2], r.regs[3], r.regs[4]])
    }
}

fn filter() -> Vec<u8> {
    let load = |offset| sock_filter {
        code: (libc::BPF_LD | libc::BPF_W | libc::BPF_ABS) as u16,
        jt: 0,
        jf: 0,
        k: offset,
    };
    let jump = |k, jt, jf| sock_filter {
        code: (libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K) as u16,
        jt,
        jf,
        k,
    };
    let give = |k| sock_filter { code: (libc::BPF_RET | libc::BPF_K) as u16, jt: 0, jf: 0, k };
    let numbers: Vec<_> = CALLS.iter().chain(arch::OLD_CALLS).map(|call| call.0 as u32).collect();
    let count = numbers.len() as u8;
    // In `seccomp_data`, the call's number is at offset 0 and the architecture at 4.
    let mut program = vec![load(4), jump(arch::AUDIT, 0, count + 1), load(0)];
    program.extend(
        numbers.iter().zip((1..=count).rev()).map(|(&number, to_trace)| jump(number, to_trace, 0)),
    );
    program.extend([give(libc::SECCOMP_RET_ALLOW), give(libc::SECCOMP_RET_TRACE)]);
    let bytes = |step: &sock_filter| {
        [&step.code.to_ne_bytes()[..], &[step.jt, step.jf], &step.k.to_ne_bytes()].concat()
    };
    program.iter().flat_map(bytes).collect()
}

/// Adds the filter to a bubblewrap command. Keep the result until the command has started.
pub fn prepare(bwrap: &mut Command) -> io::Result<File> {
    let (reader, mut writer) = io::pipe()?;
    writer.write_all(&filter())?;
    let descriptor = reader.as_raw_fd();
    bwrap.args(["--seccomp", &descriptor.to_string()]);
    // SAFETY: the closure makes only system calls, which is allowed between fork and exec.
    unsafe {
        bwrap.pre_exec(move || {
            let inherited = libc::fcntl(descriptor, libc::F_SETFD, 0) == 0;
            match inherited && libc::ptrace(libc::PTRACE_TRACEME, 0, 0, 0) == 0 {
                true => Ok(()),
                false => Err(io::Error::last_os_error()),
            }
        });
    }
    Ok(OwnedFd::from(reader).into())
}

/// Waits for a prepared command and all its children. Call it on the thread that started it.
pub fn follow(child: &Child) -> io::Result<(i32, Accesses)> {
    const OPTIONS: c_int = libc::PTRACE_O_TRACESECCOMP
        | libc::PTRACE_O_TRACEFORK
        | libc::PTRACE_O_TRACEVFORK
        | libc::PTRACE_O_TRACECLONE
        | libc::PTRACE_O_TRACEEXEC
        | libc::PTRACE_O_EXITKILL;
    let top = child.id() as pid_t;
    let (mut code, mut accesses, mut started) = (1, Accesses::new(), HashSet::new());
    loop {
        let mut status = 0;
        // SAFETY: `status` outlives the call.
        let pid = unsafe { libc::waitpid(-1, &mut status, libc::__WALL | libc::__WNOTHREAD) };
        if pid < 0 {
            let cause = io::Error::last_os_error();
            match cause.raw_os_error() {
                Some(libc::EINTR) => continue,
                Some(libc::ECHILD) => return Ok((code, accesses)),
                _ => return Err(cause),
            }
        }
        if !libc::WIFSTOPPED(status) {
            started.remove(&pid);
            if pid == top {
                code = super::exit_code(ExitStatus::from_raw(status));
            }
            continue;
        }
        let mut signal = 0;
        match status >> 16 {
            // The first stop of each process comes from tracing it, and is not the process's to see.
            0 if started.insert(pid) => request(libc::PTRACE_SETOPTIONS, pid, OPTIONS),
            0 => signal = libc::WSTOPSIG(status),
            libc::PTRACE_EVENT_SECCOMP => note(&mut accesses, path_of_call(pid)),
            // The kernel opens a script's interpreter and the dynamic loader by itself.
            libc::PTRACE_EVENT_EXEC => {
                mapped_files(pid).for_each(|file| note(&mut accesses, Some((file, Access::Read))));
                note(&mut accesses, started_as(pid).map(|path| (path, Access::Probe)));
            }
            _ => {}
        }
        request(libc::PTRACE_CONT, pid, signal);
    }
}

fn note(accesses: &mut Accesses, access: Option<(String, Access)>) {
    if let Some((path, access)) = access {
        super::note_access(accesses, path, access);
    }
}

/// A process that has just been killed refuses requests; its end is reported next.
fn request<R: TryInto<u32>>(request: R, pid: pid_t, data: c_int) {
    let request = c_long::from(request.try_into().unwrap_or_default());
    // SAFETY: these requests take a plain number as their data.
    unsafe {
        libc::syscall(libc::SYS_ptrace, request, c_long::from(pid), 0 as c_long, c_long::from(data))
    };
}

fn mapped_files(pid: pid_t) -> impl Iterator<Item = String> {
    let maps = std::fs::read_to_string(format!("/proc/{pid}/maps")).unwrap_or_default();
    let files: HashSet<_> =
        maps.lines().filter_map(|line| Some(line[line.find('/')?..].to_owned())).collect();
    files.into_iter()
}

/// A script's interpreter is started under the path on the `#!` line, which may be a link.
fn started_as(pid: pid_t) -> Option<String> {
    let line = std::fs::read(format!("/proc/{pid}/cmdline")).ok()?;
    let first = String::from_utf8(line.split(|&byte| byte == 0).next()?.to_vec()).ok()?;
    // The first program is bubblewrap, whose path is the host's.
    (first.starts_with('/') && !first.ends_with("/bwrap")).then_some(first)
}

fn path_of_call(pid: pid_t) -> Option<(String, Access)> {
    // SAFETY: all zeroes are valid registers, and the kernel writes at most `iov_len` bytes.
    let registers = unsafe {
        let mut registers: libc::user_regs_struct = std::mem::zeroed();
        let mut place =
            libc::iovec { iov_base: (&raw mut registers).cast(), iov_len: size_of_val(&registers) };
        (libc::ptrace(libc::PTRACE_GETREGSET, pid, libc::NT_PRSTATUS as usize, &raw mut place) == 0)
            .then_some(registers)?
    };
    let (number, arguments) = arch::call(&registers);
    let find = |calls: &[Call]| calls.iter().find(|call| call.0 as u64 == number).copied();
    let new = find(CALLS);
    let (_, place, used) = new.or_else(|| find(arch::OLD_CALLS))?;
    let access = match used {
        Use::Always(access) => access,
        Use::Open => match arguments[place + 1] as c_int {
            flags if flags & (libc::O_WRONLY | libc::O_RDWR | libc::O_CREAT) != 0 => Access::Write,
            flags if flags & libc::O_PATH != 0 => Access::Probe,
            _ => Access::Read,
        },
    };
    let path = read_string(pid, arguments[place]).filter(|path| !path.is_empty())?;
    if path.starts_with('/') {
        return Some((path, access));
    }
    let start = match (new.is_some() && place > 0).then(|| arguments[place - 1] as c_int) {
        None | Some(libc::AT_FDCWD) => format!("/proc/{pid}/cwd"),
        Some(descriptor) => format!("/proc/{pid}/fd/{descriptor}"),
    };
    Some((format!("{}/{path}", std::fs::read_link(start).ok()?.to_string_lossy()), access))
}

fn read_string(pid: pid_t, address: u64) -> Option<String> {
    const PAGE: u64 = 4096;
    let mut buffer = [0_u8; PAGE as usize];
    // The next page may be unmapped, and a read stops only between pieces.
    let first = PAGE - address % PAGE;
    let piece = |start: u64, length: u64| libc::iovec {
        iov_base: start as *mut c_void,
        iov_len: length as usize,
    };
    let remote = [piece(address, first), piece(address.wrapping_add(first), PAGE - first)];
    let local = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
    // SAFETY: the kernel writes only into `buffer`, and checks the other process's addresses.
    let length = unsafe { libc::process_vm_readv(pid, &local, 1, remote.as_ptr(), 2, 0) };
    let read = buffer.get(..usize::try_from(length).ok()?)?;
    Some(String::from_utf8_lossy(read.split(|&byte| byte == 0).next()?).into_owned())
}
