//! Interruptions on Unix, where they are signals.

use super::{FOREGROUND, clean_up};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

/// Runs the whole program.
pub fn run_main(main: fn() -> ExitCode) -> ExitCode {
    main()
}

pub(super) fn watch() {
    // SAFETY: a null action only reads the present one, into a value for which zeroes are valid.
    let is_ignored = |signal: &i32| unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(*signal, std::ptr::null(), &mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    };
    let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|signal| !is_ignored(signal));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
    std::thread::spawn(move || {
        let Some(signal) = signals
            .forever()
            .find(|&signal| signal != SIGINT || FOREGROUND.load(Ordering::SeqCst) == 0)
        else {
            return;
        };
        let _held = clean_up();
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    });
}

/// Asks the children to end, and waits a while for that. A step leads its own process group, and
/// whatever is left of that is killed.
pub(super) fn stop(children: &[u32]) {
    // SAFETY: sending a signal touches no memory.
    let send = |target: i32, signal| unsafe { libc::kill(target, signal) };
    for id in children {
        send(-id.cast_signed(), libc::SIGTERM);
        send(id.cast_signed(), libc::SIGTERM);
    }
    let deadline = Instant::now() + Duration::from_secs(3);
    while !children.iter().copied().all(has_ended) && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
    }
    for id in children {
        send(-id.cast_signed(), libc::SIGKILL);
    }
}

/// Ends a child without asking.
pub(super) fn end(child: u32) {
    // SAFETY: sending a signal touches no memory.
    unsafe { libc::kill(child.cast_signed(), libc::SIGKILL) };
}

/// Leaves the child's status for the thread that started it.
fn has_ended(child: u32) -> bool {
    // SAFETY: zeroes are a valid value, and it outlives the call.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        let options = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT;
        libc::waitid(libc::P_PID, child as libc::id_t, &mut info, options) != 0
            || [libc::CLD_EXITED, libc::CLD_KILLED, libc::CLD_DUMPED].contains(&info.si_code)
    }
}
