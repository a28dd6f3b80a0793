//! Ctrl-C and `kill`: remove the files that are half written, stop the children, and end.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod imp;

pub use imp::run_main;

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
    WATCHING.call_once(imp::watch);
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

/// Stops every child, as an interruption would, while this process goes on.
pub fn stop_children() {
    let child = |entry: &Loose| match entry {
        Loose::Child(id) => Some(*id),
        Loose::Path(_) => None,
    };
    let children: Vec<_> = loose().iter().filter_map(child).collect();
    imp::stop(&children);
    // A child that has been waited for is no longer listed, and its number may be another's by now.
    loose().iter().filter_map(child).filter(|id| children.contains(id)).for_each(imp::end);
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

/// Stops the children and removes the paths. The process must end while it holds the result.
fn clean_up() -> MutexGuard<'static, BTreeSet<Loose>> {
    let loose = LOOSE.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut children, mut paths) = (Vec::new(), Vec::new());
    for entry in loose.iter() {
        match entry {
            Loose::Child(id) => children.push(*id),
            Loose::Path(path) => paths.push(path),
        }
    }
    // A child that still ran could write in a folder after it was removed.
    imp::stop(&children);
    paths.into_iter().for_each(|path| remove(path));
    loose
}

/// Other threads may still be filling a folder, so one attempt may not do.
fn remove(path: &Path) {
    for _ in (0..10).take_while(|_| path.symlink_metadata().is_ok()) {
        let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
    }
}
