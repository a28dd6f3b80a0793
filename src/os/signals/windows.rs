//! Interruptions on Windows. This process joins a job, and so all that it starts is in that job too.

use super::{FOREGROUND, clean_up};
use std::process::ExitCode;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::time::{Duration, Instant};
use windows_sys::Win32::Foundation::{CloseHandle, FALSE, STATUS_CONTROL_C_EXIT, TRUE};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_BREAKAWAY_OK,
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectBasicProcessIdList, JobObjectExtendedLimitInformation, QueryInformationJobObject,
    SetInformationJobObject,
};
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, OpenProcess, PROCESS_SYNCHRONIZE, PROCESS_TERMINATE, TerminateProcess,
    WaitForSingleObject,
};

/// The main thread's stack on Unix, which the limits on nested input count on.
const STACK_BYTES: usize = 8 << 20;

/// The job's handle, or null if there is none. It stays open until the process ends.
static JOB: AtomicPtr<std::ffi::c_void> = AtomicPtr::new(std::ptr::null_mut());

/// `JOBOBJECT_BASIC_PROCESS_ID_LIST`, with room for many processes.
#[repr(C)]
struct Members {
    assigned: u32,
    listed: u32,
    ids: [usize; 1024],
}

/// Runs the whole program. What a hook has left running outlives an orderly end, as it does on Unix.
pub fn run_main(main: fn() -> ExitCode) -> ExitCode {
    let thread = std::thread::Builder::new().name("main".to_owned()).stack_size(STACK_BYTES);
    let status = match thread.spawn(main) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => main(),
    };
    set_limits(JOB_OBJECT_LIMIT_BREAKAWAY_OK);
    status
}

pub(super) fn watch() {
    // SAFETY: null asks for a job without a name, and the handler lasts as long as the process.
    unsafe {
        let job = CreateJobObjectW(std::ptr::null(), std::ptr::null());
        if !job.is_null() && AssignProcessToJobObject(job, GetCurrentProcess()) != FALSE {
            JOB.store(job, Ordering::SeqCst);
        }
        SetConsoleCtrlHandler(Some(on_interruption), TRUE);
    }
    // A process that is killed runs no handler, but the system closes its job.
    set_limits(JOB_OBJECT_LIMIT_BREAKAWAY_OK | JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE);
}

fn set_limits(flags: u32) {
    let job = JOB.load(Ordering::SeqCst);
    if job.is_null() {
        return;
    }
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags = flags;
    let (class, size) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
    // SAFETY: the job is open, and the value has the type and the size that its class asks for.
    unsafe { SetInformationJobObject(job, class, (&raw const limits).cast(), size) };
}

extern "system" fn on_interruption(event: u32) -> i32 {
    let is_key = matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT);
    if is_key && FOREGROUND.load(Ordering::SeqCst) > 0 {
        return TRUE;
    }
    let _held = clean_up();
    std::process::exit(STATUS_CONTROL_C_EXIT);
}

/// Ends the children and all that they have started, which may start more meanwhile.
pub(super) fn stop(children: &[u32]) {
    let deadline = Instant::now() + Duration::from_secs(3);
    let mut running = [children, &others_in_job()].concat();
    while !running.is_empty() && Instant::now() < deadline {
        running.into_iter().for_each(end);
        running = others_in_job();
    }
}

fn others_in_job() -> Vec<u32> {
    let job = JOB.load(Ordering::SeqCst);
    // Given null, Windows would list the job of whoever started this process.
    if job.is_null() {
        return Vec::new();
    }
    let mut members = Members { assigned: 0, listed: 0, ids: [0; 1024] };
    let (class, size) = (JobObjectBasicProcessIdList, size_of_val(&members) as u32);
    // SAFETY: the job is open, and the value has the layout and the size that its class asks for.
    unsafe {
        QueryInformationJobObject(job, class, (&raw mut members).cast(), size, std::ptr::null_mut())
    };
    let ids = members.ids.iter().take(members.listed as usize).map(|&id| id as u32);
    ids.filter(|&id| id != std::process::id()).collect()
}

/// Ends a process without asking.
pub(super) fn end(id: u32) {
    // SAFETY: the handle is used only between its opening and its closing.
    unsafe {
        let process = OpenProcess(PROCESS_TERMINATE | PROCESS_SYNCHRONIZE, FALSE, id);
        if !process.is_null() {
            TerminateProcess(process, STATUS_CONTROL_C_EXIT.cast_unsigned());
            WaitForSingleObject(process, 1000);
            CloseHandle(process);
        }
    }
}
