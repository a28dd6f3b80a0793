//! A project's place in the cache while it builds, and the lock by which its builds take turns.
//!
//! One build of a project runs at a time, since its hooks and outputs share the project's folder.
//! A run gives up its turn before it starts the user's program, and keeps its scratch folder.

#![expect(clippy::disallowed_methods, reason = "the scratch folder is no input of a build")]

use crate::cache::{Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::files;
pub use crate::files::remove_tree;
use crate::hash::Digest;
use crate::os::signals::Cleanup;
use crate::parallel::lock;
use crate::ui::Ui;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The folders that a build finds in its scratch folder.
pub const TEMPORARY: &str = "tmp";
pub const GENERATED: &str = "generated";
pub const TOOLS: &str = "tools";

/// The folder in which the cache keeps what it knows of the project at `root`.
pub fn state_dir(cache: &Cache, root: &Path) -> PathBuf {
    cache.root().join(Area::State.name()).join(project_name(root))
}

/// Removes what the cache keeps about a project that was only a temporary copy.
pub fn forget(cache: &Cache, root: &Path) {
    remove_tree(&state_dir(cache, root));
    let name = project_name(root);
    let area = files::list(&cache.root().join(Area::Scratch.name())).unwrap_or_default();
    for (path, _) in area {
        if path.file_name().is_some_and(|own| own.to_string_lossy().starts_with(&name)) {
            remove_tree(&path);
            let _ = fs::remove_file(&path);
        }
    }
}

fn project_name(root: &Path) -> String {
    format!("project-{}", Digest::of_bytes(root.as_os_str().as_encoded_bytes()).prefix(24))
}

/// A folder that belongs to one run of dubseal.
pub struct Scratch {
    dir: PathBuf,
    /// While this file is locked, no other run takes the folder.
    _claim: File,
    _cleanup: Cleanup,
    cache: Cache,
    turn_file: PathBuf,
    /// The locked file, while it is this run's turn to build.
    turn: Mutex<Option<File>>,
    folders_made: AtomicUsize,
}

impl Scratch {
    /// Waits for other builds of the project, and clears what a killed or failed one left.
    pub fn claim(cache: &Cache, root: &Path, ui: &dyn Ui) -> Result<Self> {
        let area = cache.area(Area::Scratch)?;
        let name = project_name(root);
        let turn_file = area.join(format!("{name}.lock"));
        let turn = wait_for_turn(&turn_file, ui)?;
        // The first free number is taken, since a build without a sandbox has this path in its keys.
        let mut number = 0;
        let (dir, _claim) = loop {
            let claim_file = area.join(format!("{name}-{number}.lock"));
            let claim = File::create(&claim_file).writing(&claim_file)?;
            if !matches!(claim.try_lock(), Err(fs::TryLockError::WouldBlock)) {
                break (claim_file.with_extension(""), claim);
            }
            number += 1;
        };
        let _cleanup = Cleanup::path(&dir);
        remove_tree(&dir);
        for folder in [TEMPORARY, GENERATED, TOOLS].map(|name| dir.join(name)) {
            fs::create_dir_all(&folder).writing(&folder)?;
        }
        let turn = Mutex::new(Some(turn));
        let folders_made = AtomicUsize::new(0);
        Ok(Self { dir, _claim, _cleanup, cache: cache.clone(), turn_file, turn, folders_made })
    }

    /// Lets other builds of the project run, and the cache be cleaned.
    pub fn end_turn(&self) {
        lock(&self.turn).take();
        self.cache.leave();
    }

    /// Does some building. If this run has ended its turn, it waits for another that lasts as long.
    pub fn in_turn<T>(&self, ui: &dyn Ui, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if lock(&self.turn).is_some() {
            return work();
        }
        for area in Area::ALL {
            self.cache.area(area)?;
        }
        let turn = wait_for_turn(&self.turn_file, ui)?;
        *lock(&self.turn) = Some(turn);
        let outcome = work();
        self.end_turn();
        outcome
    }

    /// Clears the folder. A failed build does not, for its messages name files there.
    pub fn clear(&self) {
        remove_tree(&self.dir);
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    pub fn new_folder(&self) -> Result<PathBuf> {
        let dir = self.dir.join(self.folders_made.fetch_add(1, Ordering::Relaxed).to_string());
        fs::create_dir_all(&dir).writing(&dir)?;
        Ok(dir)
    }
}

fn wait_for_turn(file: &Path, ui: &dyn Ui) -> Result<File> {
    let turn = File::create(file).writing(file)?;
    if turn.try_lock().is_err() {
        ui.status("Waiting", "for another build of this project");
        turn.lock().writing(file)?;
    }
    Ok(turn)
}
