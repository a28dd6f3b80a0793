//! The `patch` command: mending a vendored package without forking it.
//!
//! Saving and removing a patch go through `update`, because a patch may edit the package's recipe
//! and so change the graph. The network is needed only if that brings in a new package.

use super::editable::{EditableCopy, edits_between};
use super::files::{PatchChange, PatchFile, remove_folder_if_unused};
use crate::archive::patch::{self, Blob, Mode};
use crate::archive::{Listing, Rules};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::files::Temporary;
use crate::lock::{Archive, Layout, Lock, Origin, PackagePath};
use crate::project::Package;
use crate::recipe::base_name;
use crate::ui::Ui;
use crate::vendoring::contents::{self, Vendored};
use crate::vendoring::update::{Edit, Options, Outcome, Updater};
use crate::{hash, text};
use serde::Serialize;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// One vendored package whose patch is being worked on. Other runs in the project wait meanwhile.
pub struct Patcher<'a> {
    updater: Updater<'a>,
    layout: Layout,
    lock: Lock,
    /// The label of the package's archive.
    label: String,
    cache: &'a Cache,
    ui: &'a dyn Ui,
}

/// What saving or removing a patch did.
#[derive(Serialize)]
pub struct PatchOutcome {
    /// The patch file, or `None` if the package has no patch now.
    pub patch: Option<PathBuf>,
    /// Each path that the patch touches, with `added`, `removed` or `changed`.
    pub files: BTreeMap<String, &'static str>,
    /// The update that locked it. The graphs change only if the patch edits a recipe.
    #[serde(flatten)]
    pub update: Outcome,
}

/// Gives files of the vendored package `name` new contents, on top of any patch that it has, and
/// locks the resulting patch. Paths start from the package's folder and use `/`.
pub fn patch_files(
    root: &Package,
    name: &str,
    contents: &[(String, Vec<u8>)],
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<PatchOutcome> {
    let patcher = Patcher::open(root, name, Options::default(), cache, ui)?;
    let scratch = patcher.scratch()?;
    let dir = scratch.path().join("edited");
    patcher.unpack_patched(&dir)?;
    let listing = Listing::of_folder(&dir, &Rules::PACKAGE).reading(&dir)?;
    let mut edits = patch::Edits::new();
    for (path, bytes) in contents {
        let old = listing.items().iter().find(|item| item.path == *path);
        let is_executable = old.is_some_and(|item| item.kind.is_executable());
        let mode = if is_executable { Mode::Executable } else { Mode::File };
        edits.insert(path.clone(), Some(Blob { mode, bytes: bytes.clone() }));
    }
    let bytes = patch::create(&dir, &edits).reading(&dir)?;
    if !bytes.is_empty() {
        PatchFile { path: patcher.patch_path(), bytes }.apply(&dir, name)?;
    }
    patcher.save_folder(&dir)
}

impl<'a> Patcher<'a> {
    /// `package` is `NAME`, or `NAME@VERSION` where a tool needs another version than the project.
    pub fn open(
        root: &'a Package,
        package: &str,
        options: Options,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        let layout = Layout::of(root);
        let updater = Updater::open(root, Options { vendor: true, ..options }, cache, ui)?;
        let lock = Lock::require(&layout.lock, ui)?;
        let label = find_label(&lock, package)?;
        Ok(Self { updater, layout, lock, label, cache, ui })
    }

    /// The folder of an editable copy, with the locked patch applied. Unsaved edits are kept.
    pub fn edit(&self) -> Result<PathBuf> {
        let copy = self.copy();
        let archive = self.archive();
        let is_outdated = copy.is_outdated(archive.tree_hash());
        if copy.has_unsaved_edits()? {
            if is_outdated {
                self.ui.warn(self.outdated(&copy));
            }
        } else if is_outdated || !copy.exists() {
            copy.create(archive.tree_hash(), |dir| self.unpack_patched(dir))?;
        }
        Ok(copy.dir)
    }

    /// Locks the edits in the copy as a patch. Without such edits, locks the patch file as it is.
    pub fn save(&self) -> Result<PatchOutcome> {
        let copy = self.copy();
        let archive = self.archive();
        if copy.has_unsaved_edits()? {
            if copy.is_outdated(archive.tree_hash()) {
                let Diagnostic { message, help, .. } = self.outdated(&copy);
                return Err(Error::failed(message).help(help.unwrap_or_default()));
            }
            let outcome = self.save_folder(&copy.dir)?;
            let lock = Lock::require(&self.layout.lock, self.ui)?;
            if let Some(saved) = lock.archives().iter().find(|one| one.label() == self.label) {
                copy.mark_saved(saved.tree_hash())?;
            }
            return Ok(outcome);
        }
        if self.patch_path().is_file() {
            return self.lock_patch(Some(text::read_bytes(&self.patch_path())?));
        }
        if archive.entry.patch.is_some() && copy.exists() && !copy.is_outdated(archive.tree_hash())
        {
            return self.save_folder(&copy.dir);
        }
        let name = archive.name;
        Err(Error::failed(format!("there are no edits of {name} to save"))
            .help(format!("`dubseal patch {name}` prints the folder to edit")))
    }

    /// Takes the patch out of the lock, and deletes what holds no other work.
    pub fn remove(&self) -> Result<PatchOutcome> {
        let copy = self.copy();
        if self.archive().entry.patch.is_none() && !copy.exists() {
            return Err(Error::failed(format!("{} has no patch", self.archive().package())));
        }
        let outcome = self.lock_patch(None)?;
        if copy.has_unsaved_edits()? {
            let message = format!("{} has edits that were never saved", shown(&copy.dir));
            self.ui.warn(Diagnostic::new(message).help("it stays until you delete it"));
        } else if copy.exists() {
            copy.remove()?;
        }
        Ok(outcome)
    }

    /// Makes the patch that leads from the published files to those in `edited`, and locks it.
    fn save_folder(&self, edited: &Path) -> Result<PatchOutcome> {
        let scratch = self.scratch()?;
        let original = scratch.path().join("original");
        self.unpack_published(&original)?;
        let diff = edits_between(&original, edited)
            .and_then(|edits| patch::create(&original, &edits))
            .map_err(|cause| Error::failed(format!("cannot save {}: {cause}", shown(edited))))?;

        let path = self.patch_path();
        let existing = if path.is_file() { Some(text::read_bytes(&path)?) } else { None };
        let description = existing.as_deref().map(patch::description).unwrap_or_default();
        let content = (!diff.is_empty()).then(|| [description, &diff].concat());
        if existing.is_some() && existing != content && !self.is_patch_file_locked() {
            let message = format!("{} has changes that saving would overwrite", shown(&path));
            let help = format!("move it away to keep the edits in {}", shown(edited));
            return Err(Error::failed(message).help(help));
        }
        if content.as_ref().is_some_and(|content| content.len() > text::MAX_SIZE) {
            let limit = text::MAX_SIZE >> 20;
            return Err(Error::failed(format!("the patch would be over the limit of {limit} MiB"))
                .help(format!("remove what builds have left in {}", shown(edited))));
        }
        self.lock_patch(content)
    }

    /// Gives the package this patch, or none.
    fn lock_patch(&self, content: Option<Vec<u8>>) -> Result<PatchOutcome> {
        let path = self.patch_path();
        let files = match &content {
            Some(bytes) => self.touched_files(bytes)?,
            None => BTreeMap::new(),
        };
        let patch = content.is_some().then(|| path.clone());
        let deletes_file = content.is_none() && self.is_patch_file_locked();
        let change = PatchChange { label: self.label.clone(), content };
        let outcome = self.updater.run(Edit { patch: Some(change), ..Edit::default() })?;
        if deletes_file {
            fs::remove_file(&path).writing(&path)?;
            remove_folder_if_unused(&self.layout);
        }
        Ok(PatchOutcome { patch, files, update: outcome })
    }

    fn touched_files(&self, patch: &[u8]) -> Result<BTreeMap<String, &'static str>> {
        let scratch = self.scratch()?;
        let dir = scratch.path().join("patched");
        self.unpack_published(&dir)?;
        let listing = || Listing::of_folder(&dir, &Rules::PACKAGE).reading(&dir);
        let before = listing()?;
        let file = PatchFile { path: self.patch_path(), bytes: patch.to_vec() };
        file.apply(&dir, &self.archive().package())?;
        let after = listing()?;
        Ok(before.changes(&after).into_iter().map(|(path, how)| (path.to_owned(), how)).collect())
    }

    fn unpack_published(&self, dir: &Path) -> Result<()> {
        contents::unpack_published(&self.layout, &self.archive(), dir)
    }

    fn unpack_patched(&self, dir: &Path) -> Result<()> {
        let archive = self.archive();
        let vendored = Vendored::find(&self.layout, &archive)??;
        Ok(vendored.unpack(dir)??)
    }

    fn is_patch_file_locked(&self) -> bool {
        let found = hash::of_file(&self.patch_path()).ok();
        let locked = self.archive().entry.patch.as_ref();
        locked.is_some_and(|locked| Some(&locked.sha256) == found.as_ref())
    }

    fn outdated(&self, copy: &EditableCopy) -> Diagnostic {
        let dir = shown(&copy.dir);
        let name = self.archive().name;
        Diagnostic::new(format!("the locked files of {name} have changed since {dir} was made"))
            .help(format!("move it away, run `dubseal patch {name}`, and redo your edits there"))
    }

    fn archive(&self) -> Archive<'_> {
        let mut archives = self.lock.archives().into_iter();
        archives.find(|archive| archive.label() == self.label).expect("`open` found it in the lock")
    }

    fn copy(&self) -> EditableCopy {
        EditableCopy::of(&self.layout, &self.label)
    }

    fn patch_path(&self) -> PathBuf {
        self.layout.patch(&self.label)
    }

    fn scratch(&self) -> Result<Temporary> {
        Temporary::within(&self.cache.area(Area::Scratch)?)
    }
}

/// The label of the archive that the user means. The project's graph comes before those of tools.
fn find_label(lock: &Lock, package: &str) -> Result<String> {
    let (name, version) = match package.split_once('@') {
        Some((name, version)) => (base_name(name), Some(version)),
        None => (base_name(package), None),
    };
    let mut entries = lock.graphs().filter_map(|(_, packages)| packages.get(name));
    let Some(entry) = entries.find(|entry| version.is_none_or(|version| entry.version == version))
    else {
        return Err(lock.lacks(package));
    };
    match &entry.origin {
        Origin::Path(PackagePath { within: Some(owner), .. }) => {
            Err(Error::input(format!("{name} is a folder of the package {owner}"))
                .help(format!("run `dubseal patch {owner}`")))
        }
        Origin::Path(PackagePath { path, .. }) => {
            Err(Error::input(format!("{name} is not vendored"))
                .help(format!("edit its files where they are, in {path}")))
        }
        Origin::System { .. } => Err(Error::input(format!("{name} comes from the system"))
            .help("only a vendored package can be patched")),
        Origin::Registry { .. } | Origin::Git { .. } => Ok(entry.choice().label(name)),
    }
}
