//! What it takes to run a build step. Only Linux can do all of it.

use std::path::Path;
use std::process::ExitStatus;

#[cfg_attr(
    all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")),
    path = "trace/mod.rs"
)]
#[cfg_attr(
    not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))),
    path = "no_trace.rs"
)]
pub mod trace;

pub const HAS_SANDBOX: bool = cfg!(target_os = "linux");

/// Whether [`set_limits`] has any effect.
pub const CAN_SET_LIMITS: bool = cfg!(target_os = "linux");

/// The number of the signal for a bus error.
pub const SIGBUS: i32 = if cfg!(target_os = "linux") { 7 } else { 10 };

/// What a traced program is about to do with a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "nothing is traced"))]
pub enum Access {
    /// It asks whether the path exists, what it is, or where a link leads.
    Probe,
    /// It opens a file to read it, or a folder to list it.
    Read,
    /// It starts the file as a program.
    Execute,
    /// It changes the file that the path leads to, or creates that file.
    Write,
    /// It changes a file's mode or times, or gives it a further name, and leaves its content.
    Touch,
    /// It removes or renames what is at the path, or puts something else there.
    Replace,
    /// It creates a folder, unless something is there already.
    MakeFolder,
}

impl Access {
    /// Whether the call changes what is at the path, if it succeeds.
    pub fn is_change(self) -> bool {
        matches!(self, Self::Write | Self::Replace | Self::MakeFolder)
    }
}

/// What a tracer reports while the traced program waits.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "nothing is traced"))]
pub enum Event<'a> {
    /// The path is absolute, and otherwise as the program wrote it.
    Access(&'a Path, Access),
    /// The call behind an earlier access failed, and so changed nothing.
    Failed(&'a Path, Access),
    /// The program did something after which its paths cannot be followed.
    Unobservable,
}

/// The status as a shell reports it: 128 and the signal's number for a program that was killed.
pub fn exit_code(status: ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(1)
}

#[cfg(target_os = "linux")]
pub use linux::*;

#[cfg(target_os = "linux")]
mod linux {
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::CommandExt;
    use std::path::Path;
    use std::process::Command;

    /// LDC orders some of its output by address. Without the second flag, addresses follow the stack limit.
    const FIXED_LAYOUT: libc::c_ulong =
        (libc::ADDR_NO_RANDOMIZE | libc::ADDR_COMPAT_LAYOUT) as libc::c_ulong;
    const STACK_LIMIT: libc::rlim_t = 8 << 20;

    /// Fixes the stack limit, the umask and perhaps the address layout of a command and all that it starts.
    pub fn make_repeatable(command: &mut Command, fixes_addresses: bool) {
        // In a group of its own, all that it starts can be stopped with it.
        command.process_group(0);
        // SAFETY: the closure makes only system calls, which is allowed between fork and exec.
        unsafe {
            command.pre_exec(move || {
                libc::personality(if fixes_addresses { FIXED_LAYOUT } else { 0 });
                libc::umask(0o022);
                let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
                libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
                limit.rlim_cur = STACK_LIMIT.min(limit.rlim_max);
                libc::setrlimit(libc::RLIMIT_STACK, &limit);
                Ok(())
            });
        }
    }

    /// Gives a command another umask and stack limit than this process has.
    pub fn set_limits(command: &mut Command, umask: u32, stack_bytes: u64) {
        // SAFETY: the closure makes only system calls, which is allowed between fork and exec.
        unsafe {
            command.pre_exec(move || {
                libc::umask(umask);
                let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
                libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
                limit.rlim_cur = (stack_bytes as libc::rlim_t).min(limit.rlim_max);
                libc::setrlimit(libc::RLIMIT_STACK, &limit);
                Ok(())
            });
        }
    }

    /// Lets a command, and all that it starts, run only on the core where it starts.
    pub fn keep_to_one_core(command: &mut Command) {
        // SAFETY: the closure makes only system calls, and zeroes are an empty set of cores.
        unsafe {
            command.pre_exec(|| {
                let mut cores: libc::cpu_set_t = std::mem::zeroed();
                if let Ok(core @ ..1024) = usize::try_from(libc::sched_getcpu()) {
                    libc::CPU_SET(core, &mut cores);
                    libc::sched_setaffinity(0, size_of_val(&cores), &cores);
                }
                Ok(())
            });
        }
    }

    /// Whether a folder's file system has this many bytes free and lets programs run from it.
    pub fn can_build_in(dir: &Path, bytes: u64) -> bool {
        let Ok(path) = std::ffi::CString::new(dir.as_os_str().as_encoded_bytes()) else {
            return false;
        };
        // SAFETY: zeroes are a valid value, and both pointers outlive the call.
        let found = unsafe {
            let mut found: libc::statvfs = std::mem::zeroed();
            (libc::statvfs(path.as_ptr(), &mut found) == 0).then_some(found)
        };
        found.is_some_and(|found| {
            found.f_flag & libc::ST_NOEXEC == 0
                && u128::from(found.f_bavail) * u128::from(found.f_frsize) >= bytes.into()
        })
    }

    /// Whether the text of `/proc/self/personality` shows the fixed address layout.
    pub fn is_fixed_layout(personality: &str) -> bool {
        libc::c_ulong::from_str_radix(personality.trim(), 16)
            .is_ok_and(|flags| flags & FIXED_LAYOUT == FIXED_LAYOUT)
    }

    /// Whether this process reaches a folder only because it is root, which a user namespace would end.
    pub fn is_root_in_foreign_folder(dir: &Path) -> bool {
        // SAFETY: geteuid has no preconditions.
        let is_root = unsafe { libc::geteuid() } == 0;
        // Inside a user namespace, the real root's folders have another owner too.
        let owner = |dir: &Path| dir.metadata().map_or(0, |metadata| metadata.uid());
        is_root && dir.ancestors().map(owner).any(|uid| uid != 0 && uid != owner("/".as_ref()))
    }
}

#[cfg(all(unix, not(target_os = "linux")))]
pub fn make_repeatable(command: &mut std::process::Command, _: bool) {
    // In a group of its own, all that it starts can be stopped with it.
    std::os::unix::process::CommandExt::process_group(command, 0);
}

#[cfg(windows)]
pub fn make_repeatable(_: &mut std::process::Command, _: bool) {}

#[cfg(not(target_os = "linux"))]
pub fn keep_to_one_core(_: &mut std::process::Command) {}

#[cfg(not(target_os = "linux"))]
pub fn set_limits(_: &mut std::process::Command, _: u32, _: u64) {}

#[cfg(not(target_os = "linux"))]
pub fn can_build_in(_: &Path, _: u64) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
pub fn is_fixed_layout(_: &str) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
pub fn is_root_in_foreign_folder(_: &Path) -> bool {
    false
}
