//! Ctrl-C and `kill`: remove the files that are half written, stop the children, and end.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// What must not outlive an interrupted run.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Loose {
    Child(u32),
    Path(PathBuf),
}

static LOOSE: Mutex<BTreeSet<Loose>> = Mutex::new(BTreeSet::new());
static FOREGROUND: AtomicUsize = AtomicUsize::new(0);

/// The handler holds this lock until the process ends, so nothing new is begun after it.
fn loose() -> MutexGuard<'static, BTreeSet<Loose>> {
    static WATCHING: Once = Once::new();
    WATCHING.call_once(watch);
    LOOSE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, an interruption removes a file or a folder, or stops a child.
pub struct Cleanup(Loose);

impl Cleanup {
    /// Creates a file or a folder, with no moment at which an interruption would miss it.
    pub fn create<T, E>(
        create: impl FnOnce() -> Result<T, E>,
        path: impl FnOnce(&T) -> &Path,
    ) -> Result<(T, Self), E> {
        let mut loose = loose();
        let created = create()?;
        let entry = Loose::Path(path(&created).to_owned());
        loose.insert(entry.clone());
        Ok((created, Self(entry)))
    }

    /// For a file or a folder that is yet to be made.
    pub fn path(path: &Path) -> Self {
        let entry = Loose::Path(path.to_owned());
        loose().insert(entry.clone());
        Self(entry)
    }

    /// Starts a child, with no moment at which an interruption would miss it.
    pub fn spawn(command: &mut Command) -> io::Result<(Child, Self)> {
        let mut loose = loose();
        let child = command.spawn()?;
        let entry = Loose::Child(child.id());
        loose.insert(entry.clone());
        Ok((child, Self(entry)))
    }
}

/// Runs `work` to its end before an interruption takes effect. It must not use `Cleanup`.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _held = loose();
    work()
}

/// Like `Command::output`, for a child that an interruption stops.
pub fn output(command: &mut Command) -> io::Result<Output> {
    let command = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let (child, _cleanup) = Cleanup::spawn(command)?;
    child.wait_with_output()
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        loose().remove(&self.0);
    }
}

/// While this lives, the user's program has the terminal, and Ctrl-C is for it to act on.
pub struct Foreground;

impl Foreground {
    pub fn enter() -> Self {
        FOREGROUND.fetch_add(1, Ordering::SeqCst);
        Self
    }
}

impl Drop for Foreground {
    fn drop(&mut self) {
        FOREGROUND.fetch_sub(1, Ordering::SeqCst);
    }
}

#[cfg(unix)]
fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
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
        let loose = LOOSE.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut children, mut paths) = (Vec::new(), Vec::new());
        for entry in loose.iter() {
            match entry {
                Loose::Child(id) => children.push(*id),
                Loose::Path(path) => paths.push(path),
            }
        }
        // A child that still ran could write in a folder after it was removed.
        stop(&children);
        paths.into_iter().for_each(|path| remove(path));
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    });
}

/// Asks the children to end, and waits a while for that. A step leads its own process group, and
/// whatever is left of that is killed.
#[cfg(unix)]
fn stop(children: &[u32]) {
    use std::time::{Duration, Instant};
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

/// Leaves the child's status for the thread that started it.
#[cfg(unix)]
fn has_ended(child: u32) -> bool {
    // SAFETY: zeroes are a valid value, and it outlives the call.
    unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        let options = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT;
        libc::waitid(libc::P_PID, child as libc::id_t, &mut info, options) != 0
            || [libc::CLD_EXITED, libc::CLD_KILLED, libc::CLD_DUMPED].contains(&info.si_code)
    }
}

/// Other threads may still be filling a folder, so one attempt may not do.
#[cfg(unix)]
fn remove(path: &Path) {
    for _ in (0..10).take_while(|_| path.symlink_metadata().is_ok()) {
        let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
    }
}

#[cfg(not(unix))]
fn watch() {}
