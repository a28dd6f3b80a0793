//! Ctrl-C during a hook.
//!
//! The hook runs the stand-in `interrupt`, which starts `linger`. That ignores Ctrl-C, and holds
//! the lock of a file for as long as it lives. Once it does, `interrupt` presses Ctrl-C.

use crate::builds::app;
use crate::support::{Running, World, wait_until};
use serde_json::json;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

const LOCK: &str = "lingering";
const PROCESS_ID: &str = "process-id";

pub fn ctrl_c_ends_what_a_hook_started() {
    let world = World::new();
    let app = app(&world, json!({ "preBuildCommands": ["interrupt"] }));
    app.write(LOCK, "");
    let mut build = world.building(&app, &["build"]);
    system::set_apart(build.stdout(Stdio::null()).stderr(Stdio::null()));
    let mut build = Running(build.spawn().unwrap());
    app.write("partial", build.0.id().to_string());
    fs::rename(app.path("partial"), app.path(PROCESS_ID)).unwrap();
    wait_until("dubseal ended", || build.0.try_wait().unwrap().is_some());
    assert!(system::was_interrupted(build.0.wait().unwrap()));
    wait_until("the hook's child ended", || !is_locked(&app.path(LOCK)));
    assert!(!app.has_program("app"));
}

fn is_locked(file: &Path) -> bool {
    File::open(file).unwrap().try_lock().is_err()
}

pub fn interrupt(stand_ins: &Path) {
    let mut child = Command::new(stand_ins.join("linger")).spawn().unwrap();
    wait_until("the child began", || is_locked(LOCK.as_ref()) && Path::new(PROCESS_ID).exists());
    system::press_ctrl_c(fs::read_to_string(PROCESS_ID).unwrap().parse().unwrap());
    child.wait().unwrap();
}

pub fn linger() {
    system::ignore_ctrl_c();
    let file = File::open(LOCK).unwrap();
    file.lock().unwrap();
    // This is longer than the test waits.
    std::thread::sleep(Duration::from_secs(400));
}

#[cfg(unix)]
mod system {
    use std::os::unix::process::{CommandExt, ExitStatusExt};
    use std::process::{Command, ExitStatus};

    /// A shell ignores Ctrl-C for what it starts in the background, and dubseal would inherit that.
    pub fn set_apart(command: &mut Command) {
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            });
        }
    }

    pub fn press_ctrl_c(dubseal: u32) {
        // SAFETY: sending a signal touches no memory.
        unsafe { libc::kill(dubseal.cast_signed(), libc::SIGINT) };
    }

    pub fn ignore_ctrl_c() {
        // SAFETY: no handler is installed.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_IGN) };
    }

    pub fn was_interrupted(status: ExitStatus) -> bool {
        status.signal() == Some(libc::SIGINT)
    }
}

#[cfg(windows)]
mod system {
    use std::os::windows::process::CommandExt;
    use std::process::{Command, ExitStatus};
    use windows_sys::Win32::Foundation::{FALSE, STATUS_CONTROL_C_EXIT, TRUE};
    use windows_sys::Win32::System::Console::{
        CTRL_C_EVENT, GenerateConsoleCtrlEvent, SetConsoleCtrlHandler,
    };
    use windows_sys::Win32::System::Threading::CREATE_NO_WINDOW;

    /// Gives dubseal a console of its own, so that Ctrl-C there reaches nothing else.
    pub fn set_apart(command: &mut Command) {
        // SAFETY: no handler is installed. This undoes an "ignore" that dubseal would inherit.
        unsafe { SetConsoleCtrlHandler(None, FALSE) };
        command.creation_flags(CREATE_NO_WINDOW);
    }

    pub fn press_ctrl_c(_: u32) {
        // SAFETY: the call takes only numbers.
        assert_ne!(unsafe { GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) }, FALSE);
    }

    pub fn ignore_ctrl_c() {
        // SAFETY: no handler is installed.
        unsafe { SetConsoleCtrlHandler(None, TRUE) };
    }

    pub fn was_interrupted(status: ExitStatus) -> bool {
        status.code() == Some(STATUS_CONTROL_C_EXIT)
    }
}
