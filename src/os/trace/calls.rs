//! The system calls that take paths, and the seccomp filter that stops a program at them.

use super::super::Access;
use libc::{c_long, sock_filter};

/// A system call that the tracer must see.
#[derive(Clone, Copy)]
pub struct Call {
    pub number: c_long,
    pub effect: Effect,
}

/// What a system call means for the paths that a program uses.
#[derive(Clone, Copy)]
pub enum Effect {
    /// The call uses these paths.
    Paths(&'static [PathArgument]),
    /// The call changes the working directory, and may name it in these paths.
    ChangesFolder(&'static [PathArgument]),
    /// The call changes what paths mean.
    Unobservable,
}

/// Where a call has a path among its arguments, and what it does with it.
#[derive(Clone, Copy)]
pub struct PathArgument {
    pub position: usize,
    /// Whether the argument before it is the folder that a relative path starts from.
    pub has_folder: bool,
    pub usage: Usage,
}

/// How to tell what a call does with one of its paths.
#[derive(Clone, Copy)]
pub enum Usage {
    Always(Access),
    /// The flags of `open` are in the next argument.
    Open,
    /// The next argument points to a structure that starts with those flags.
    OpenHow,
}

const PROBE: Usage = Usage::Always(Access::Probe);
const EXECUTE: Usage = Usage::Always(Access::Execute);
const WRITE: Usage = Usage::Always(Access::Write);
const TOUCH: Usage = Usage::Always(Access::Touch);
const REPLACE: Usage = Usage::Always(Access::Replace);
const MAKE_FOLDER: Usage = Usage::Always(Access::MakeFolder);

const fn plain(position: usize, usage: Usage) -> PathArgument {
    PathArgument { position, has_folder: false, usage }
}

const fn at(position: usize, usage: Usage) -> PathArgument {
    PathArgument { position, has_folder: true, usage }
}

const fn paths(number: c_long, arguments: &'static [PathArgument]) -> Call {
    Call { number, effect: Effect::Paths(arguments) }
}

const COMMON_CALLS: &[Call] = &[
    paths(libc::SYS_newfstatat, &[at(1, PROBE)]),
    paths(libc::SYS_openat, &[at(1, Usage::Open)]),
    paths(libc::SYS_openat2, &[at(1, Usage::OpenHow)]),
    paths(libc::SYS_execve, &[plain(0, EXECUTE)]),
    paths(libc::SYS_execveat, &[at(1, EXECUTE)]),
    paths(libc::SYS_statx, &[at(1, PROBE)]),
    paths(libc::SYS_statfs, &[plain(0, PROBE)]),
    paths(libc::SYS_faccessat, &[at(1, PROBE)]),
    paths(libc::SYS_faccessat2, &[at(1, PROBE)]),
    paths(libc::SYS_readlinkat, &[at(1, PROBE)]),
    paths(libc::SYS_mkdirat, &[at(1, MAKE_FOLDER)]),
    paths(libc::SYS_mknodat, &[at(1, REPLACE)]),
    paths(libc::SYS_unlinkat, &[at(1, REPLACE)]),
    paths(libc::SYS_renameat2, &[at(1, REPLACE), at(3, REPLACE)]),
    paths(libc::SYS_linkat, &[at(1, TOUCH), at(3, REPLACE)]),
    paths(libc::SYS_symlinkat, &[at(2, REPLACE)]),
    paths(libc::SYS_truncate, &[plain(0, WRITE)]),
    paths(libc::SYS_fchmodat, &[at(1, TOUCH)]),
    paths(libc::SYS_utimensat, &[at(1, TOUCH)]),
    Call { number: libc::SYS_chdir, effect: Effect::ChangesFolder(&[plain(0, PROBE)]) },
    Call { number: libc::SYS_fchdir, effect: Effect::ChangesFolder(&[]) },
    Call { number: libc::SYS_chroot, effect: Effect::Unobservable },
    Call { number: libc::SYS_pivot_root, effect: Effect::Unobservable },
    Call { number: libc::SYS_mount, effect: Effect::Unobservable },
    Call { number: libc::SYS_move_mount, effect: Effect::Unobservable },
];

#[cfg(target_arch = "x86_64")]
mod arch {
    use super::{Call, MAKE_FOLDER, PROBE, REPLACE, TOUCH, Usage, WRITE, at, paths, plain};

    pub const AUDIT_NUMBER: u32 = 0xc000_003e;

    /// The older calls, which newer architectures never had.
    pub const CALLS: &[Call] = &[
        paths(libc::SYS_open, &[plain(0, Usage::Open)]),
        paths(libc::SYS_creat, &[plain(0, WRITE)]),
        paths(libc::SYS_stat, &[plain(0, PROBE)]),
        paths(libc::SYS_lstat, &[plain(0, PROBE)]),
        paths(libc::SYS_access, &[plain(0, PROBE)]),
        paths(libc::SYS_readlink, &[plain(0, PROBE)]),
        paths(libc::SYS_mkdir, &[plain(0, MAKE_FOLDER)]),
        paths(libc::SYS_rmdir, &[plain(0, REPLACE)]),
        paths(libc::SYS_unlink, &[plain(0, REPLACE)]),
        paths(libc::SYS_rename, &[plain(0, REPLACE), plain(1, REPLACE)]),
        paths(libc::SYS_renameat, &[at(1, REPLACE), at(3, REPLACE)]),
        paths(libc::SYS_link, &[plain(0, TOUCH), plain(1, REPLACE)]),
        paths(libc::SYS_symlink, &[plain(1, REPLACE)]),
        paths(libc::SYS_chmod, &[plain(0, TOUCH)]),
    ];

    pub fn number_and_arguments(r: &libc::user_regs_struct) -> (u64, [u64; 5]) {
        (r.orig_rax, [r.rdi, r.rsi, r.rdx, r.r10, r.r8])
    }

    pub fn has_failed(r: &libc::user_regs_struct) -> bool {
        r.rax.cast_signed() < 0
    }
}

#[cfg(target_arch = "aarch64")]
mod arch {
    use super::{Call, REPLACE, at, paths};

    pub const AUDIT_NUMBER: u32 = 0xc000_00b7;

    const RENAMEAT: libc::c_long = 38;
    pub const CALLS: &[Call] = &[paths(RENAMEAT, &[at(1, REPLACE), at(3, REPLACE)])];

    pub fn number_and_arguments(r: &libc::user_regs_struct) -> (u64, [u64; 5]) {
        (r.regs[8], [r.regs[0], r.regs[1], r.regs[2], r.regs[3], r.regs[4]])
    }

    pub fn has_failed(r: &libc::user_regs_struct) -> bool {
        r.regs[0].cast_signed() < 0
    }
}

pub use arch::{has_failed, number_and_arguments};

fn all() -> impl Iterator<Item = &'static Call> {
    COMMON_CALLS.iter().chain(arch::CALLS)
}

pub fn effect_of(number: u64) -> Option<Effect> {
    all().find(|call| call.number as u64 == number).map(|call| call.effect)
}

/// A program for seccomp. It stops at the calls above, and at every call of a program for another
/// architecture, whose numbers differ. It refuses io_uring, which opens files without a call.
pub fn filter() -> Vec<sock_filter> {
    // These are offsets in `seccomp_data`.
    const NUMBER: u32 = 0;
    const ARCHITECTURE: u32 = 4;
    const FOURTH_ARGUMENT: u32 = 40;
    let statement = |code: u32, k: u32| sock_filter { code: code as u16, jt: 0, jf: 0, k };
    let load = |offset| statement(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset);
    let give = |action| statement(libc::BPF_RET | libc::BPF_K, action);
    let compare = |value, skip_if_equal, skip_otherwise| sock_filter {
        jt: skip_if_equal,
        jf: skip_otherwise,
        ..statement(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, value)
    };

    let mut program = vec![
        load(ARCHITECTURE),
        compare(arch::AUDIT_NUMBER, 1, 0),
        give(libc::SECCOMP_RET_TRACE),
        load(NUMBER),
        compare(libc::SYS_io_uring_setup as u32, 0, 1),
        give(libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32),
    ];
    // This is how glibc spells `fstat`, which is about a file that is open already.
    program.extend([
        compare(libc::SYS_newfstatat as u32, 0, 4),
        load(FOURTH_ARGUMENT),
        compare(libc::AT_EMPTY_PATH as u32, 0, 1),
        give(libc::SECCOMP_RET_ALLOW),
        give(libc::SECCOMP_RET_TRACE),
    ]);
    for call in all() {
        program.push(compare(call.number as u32, 0, 1));
        program.push(give(libc::SECCOMP_RET_TRACE));
    }
    program.push(give(libc::SECCOMP_RET_ALLOW));
    program
}
