//! A project's place in the cache while it builds. One build of a project runs at a time, since
//! its hooks and outputs share the project's folder.

use super::lock;
use crate::cache::{Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::os::signals::Cleanup;
use crate::ui::Ui;
use crate::{files, hash, os};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The folders that a build finds in its scratch folder.
pub const TEMPORARY: &str = "tmp";
pub const GENERATED: &str = "generated";
pub const TOOLS: &str = "tools";
const FOLDERS: [&str; 3] = [TEMPORARY, GENERATED, TOOLS];

/// The folder in which the cache keeps what it knows of the project at `root`.
pub fn state_dir(cache: &Cache, root: &Path) -> PathBuf {
    cache.root().join(Area::State.name()).join(project_name(root))
}

/// Removes what the cache keeps about a project that was only a temporary copy.
pub fn forget(cache: &Cache, root: &Path) {
    let scratch = cache.root().join(Area::Scratch.name()).join(project_name(root));
    remove_tree(&state_dir(cache, root));
    remove_tree(&scratch);
    let _ = fs::remove_file(scratch.with_extension("lock"));
}

fn project_name(root: &Path) -> String {
    format!("project-{}", &hash::of_bytes(root.as_os_str().as_encoded_bytes())[..24])
}

pub struct Scratch {
    dir: PathBuf,
    lock: File,
    /// Present while the lock is held, and the folder is therefore this build's to remove.
    held: Mutex<Option<Cleanup>>,
    made: AtomicUsize,
}

impl Scratch {
    /// Waits for other builds of the project, and clears what a killed or failed one left.
    pub fn claim(cache: &Cache, root: &Path, ui: &dyn Ui) -> Result<Self> {
        let dir = cache.area(Area::Scratch)?.join(project_name(root));
        let lock_file = dir.with_extension("lock");
        let lock = File::create(&lock_file).writing(&lock_file)?;
        let scratch = Self { dir, lock, held: Mutex::default(), made: AtomicUsize::new(0) };
        scratch.relock(ui)?;
        remove_tree(&scratch.dir);
        scratch.furnish()?;
        Ok(scratch)
    }

    fn furnish(&self) -> Result<()> {
        FOLDERS
            .iter()
            .map(|name| self.dir.join(name))
            .try_for_each(|dir| fs::create_dir_all(&dir).writing(&dir))
    }

    /// Lets other builds run, which may clear the folder.
    pub fn unlock(&self) {
        lock(&self.held).take();
        let _ = self.lock.unlock();
    }

    pub fn relock(&self, ui: &dyn Ui) -> Result<()> {
        let mut held = lock(&self.held);
        if held.is_none() && self.lock.try_lock().is_err() {
            ui.status("Waiting", "for another build of this project");
            self.lock.lock().writing(&self.dir)?;
        }
        held.get_or_insert_with(|| Cleanup::path(&self.dir));
        self.furnish()
    }

    /// Clears the folder unless another build has it. A failed build does not, for its messages name files there.
    pub fn release(&self) {
        if lock(&self.held).is_some() || self.lock.try_lock().is_ok() {
            remove_tree(&self.dir);
        }
        self.unlock();
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    pub fn new_folder(&self) -> Result<PathBuf> {
        let dir = self.dir.join(self.made.fetch_add(1, Ordering::Relaxed).to_string());
        remove_tree(&dir);
        fs::create_dir(&dir).writing(&dir)?;
        Ok(dir)
    }
}

/// Removes a folder of ours, even where a hook has made parts of it read-only.
pub fn remove_tree(dir: &Path) {
    if fs::remove_dir_all(dir).is_err() && dir.exists() {
        let _ = files::walk(dir, &mut |path, kind| {
            Ok(kind.is_dir() && os::set_mode(path, 0o755).is_ok())
        });
        let _ = fs::remove_dir_all(dir);
    }
}
