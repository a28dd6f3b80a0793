//! Ctrl-C and `kill`: remove the files that are half written, stop the children, and end.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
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

    pub fn child(child: &std::process::Child) -> Self {
        loose().insert(Loose::Child(child.id()));
        Self(Loose::Child(child.id()))
    }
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
        for entry in loose.iter() {
            match entry {
                // SAFETY: sending a signal touches no memory. A step leads its own process group.
                Loose::Child(id) => drop(unsafe {
                    (libc::kill(-id.cast_signed(), SIGTERM), libc::kill(id.cast_signed(), SIGTERM))
                }),
                Loose::Path(path) => {
                    drop(std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path)))
                }
            }
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    });
}

#[cfg(not(unix))]
fn watch() {}
