//! Reads the registers and the memory of a program that ptrace has stopped.

use libc::{c_int, c_long, c_void, pid_t};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

/// One stopped thread of a traced program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Tracee(pub pid_t);

/// The registers at a system call.
pub enum Registers {
    Native(Box<libc::user_regs_struct>),
    /// The program is for another architecture, such as 32-bit x86.
    Foreign,
}

impl Tracee {
    pub fn set_options(self, options: c_int) {
        self.request(libc::PTRACE_SETOPTIONS as c_long, options);
    }

    /// Lets the thread go on, with a signal unless that is zero.
    pub fn resume(self, signal: c_int) {
        self.request(libc::PTRACE_CONT as c_long, signal);
    }

    /// Lets the thread make the call at which it stopped, and stops it again when that returns.
    pub fn finish_call(self) {
        self.request(libc::PTRACE_SYSCALL as c_long, 0);
    }

    /// A thread that has just been killed refuses requests; its end is reported next.
    fn request(self, request: c_long, data: c_int) {
        let (thread, data) = (c_long::from(self.0), c_long::from(data));
        // SAFETY: these requests take a plain number as their data.
        unsafe { libc::syscall(libc::SYS_ptrace, request, thread, 0 as c_long, data) };
    }

    /// The result is `None` if the thread has been killed.
    pub fn registers(self) -> Option<Registers> {
        // SAFETY: all zeroes are valid registers.
        let mut registers: Box<libc::user_regs_struct> = Box::new(unsafe { std::mem::zeroed() });
        let size = size_of::<libc::user_regs_struct>();
        let mut place = libc::iovec { iov_base: (&raw mut *registers).cast(), iov_len: size };
        let kind = libc::NT_PRSTATUS as usize;
        // SAFETY: the kernel writes at most `iov_len` bytes.
        if unsafe { libc::ptrace(libc::PTRACE_GETREGSET, self.0, kind, &raw mut place) } != 0 {
            return None;
        }
        Some(if place.iov_len == size { Registers::Native(registers) } else { Registers::Foreign })
    }

    /// Whether the thread has been killed since it stopped.
    pub fn is_gone(self) -> bool {
        self.registers().is_none()
    }

    /// Fills `buffer`, which must not reach across the end of a page in the program.
    fn read(self, address: u64, buffer: &mut [u8]) -> Option<()> {
        let remote = libc::iovec { iov_base: address as *mut c_void, iov_len: buffer.len() };
        let local = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
        // SAFETY: the kernel writes only into `buffer`, and checks the other process's addresses.
        let length = unsafe { libc::process_vm_readv(self.0, &local, 1, &remote, 1, 0) };
        (usize::try_from(length) == Ok(buffer.len())).then_some(())
    }

    pub fn read_number(self, address: u64) -> Option<u64> {
        let mut bytes = [0; 8];
        self.read(address, &mut bytes)?;
        Some(u64::from_ne_bytes(bytes))
    }

    pub fn read_path(self, mut address: u64) -> Option<PathBuf> {
        // Pieces end at multiples of this, so none of them crosses into an unmapped page.
        const PIECE: usize = 512;
        let mut path = Vec::new();
        while path.len() < libc::PATH_MAX as usize {
            let mut buffer = [0; PIECE];
            let piece = &mut buffer[address as usize % PIECE..];
            self.read(address, piece)?;
            let end = piece.iter().position(|&byte| byte == 0);
            path.extend_from_slice(&piece[..end.unwrap_or(piece.len())]);
            if end.is_some() {
                break;
            }
            address += piece.len() as u64;
        }
        Some(OsString::from_vec(path).into())
    }

    pub fn working_directory(self) -> Option<PathBuf> {
        std::fs::read_link(format!("/proc/{}/cwd", self.0)).ok()
    }

    pub fn path_of_descriptor(self, descriptor: c_int) -> Option<PathBuf> {
        std::fs::read_link(format!("/proc/{}/fd/{descriptor}", self.0)).ok()
    }
}
