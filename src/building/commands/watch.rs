//! `watch`: builds, and perhaps runs, again whenever something changes that the last build used.
//!
//! What is watched is what the build's `InputTracker` was asked, so it covers path dependencies,
//! string imports and the files that hooks read, and leaves out whatever the program writes.

use super::super::request::{Request, SharedDisk};
use crate::diagnostic::{Diagnostic, Error, Result, shown};
use crate::inputs::Watch;
use crate::os::signals;
use crate::ui::Ui;
use crate::vendoring;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// An editor may save in several steps, or several files at once.
const AFTER_A_CHANGE: Duration = Duration::from_millis(50);

/// The program's `postRunCommands` get this long before they are stopped in turn.
const BETWEEN_STOPS: Duration = Duration::from_secs(5);

/// A path that changes during so many builds in a row is taken to be changed by them.
const MOST_OVERTAKEN_BUILDS: usize = 3;

/// The status of a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// Builds once, and returns the status of the program if it runs one. It calls its second argument
/// between the two, and reports its own errors.
pub type Round<'a> = dyn Fn(&Request, &dyn Fn()) -> Result<i32> + Sync + 'a;

/// Repeats `round` until Ctrl-C ends dubseal or the program. Returns the program's status.
pub fn watch(mut request: Request, ui: &dyn Ui, round: &Round) -> i32 {
    let mut watcher = Watcher { ui, watched_before: BTreeSet::new(), overtaken: Vec::new() };
    loop {
        request.shared_disk = Some(Arc::new(SharedDisk::new()));
        let Some(changed) = watcher.until_change(&request, round) else { return INTERRUPTED };
        ui.status("Changed", &shown(&changed));
        std::thread::sleep(AFTER_A_CHANGE);
    }
}

/// What one round needs to know of those before it.
struct Watcher<'a> {
    ui: &'a dyn Ui,
    /// The paths of the last build that succeeded.
    watched_before: BTreeSet<PathBuf>,
    /// For each of the latest builds in a row, a path that changed while it ran.
    overtaken: Vec<PathBuf>,
}

impl Watcher<'_> {
    /// Runs one round, and returns the path whose change ends it, or `None` after Ctrl-C.
    fn until_change(&mut self, request: &Request, round: &Round) -> Option<PathBuf> {
        let (tell_built, built) = mpsc::channel();
        std::thread::scope(|scope| {
            let work = scope.spawn(move || {
                round(request, &|| {
                    // The receiver outlives this thread.
                    let _ = tell_built.send(watch_of(request));
                })
            });
            let finish = |work: std::thread::ScopedJoinHandle<Result<i32>>| {
                work.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            let Ok(mut watch) = built.recv() else {
                let mut watch = self.after_failure(request, finish(work).err());
                return Some(self.wait(&mut watch));
            };
            self.watched_before = watch.paths();
            self.forgive_own_changes(&mut watch);
            while !work.is_finished() && watch.change().is_none() {
                std::thread::sleep(BETWEEN_LOOKS);
            }
            stop(&|| work.is_finished());
            let is_interrupted = matches!(finish(work), Ok(INTERRUPTED));
            (!is_interrupted).then(|| self.wait(&mut watch))
        })
    }

    /// A build that failed may have stopped before it asked about the file that will mend it.
    fn after_failure(&mut self, request: &Request, error: Option<Error>) -> Watch {
        let mut watch = watch_of(request);
        self.forgive_own_changes(&mut watch);
        let faulty = error.and_then(|error| Some(error.diagnostic.position?.path().to_owned()));
        // Anybody's temporary files change the stamps of folders.
        #[expect(clippy::disallowed_methods, reason = "no build depends on what is watched")]
        let earlier = self.watched_before.iter().filter(|path| !path.is_dir());
        watch.add(earlier.cloned().chain(faulty).chain(steering_files(request)));
        watch
    }

    /// An untraced hook may rewrite a source in every build, and would keep the builds going.
    fn forgive_own_changes(&mut self, watch: &mut Watch) {
        let Some(path) = watch.was_overtaken().map(Path::to_owned) else {
            return self.overtaken.clear();
        };
        self.overtaken.retain(|earlier| *earlier == path);
        self.overtaken.push(path.clone());
        if self.overtaken.len() >= MOST_OVERTAKEN_BUILDS {
            let message = format!("{} changes during every build", shown(&path));
            self.ui.warn(Diagnostic::new(message).help("save it again to build with it"));
            watch.forgive();
        }
    }

    fn wait(&self, watch: &mut Watch) -> PathBuf {
        if watch.change().is_none() {
            self.ui.status("Watching", "for changes; Ctrl-C ends this");
        }
        loop {
            match watch.change() {
                Some(path) => return path,
                None => std::thread::sleep(BETWEEN_LOOKS),
            }
        }
    }
}

fn watch_of(request: &Request) -> Watch {
    let disk = request.shared_disk.as_ref().and_then(|shared_disk| shared_disk.get());
    disk.map(|disk| Watch::of(&disk.inputs)).unwrap_or_default()
}

/// The recipes of all local packages, the lock and the archives, whether or not they exist.
fn steering_files(request: &Request) -> Vec<PathBuf> {
    let folder = request.project_folder();
    let names = ["dub.json", "dub.sdl", "dsss.conf", "dub.settings.json", "dub.selections.json"];
    let mut paths = Vec::from(names.map(|name| folder.join(name)));
    paths.extend([folder.join("dubseal.lock"), folder.join("vendor")]);
    paths.extend(request.recipe.clone());
    paths.extend(vendoring::possible_recipes(request.recipe.as_ref().unwrap_or(&request.root)));
    paths
}

/// Stops the program, and whatever runs after it.
fn stop(has_ended: &dyn Fn() -> bool) {
    while !has_ended() {
        signals::stop_children();
        let deadline = Instant::now() + BETWEEN_STOPS;
        while !has_ended() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}
