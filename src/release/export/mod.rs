//! The lock in other tools' formats. Offline, and the same bytes for the same lock.
//!
//! What a format cannot say is refused or warned of, never dropped silently.

mod cyclonedx;
mod flatpak;
mod nix;
mod registry;

use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::files;
use crate::lock::{Archive, Layout, Lock};
use crate::project::Package;
use crate::ui::Ui;
use crate::vendoring::{self, PatchFile, Sealed};
use std::collections::BTreeMap;
use std::path::PathBuf;

pub struct Export<'a> {
    root: &'a Package,
    lock: Lock,
    ui: &'a dyn Ui,
}

/// The folder of each vendored package, by its name and tree hash.
struct Folders(BTreeMap<(String, String), PathBuf>);

impl<'a> Export<'a> {
    pub fn new(root: &'a Package, ui: &'a dyn Ui) -> Result<Self> {
        Ok(Self { root, lock: vendoring::fitting_lock(root, ui)?, ui })
    }

    fn sealed(&self) -> Result<Sealed> {
        Sealed::open(self.root, &Cache::locate()?, self.ui)
    }

    fn folders(&self) -> Result<Folders> {
        let Sealed { packages, tools, .. } = self.sealed()?;
        let all = packages.into_iter().chain(tools.into_values().flatten());
        let vendored =
            all.filter_map(|(name, one)| Some(((name, one.tree_hash?), one.package.dir)));
        Ok(Folders(vendored.collect()))
    }

    /// An archive's patch, once its file is seen to be the one that the lock names.
    fn patch(&self, archive: &Archive) -> Result<Option<PatchFile>> {
        Ok(PatchFile::locked(&Layout::of(self.root), archive)??)
    }

    /// The path of a patch from the project's folder.
    fn patch_name(&self, patch: &PatchFile) -> String {
        files::relative(&self.root.dir, &patch.path)
    }

    fn warn(&self, message: String) {
        self.ui.warn(Diagnostic::new(message));
    }

    /// Whether the project itself, and not only a tool, depends on this archive.
    fn is_projects(&self, archive: &Archive) -> bool {
        self.lock.packages.get(archive.name).is_some_and(|entry| entry.seal() == Some(archive.seal))
    }
}

impl Folders {
    fn of(&self, archive: &Archive) -> Result<&PathBuf> {
        let key = (archive.name.to_owned(), archive.tree_hash().to_owned());
        self.0.get(&key).ok_or_else(|| Error::failed("the lock changed during the export"))
    }
}

fn without_git_prefix(repository: &str) -> &str {
    repository.strip_prefix("git+").unwrap_or(repository)
}
