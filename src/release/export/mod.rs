//! The lock in other tools' formats.
//!
//! An export works offline, and gives the same bytes for the same project. What a format cannot say
//! is refused or warned of, and never dropped silently. Each format has a module with one function,
//! which takes the `Export`.

mod cyclonedx;
mod destination;
mod flatpak;
mod nar;
mod nix;
mod registry;

pub use cyclonedx::cyclonedx;
pub use destination::write_document;
pub use flatpak::flatpak;
pub use nix::nix;
pub use registry::registry;

use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result};
use crate::files;
use crate::lock::{Archive, Layout, Lock};
use crate::project::Package;
use crate::ui::Ui;
use crate::vendoring::{self, PatchFile, Sealed};

/// A project with a lock that fits its recipes.
pub struct Export<'a> {
    root: &'a Package,
    layout: Layout,
    lock: Lock,
    ui: &'a dyn Ui,
}

impl<'a> Export<'a> {
    pub fn new(root: &'a Package, ui: &'a dyn Ui) -> Result<Self> {
        Ok(Self { root, layout: Layout::of(root), lock: vendoring::fitting_lock(root, ui)?, ui })
    }

    /// Checks the vendor folder and unpacks it, for the formats that need the packages' files.
    fn sealed(&self) -> Result<Sealed> {
        Sealed::open(self.root, &Cache::locate()?, self.ui)
    }

    /// An archive's patch, once its file is seen to be the one that the lock names.
    fn patch(&self, archive: &Archive) -> Result<Option<PatchFile>> {
        Ok(PatchFile::locked(&self.layout, archive)??)
    }

    /// The path of an archive's patch, from the project's folder.
    fn patch_path(&self, archive: &Archive) -> String {
        files::relative(&self.layout.dir, &self.layout.patch(&archive.label()))
    }

    fn warn(&self, message: String) {
        self.ui.warn(Diagnostic::new(message));
    }

    /// For the formats that tell another machine what to fetch.
    fn warn_of_system_packages(&self) {
        for (name, entry) in self.lock.entries() {
            if entry.system_folder().is_some() {
                self.warn(format!("{name} comes from the system, so it is left out"));
            }
        }
    }

    /// Whether the project itself, and not only a tool, depends on this archive.
    fn is_used_by_project(&self, archive: &Archive) -> bool {
        self.lock.packages.get(archive.name).is_some_and(|entry| entry.seal() == Some(archive.seal))
    }
}

fn without_git_prefix(repository: &str) -> &str {
    repository.strip_prefix("git+").unwrap_or(repository)
}
