//! The patch files of a project: reading them, applying them, and keeping them in step with the
//! lock.

use crate::archive::{Listing, Rules, patch};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::lock::{Archive, Layout, Lock, Patch};
use crate::ui::Ui;
use crate::vendoring::folder::Replacement;
use crate::vendoring::problem::{Checked, Problem, ProblemKind};
use crate::{files, hash, text};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// Keeps git from converting the line ends of patches, which would change their hashes.
const ATTRIBUTES_FILE: &str = ".gitattributes";
const ATTRIBUTES: &str = "*.patch -text\n";

/// A patch with the file that it comes from.
#[derive(Clone)]
pub struct PatchFile {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl PatchFile {
    /// The patch that the lock gives an archive, or what is wrong with its file.
    pub fn locked(layout: &Layout, archive: &Archive) -> Result<Checked<Option<Self>>> {
        let Some(locked) = &archive.entry.patch else { return Ok(Ok(None)) };
        let path = layout.patch(&archive.label());
        let name = archive.name;
        if !path.is_file() {
            let help = format!("restore it, or drop it with `dubseal patch {name} --remove`");
            return Ok(Err(Problem::missing(&path).help(help)));
        }
        let bytes = text::read_bytes(&path)?;
        let sha256 = hash::of_bytes(&bytes);
        if sha256 != locked.sha256 {
            let help = format!("restore it, or accept it with `dubseal patch {name} --save`");
            return Ok(Err(Problem::wrong_sha256(&path, &sha256, &locked.sha256).help(help)));
        }
        Ok(Ok(Some(Self { path, bytes })))
    }

    /// Patches the package in `dir`, and returns what the lock records of that.
    pub fn apply(&self, dir: &Path, package: &str) -> Result<Patch> {
        patch::apply(&self.bytes, dir).map_err(|cause| {
            Error::failed(format!("{} does not apply to {package}: {cause}", shown(&self.path)))
        })?;
        let listing = Listing::of_folder(dir, &Rules::PACKAGE).reading(dir)?;
        Ok(Patch { sha256: hash::of_bytes(&self.bytes), tree_hash: listing.tree_hash() })
    }

    /// Patches the archive's files in `dir`, which must then be those that the lock names.
    pub fn apply_locked(&self, dir: &Path, archive: &Archive) -> Checked<()> {
        let diagnostic = match self.apply(dir, &archive.package()) {
            Ok(applied) if Some(&applied) == archive.entry.patch.as_ref() => return Ok(()),
            Ok(_) => Diagnostic::new(format!(
                "{} does not give {} the files that the lock names",
                shown(&self.path),
                archive.package()
            )),
            Err(error) => error.diagnostic,
        };
        let help = format!("`dubseal patch {} --save` locks the patch anew", archive.name);
        let name = files::name(&self.path);
        Err(Problem { kind: ProblemKind::Altered, name, diagnostic: diagnostic.help(help) })
    }
}

/// A patch to add to the lock or, without content, to take out of it.
pub struct PatchChange {
    /// The label of the archive that it is for.
    pub label: String,
    pub content: Option<Vec<u8>>,
}

impl PatchChange {
    /// Refuses a patch whose edits to a recipe made the resolver choose another version.
    pub fn check_kept_in(&self, lock: &Lock) -> Result<()> {
        let is_kept = lock.archives().iter().any(|archive| archive.label() == self.label);
        if is_kept || self.content.is_none() {
            return Ok(());
        }
        let message = format!("with this patch, {} does not fit the recipes", self.label);
        Err(Error::failed(message).help("check the dependencies in the patched recipe"))
    }
}

/// The patches that an update applies, by the label of their archive.
#[derive(Default)]
pub struct PatchSet(BTreeMap<String, PatchFile>);

impl PatchSet {
    /// The patches of the old lock, with one change if the user asked for it.
    pub fn read(layout: &Layout, old: Option<&Lock>, change: Option<&PatchChange>) -> Result<Self> {
        let mut patches = BTreeMap::new();
        for archive in old.iter().flat_map(|lock| lock.archives()) {
            let label = archive.label();
            if change.is_some_and(|change| change.label == label) {
                continue;
            }
            if let Some(file) = PatchFile::locked(layout, &archive)?? {
                patches.insert(label, file);
            }
        }
        if let Some(PatchChange { label, content: Some(bytes) }) = change {
            let file = PatchFile { path: layout.patch(label), bytes: bytes.clone() };
            patches.insert(label.clone(), file);
        }
        Ok(Self(patches))
    }

    /// The patches of a lock that held a merge conflict. Their files may have been merged too, so
    /// they are taken as they are now.
    pub fn read_merged(layout: &Layout, merged: &Lock, ui: &dyn Ui) -> Result<Self> {
        let mut patches = BTreeMap::new();
        for archive in merged.archives() {
            let Some(locked) = &archive.entry.patch else { continue };
            let path = layout.patch(&archive.label());
            if !path.is_file() {
                let message = format!("{} is gone, so it leaves the lock", shown(&path));
                ui.warn(Diagnostic::new(message));
                continue;
            }
            let bytes = text::read_bytes(&path)?;
            if hash::of_bytes(&bytes) != locked.sha256 {
                let message = format!("{} is locked as the merge left it", shown(&path));
                ui.warn(Diagnostic::new(message).help("check that it holds what you want"));
            }
            patches.insert(archive.label(), PatchFile { path, bytes });
        }
        Ok(Self(patches))
    }

    pub fn get(&self, label: &str) -> Option<&PatchFile> {
        self.0.get(label)
    }

    /// Gives each patched package that has moved the patch of its old version. Returns whether
    /// there was one, in which case `new` must be resolved again: a patch may edit the recipe.
    pub fn follow_moves(&mut self, old: &Lock, new: &Lock) -> bool {
        let count = self.0.len();
        for (tool, packages) in new.graphs() {
            for (name, entry) in packages.iter().filter(|(_, entry)| entry.seal().is_some()) {
                let Some(before) = old.graph(tool).and_then(|graph| graph.get(name)) else {
                    continue;
                };
                if let Some(file) = self.get(&before.choice().label(name)).cloned() {
                    self.0.entry(entry.choice().label(name)).or_insert(file);
                }
            }
        }
        self.0.len() > count
    }

    /// The files to write so that the project holds each patch of `new` under its own name.
    pub fn files_to_write(&self, layout: &Layout, new: &Lock) -> Result<Vec<Replacement>> {
        let mut replacements = Vec::new();
        for (path, file) in self.used_by(layout, new) {
            let existing = fs::read(&path).ok();
            if existing.as_ref() == Some(&file.bytes) {
                continue;
            }
            if existing.is_some() && path != file.path {
                let from = shown(&file.path);
                let to = shown(&path);
                let message = format!("{from} would become {to}, which holds another patch");
                return Err(Error::failed(message).help(format!("move {to} away first")));
            }
            replacements.push(Replacement { path, content: Some(file.bytes.clone()) });
        }
        let attributes = layout.patches.join(ATTRIBUTES_FILE);
        if !replacements.is_empty() && attributes.symlink_metadata().is_err() {
            replacements.push(Replacement { path: attributes, content: Some(ATTRIBUTES.into()) });
        }
        Ok(replacements)
    }

    /// Once `new` is the project's lock, removes the old names of the patches that were renamed.
    pub fn finish_moves(&self, layout: &Layout, new: &Lock, ui: &dyn Ui) -> Result<()> {
        let used = self.used_by(layout, new);
        let mut superseded = BTreeSet::new();
        for (path, file) in used.iter().filter(|(path, file)| **path != file.path) {
            let message =
                format!("{} still applies, and is now {}", shown(&file.path), shown(path));
            ui.warn(Diagnostic::new(message).help("check that the new version still needs it"));
            if !used.contains_key(&file.path) {
                superseded.insert(&file.path);
            }
        }
        superseded.into_iter().try_for_each(|path| fs::remove_file(path).writing(path))?;

        for file in self.0.values() {
            if !used.values().any(|used| used.path == file.path) {
                let message = format!("{} is for a package that left the lock", shown(&file.path));
                ui.warn(Diagnostic::new(message).help("it is not applied, and you may delete it"));
            }
        }
        Ok(())
    }

    /// The patches that a lock names, by the path that each must have.
    fn used_by(&self, layout: &Layout, lock: &Lock) -> BTreeMap<PathBuf, &PatchFile> {
        let labels = lock.archives().into_iter().map(|archive| archive.label());
        labels.filter_map(|label| Some((layout.patch(&label), self.get(&label)?))).collect()
    }
}

/// Warns of each file that is named as a locked package's patch, but that the lock does not hash.
pub fn warn_of_unlocked(layout: &Layout, lock: &Lock, ui: &dyn Ui) {
    for archive in lock.archives() {
        let path = layout.patch(&archive.label());
        if archive.entry.patch.is_none() && path.is_file() {
            let message = format!("{} is not in the lock, so it is not applied", shown(&path));
            let help = format!("`dubseal patch {} --save` adds it", archive.name);
            ui.warn(Diagnostic::new(message).help(help));
        }
    }
}

/// Removes the folder of patches if it holds nothing but the attributes that dubseal wrote.
pub fn remove_folder_if_unused(layout: &Layout) {
    let attributes = layout.patches.join(ATTRIBUTES_FILE);
    let is_ours = fs::read(&attributes).is_ok_and(|found| found == ATTRIBUTES.as_bytes());
    let is_alone = files::list(&layout.patches).is_ok_and(|entries| entries.len() == 1);
    if is_ours && is_alone {
        let _ = fs::remove_file(attributes).and_then(|()| fs::remove_dir(&layout.patches));
    }
}
