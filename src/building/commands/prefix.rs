//! Copies a staged installation to its prefix, and keeps the manifest there.

#![expect(
    clippy::disallowed_methods,
    reason = "installing is never skipped, so nothing can go stale"
)]

use super::super::outcome::Artifact;
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::files;
use crate::hash::Digest;
use crate::ui::Ui;
use crate::writer::{Place, unlisted};
use indexmap::IndexSet;
use serde::Serialize;
use std::fs::FileType;
use std::path::{Component, Path, PathBuf};

/// Where hooks see the staging folder.
pub const STAGE: &str = "/dubseal/prefix";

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

/// One package's installation in one destination.
pub struct Installation<'a> {
    destination: &'a Destination,
    /// The folder that stands for the prefix.
    top: PathBuf,
    /// The manifest's path from there.
    manifest: PathBuf,
    /// The lines of the manifest: what this and earlier installations put there, and is still there.
    listed: IndexSet<String>,
}

impl<'a> Installation<'a> {
    pub fn open(destination: &'a Destination, package: &str) -> Self {
        let Destination { prefix, destdir } = destination;
        let below_root: PathBuf =
            prefix.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let top = destdir.as_ref().map_or(prefix.clone(), |destdir| destdir.join(below_root));
        let name = format!("{}.manifest", package.replace([':', '/'], "_"));
        let manifest = Path::new("share/dubseal").join(name);
        let earlier = std::fs::read_to_string(top.join(&manifest)).unwrap_or_default();
        let is_there = |line: &&str| {
            let name = Path::new(line).strip_prefix(prefix);
            name.is_ok_and(|name| top.join(name).symlink_metadata().is_ok())
        };
        let listed = earlier.lines().filter(is_there).map(str::to_owned).collect();
        Self { destination, top, manifest, listed }
    }

    /// Installs what is in `stage`. `guest` names the package if it is a vendored one, which replaces
    /// only what its manifest lists.
    pub fn receive(mut self, stage: &Path, guest: Option<&str>, ui: &dyn Ui) -> Result<Installed> {
        let mut staged = Vec::new();
        files::walk(stage, &mut |path, kind| {
            staged.push((path.strip_prefix(stage).unwrap_or(path).to_owned(), kind));
            Ok(true)
        })?;
        let is_foreign = |(name, kind): &&(PathBuf, FileType)| {
            let is_occupied = self.top.join(name).symlink_metadata().is_ok();
            !kind.is_dir() && is_occupied && !self.listed.contains(&self.line(name))
        };
        if let Some(guest) = guest
            && let Some((name, _)) = staged.iter().find(is_foreign)
        {
            let path = shown(&self.top.join(name));
            return Err(Error::failed(format!(
                "the vendored package {guest} may not replace {path}"
            ))
            .help("its manifest does not list that file; remove it, or choose another prefix"));
        }

        let mut files = Vec::new();
        let outcome = staged.iter().try_for_each(|(name, kind)| {
            let Some(file) = self.install(stage, name, *kind)? else { return Ok(()) };
            ui.status("Installing", &shown(&file.path));
            self.listed.insert(self.line(name));
            files.push(file);
            Ok(())
        });
        // Even half an installation must be listed, or nothing could remove it.
        let listing: String = self.listed.iter().map(|line| format!("{line}\n")).collect();
        outcome.and(unlisted::text(&self.place(&self.manifest), &listing))?;
        Ok(Installed { files, manifest: self.top.join(&self.manifest) })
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
            if self.listed.contains(&self.line(folder))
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
