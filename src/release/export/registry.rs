//! A folder of `NAME-VERSION.zip` files, which dub takes as a `file://` registry.

use super::Export;
use crate::archive::{self, Kind, Rules};
use crate::diagnostic::{Diagnostic, IoContext, Result, shown};
use crate::files::{self, Pending};
use crate::lock::{Archive, Choice, Origin, Selections};
use crate::recipe::Version;
use crate::{os, parallel};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

impl Export<'_> {
    /// Returns the files that it wrote. Whatever else the folder holds stays.
    pub fn registry(&self, dir: &Path) -> Result<Vec<PathBuf>> {
        let (folders, archives) = (self.folders()?, self.lock.archives());
        fs::create_dir_all(dir).writing(dir)?;
        let written = parallel::map(&archives, parallel::cores(), |archive| {
            let stem = format!("{}-{}", archive.name, served_version(archive));
            let path = dir.join(format!("{stem}.zip"));
            let mut pending = Pending::create(&path, false)?;
            write_zip(pending.file(), folders.of(archive)?, &stem).writing(&path)?;
            pending.commit().map(|()| path)
        });
        let mut written = written.into_iter().collect::<Result<Vec<_>>>()?;

        written.extend(self.set_apart(dir, &archives, &written)?);
        written.extend(self.selections(dir, &archives)?);
        self.warn_of_fetching(&archives);
        for archive in archives.iter().filter(|archive| archive.entry.patch.is_some()) {
            let package = format!("{} {}", archive.name, served_version(archive));
            let warning = Diagnostic::new(format!("the zip of {package} holds the patched files"));
            self.ui.warn(warning.help("dub will not fetch it where it already has that version"));
        }
        Ok(written)
    }

    /// Before 1.37, dub fails on `a` in a folder that also holds `a-b`, so `a` gets a folder too.
    fn set_apart(
        &self,
        dir: &Path,
        archives: &[Archive],
        zips: &[PathBuf],
    ) -> Result<Vec<PathBuf>> {
        let (mut copies, mut options) = (Vec::new(), BTreeSet::new());
        for (Archive { name, .. }, zip) in archives.iter().zip(zips) {
            if archives.iter().any(|other| other.name != *name && other.name.starts_with(name)) {
                let folder = dir.join("apart").join(name);
                let copy = folder.join(zip.file_name().unwrap_or_default());
                files::copy(zip, &copy)?;
                copies.push(copy);
                options.insert(format!(
                    "--registry=file://{}",
                    std::path::absolute(&folder).reading(dir)?.display()
                ));
            }
        }
        if !options.is_empty() {
            let warning = Diagnostic::new(
                "one package's name starts another's, which dub before 1.37 cannot tell apart",
            );
            self.ui
                .warn(warning.help(format!("give it {} first", Vec::from_iter(options).join(" "))));
        }
        Ok(copies)
    }

    /// dub cannot search a folder for a tool, nor look into a package before it is fetched.
    fn warn_of_fetching(&self, archives: &[Archive]) {
        let mut commands = BTreeSet::new();
        for (tool, packages) in self.lock.graphs() {
            let owners = packages.values().filter_map(|entry| match &entry.origin {
                Origin::Path(place) => place.within.as_deref(),
                _ => None,
            });
            for (name, entry) in owners.chain(tool).filter_map(|name| packages.get_key_value(name))
            {
                let archive =
                    archives.iter().find(|one| one.name == name && Some(one.seal) == entry.seal());
                commands.extend(
                    archive.map(|one| format!("`dub fetch {name}@{}`", served_version(one))),
                );
            }
        }
        if !commands.is_empty() {
            let warning = Diagnostic::new(
                "dub will not fetch tools, or packages that depend on their own folders, by itself",
            );
            self.ui
                .warn(warning.help(format!("first run {}", Vec::from_iter(commands).join(", "))));
        }
    }

    /// Selections that lead dub to the branches and commits, if there are any.
    fn selections(&self, dir: &Path, archives: &[Archive]) -> Result<Option<PathBuf>> {
        let mut renamed = BTreeMap::new();
        for archive in archives {
            let (name, served) = (archive.name, Choice::Registry(served_version(archive)));
            if served != archive.entry.choice() && self.is_projects(archive) {
                renamed.insert(name, served);
            } else if served != archive.entry.choice() {
                self.warn(format!(
                    "dub will look for {name} online: a tool depends on its branch or repository"
                ));
            }
        }
        if renamed.is_empty() {
            return Ok(None);
        }
        let path = dir.join(Selections::FILE_NAME);
        files::write(&path, Selections::replacing(&self.lock.packages, &renamed))?;
        let names = renamed.into_keys().collect::<Vec<_>>().join(", ");
        let warning = Diagnostic::new(format!(
            "a file:// registry serves no branches or commits, \
             so these have versions of their own: {names}"
        ));
        self.ui.warn(
            warning.help(format!("copy {} into the project before running dub", shown(&path))),
        );
        Ok(Some(path))
    }
}

/// A branch or a commit gets a version that is numbered by its content, since dub keeps what it
/// has fetched. It is no pre-release: an old dub misreads those in place of a repository.
fn served_version(archive: &Archive) -> Version {
    match &archive.entry.origin {
        Origin::Registry { version, .. } if !version.is_branch() => version.clone(),
        _ => {
            let number = u64::from_str_radix(&archive.tree_hash()[..7], 16).unwrap_or_default();
            Version::Release(semver::Version::new(0, 0, number))
        }
    }
}

fn write_zip(out: &mut File, dir: &Path, top: &str) -> io::Result<()> {
    os::release_large_blocks();
    let mut zip = ZipWriter::new(BufWriter::new(out));
    for item in Rules::PACKAGE.arrange(archive::items_in(dir)?)? {
        let name = format!("{top}/{}", item.path);
        let options =
            SimpleFileOptions::DEFAULT.system(zip::System::Unix).unix_permissions(item.kind.mode());
        match item.kind {
            Kind::Folder => zip.add_directory(name, options)?,
            Kind::Link(target) => zip.add_symlink(name, target, options)?,
            Kind::File { .. } => {
                zip.start_file(name, options.compression_method(zip::CompressionMethod::Deflated))?;
                io::copy(&mut File::open(item.data)?, &mut zip)?;
            }
        }
    }
    zip.finish()?.flush()
}
