//! Copies a staged installation to its prefix, and keeps the manifest there.
//!
//! The manifest and the list of hashes beside it are an installation's ledger. What they do not vouch
//! for is the user's: the project keeps it before replacing it, and a vendored package leaves it alone.

#![expect(
    clippy::disallowed_methods,
    reason = "installing is never skipped, so nothing can go stale"
)]

use super::super::outcome::Artifact;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::files;
use crate::hash::Digest;
use crate::ui::Ui;
use crate::writer::{self, Obstacle, Place, Writer, unlisted};
use indexmap::IndexMap;
use serde::Serialize;
use std::collections::HashMap;
use std::fs::FileType;
use std::path::{Component, Path, PathBuf};

/// Where hooks see the staging folder.
pub const STAGE: &str = "/dubseal/prefix";

/// The folder in a prefix for the manifests and the lists of hashes.
const MANIFESTS: &str = "share/dubseal";

/// The ending of a list of hashes, whose lines are those of `sha256sum`.
const HASHES_ENDING: &str = "sha256";

/// Where an installation goes.
pub struct Destination {
    pub prefix: PathBuf,
    /// Put before the prefix, for packaging.
    pub destdir: Option<PathBuf>,
}

/// What `install` wrote. `--json` prints this.
#[derive(Serialize)]
pub struct Installed {
    pub files: Vec<Artifact>,
    pub manifest: PathBuf,
}

/// Who installs.
pub struct Installer<'a> {
    /// The package's name, if it is a vendored one.
    pub guest: Option<&'a str>,
    /// The project's folder.
    pub project: &'a Path,
    /// The project's writer, which keeps the user's files that are replaced.
    pub writer: &'a Writer,
    pub ui: &'a dyn Ui,
}

/// One package's installation in one destination.
pub struct Installation<'a> {
    destination: &'a Destination,
    /// The folder that stands for the prefix.
    top: PathBuf,
    /// The manifest's path from there.
    manifest: PathBuf,
    /// The lines of the manifest: what this and earlier installations put there, and is still there.
    /// Each has the hash that it was installed with, where that was noted.
    listed: IndexMap<String, Option<Digest>>,
}

impl<'a> Installation<'a> {
    pub fn open(destination: &'a Destination, package: &str) -> Self {
        let Destination { prefix, destdir } = destination;
        let below_root: PathBuf =
            prefix.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let top = destdir.as_ref().map_or(prefix.clone(), |destdir| destdir.join(below_root));
        let name = format!("{}.manifest", package.replace([':', '/'], "_"));
        let manifest = Path::new(MANIFESTS).join(name);
        let earlier = std::fs::read_to_string(top.join(&manifest)).unwrap_or_default();
        let hashes = read_hashes(&top.join(manifest.with_extension(HASHES_ENDING)));
        let is_there = |line: &&str| {
            let name = Path::new(line).strip_prefix(prefix);
            name.is_ok_and(|name| top.join(name).symlink_metadata().is_ok())
        };
        let with_hash = |line: &str| (line.to_owned(), hashes.get(line).copied());
        let listed = earlier.lines().filter(is_there).map(with_hash).collect();
        Self { destination, top, manifest, listed }
    }

    /// Installs what is in `stage`.
    pub fn receive(mut self, stage: &Path, installer: &Installer) -> Result<Installed> {
        let mut staged = Vec::new();
        files::walk(stage, &mut |path, kind| {
            staged.push((path.strip_prefix(stage).unwrap_or(path).to_owned(), kind));
            Ok(true)
        })?;
        if let Some(guest) = installer.guest {
            for (name, kind) in &staged {
                self.check_guests_entry(guest, name, *kind, installer.project)?;
            }
        }

        let mut files = Vec::new();
        let outcome = staged.iter().try_for_each(|(name, kind)| {
            self.clear_way(name, *kind)?;
            if !kind.is_dir() && !self.make_room(&stage.join(name), name, installer)? {
                return Ok(());
            }
            let Some(file) = self.install(stage, name, *kind)? else { return Ok(()) };
            installer.ui.status("Installing", &shown(&file.path));
            self.listed.insert(self.line(name), Some(file.sha256));
            files.push(file);
            Ok(())
        });
        // Even half an installation must be listed, or nothing could remove it.
        outcome.and(self.save())?;
        Ok(Installed { files, manifest: self.top.join(&self.manifest) })
    }

    /// A vendored package replaces only what its manifest lists, and adds nothing that steers builds.
    fn check_guests_entry(
        &self,
        guest: &str,
        name: &Path,
        kind: FileType,
        project: &Path,
    ) -> Result<()> {
        let path = self.top.join(name);
        let refusal = |verb: &str| {
            Error::failed(format!("the vendored package {guest} may not {verb} {}", shown(&path)))
        };
        // `clear_way` decides about a folder in a file's place.
        let is_occupied =
            !kind.is_dir() && path.symlink_metadata().is_ok_and(|found| !found.is_dir());
        if is_occupied && !self.listed.contains_key(&self.line(name)) {
            let help = "its manifest does not list that file; remove it, or choose another prefix";
            return Err(refusal("replace").help(help));
        }
        let project = files::real_path(project);
        let is_in_project = |path: &Path| files::real_path(path).starts_with(&project);
        let enters_project = is_in_project(&path) && !is_in_project(&self.top);
        // A line break in a name would add a line to the manifest.
        let alters_manifest = name.starts_with(MANIFESTS) || self.line(name).contains('\n');
        if writer::steers_from_prefix(name) || enters_project || alters_manifest {
            let help = "a file of that name and place could steer later builds";
            return Err(refusal("write").help(help));
        }
        Ok(())
    }

    /// Removes an installed file that has become a folder, or the reverse, unless it has changed.
    fn clear_way(&mut self, name: &Path, kind: FileType) -> Result<()> {
        let Some(obstacle) = Obstacle::to(&self.place(name), kind.is_dir())? else { return Ok(()) };
        let mut lines = Vec::new();
        for (place, kind) in obstacle.parts() {
            let path = place.path();
            let line = self.line(path.strip_prefix(&self.top).unwrap_or(&path));
            // The manifest lists no folders, so only its files show whose a folder is.
            let is_own = if kind.is_dir() {
                lines.last().is_some_and(|inner| Path::new(inner).starts_with(&line))
            } else {
                self.listed
                    .get(&line)
                    .is_some_and(|&then| then.is_none() || then == digest_at(&path))
            };
            if !is_own {
                return Err(obstacle.refusal(place));
            }
            lines.push(line);
        }
        for ((place, kind), line) in obstacle.parts().iter().zip(lines) {
            Obstacle::remove_part(place, *kind)?;
            self.listed.shift_remove(&line);
        }
        Ok(())
    }

    /// Keeps what the user has where a staged file is to go. The result says whether it may go there.
    fn make_room(&self, from: &Path, name: &Path, installer: &Installer) -> Result<bool> {
        let place = self.place(name);
        let path = place.path();
        let found = digest_at(&path);
        let listed = self.listed.get(&self.line(name));
        let is_own = listed.is_some_and(|&then| then.is_none() || then == found);
        if is_own || found == digest_at(from) || path.symlink_metadata().is_err() {
            return Ok(true);
        }
        if installer.guest.is_some() {
            let message =
                format!("{} has changed since it was installed, so it stays", shown(&path));
            installer.ui.warn(Diagnostic::new(message).help("remove it to get a new copy"));
            return Ok(false);
        }
        // An installed program may have been stripped or signed, and is not worth keeping for that.
        let is_own_program = listed.is_some() && writer::is_compiled(&place);
        if !is_own_program && let Some(kept) = installer.writer.keep_replaced(&place)? {
            installer.ui.warn(writer::warning_of_replacement("the installation", &path, &kept));
        }
        Ok(true)
    }

    /// Writes the manifest and the hashes. Nobody edits the files in a destdir, and a package that is
    /// made from one has no use for their hashes.
    fn save(&self) -> Result<()> {
        let listing: String = self.listed.keys().map(|line| format!("{line}\n")).collect();
        unlisted::text(&self.place(&self.manifest), &listing)?;
        if self.destination.destdir.is_some() {
            return Ok(());
        }
        let hashed = |(line, hash): (_, &Option<Digest>)| Some(format!("{}  {line}\n", (*hash)?));
        let hashes: String = self.listed.iter().filter_map(hashed).collect();
        unlisted::text(&self.place(&self.manifest.with_extension(HASHES_ENDING)), &hashes)
    }

    /// Installs one entry of the staging folder. The result is `None` for a folder.
    fn install(&self, stage: &Path, name: &Path, kind: FileType) -> Result<Option<Artifact>> {
        let from = stage.join(name);
        let place = self.place(name);
        if kind.is_dir() {
            if !place.path().is_dir() {
                unlisted::folder(&place)?;
            }
            return Ok(None);
        }
        let sha256 = if kind.is_symlink() {
            let target = from.read_link().reading(&from)?;
            let in_stage = target.strip_prefix(STAGE).or(target.strip_prefix(stage));
            let target = in_stage.map_or(target.clone(), |rest| self.destination.prefix.join(rest));
            unlisted::link(&place, &target)?;
            Digest::of_bytes(target.as_os_str().as_encoded_bytes())
        } else {
            unlisted::copy(&place, &from)?;
            Digest::of_file(&from).reading(&from)?
        };
        Ok(Some(Artifact { path: place.path(), sha256 }))
    }

    /// Links in a prefix, such as `lib` to `lib64`, are the user's and are followed. That does not
    /// hold for one that this package installed, nor for one that leads out of the destdir.
    fn place(&self, name: &Path) -> Place {
        let mut place = Place::new(&self.top, name);
        let folders: Vec<_> = name.ancestors().skip(1).collect();
        for folder in folders.into_iter().rev().skip(1) {
            let path = self.top.join(folder);
            if !path.is_symlink() {
                continue;
            }
            let stays_in =
                |destdir: &PathBuf| files::real_path(&path).starts_with(files::real_path(destdir));
            if self.listed.contains_key(&self.line(folder))
                || !self.destination.destdir.iter().all(stays_in)
            {
                break;
            }
            place = Place::new(path, name.strip_prefix(folder).unwrap_or(name));
        }
        place
    }

    /// A file's line in the manifest, which is its path without the destdir.
    fn line(&self, name: &Path) -> String {
        self.destination.prefix.join(name).display().to_string()
    }
}

/// The hashes in a list, by their lines in the manifest. A list that is missing is empty.
fn read_hashes(file: &Path) -> HashMap<String, Digest> {
    let entry = |text: &str| {
        let (hash, line) = text.split_once("  ")?;
        Some((line.to_owned(), Digest::try_from(hash.to_owned()).ok()?))
    };
    std::fs::read_to_string(file).unwrap_or_default().lines().filter_map(entry).collect()
}

/// The hash of the plain file at a path, or of the text of the link there.
fn digest_at(path: &Path) -> Option<Digest> {
    match path.read_link() {
        Ok(target) => Some(Digest::of_bytes(target.as_os_str().as_encoded_bytes())),
        Err(_) if path.is_file() => Digest::of_file(path).ok(),
        Err(_) => None,
    }
}
