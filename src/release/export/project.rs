//! The project as every format sees it.

use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result};
use crate::files;
use crate::lock::{Archive, Layout, Lock};
use crate::project::Package;
use crate::ui::Ui;
use crate::vendoring::{self, PatchFile, Sealed};

/// A project with a lock that fits its recipes.
pub struct Export<'a> {
    pub(super) root: &'a Package,
    pub(super) layout: Layout,
    pub(super) lock: Lock,
    pub(super) ui: &'a dyn Ui,
}

impl<'a> Export<'a> {
    pub fn new(root: &'a Package, ui: &'a dyn Ui) -> Result<Self> {
        Ok(Self { root, layout: Layout::of(root), lock: vendoring::fitting_lock(root, ui)?, ui })
    }

    /// Checks the vendor folder and unpacks it, for the formats that need the packages' files.
    pub(super) fn sealed(&self) -> Result<Sealed> {
        Sealed::open(self.root, &Cache::locate()?, self.ui)
    }

    /// An archive's patch, once its file is seen to be the one that the lock names.
    pub(super) fn patch(&self, archive: &Archive) -> Result<Option<PatchFile>> {
        Ok(PatchFile::locked(&self.layout, archive)??)
    }

    /// The path of an archive's patch, from the project's folder.
    pub(super) fn patch_path(&self, archive: &Archive) -> String {
        files::relative(&self.layout.dir, &self.layout.patch(&archive.label()))
    }

    pub(super) fn warn(&self, message: String) {
        self.ui.warn(Diagnostic::new(message));
    }

    /// For the formats that tell another machine what to fetch.
    pub(super) fn warn_of_system_packages(&self) {
        for (name, entry) in self.lock.entries() {
            if entry.system_folder().is_some() {
                self.warn(format!("{name} comes from the system, so it is left out"));
            }
        }
    }

    /// Whether the project itself, and not only a tool, depends on this archive.
    pub(super) fn is_used_by_project(&self, archive: &Archive) -> bool {
        self.lock.packages.get(archive.name).is_some_and(|entry| entry.seal() == Some(archive.seal))
    }
}

pub(super) fn without_git_prefix(repository: &str) -> &str {
    repository.strip_prefix("git+").unwrap_or(repository)
}
