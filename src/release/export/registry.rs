//! A folder of `NAME-VERSION.zip` files, which dub takes as a `file://` registry.
//!
//! The zips hold the locked files, with their patches applied. dub cannot take everything from such
//! a folder unaided, so the export adds what dub needs and says what is left for the user to do.

use super::destination;
use super::project::Export;
use crate::archive::{self, Kind, Rules};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::files::{self, Pending};
use crate::lock::{Archive, Choice, Origin, Selections};
use crate::recipe::Version;
use crate::vendoring::Sealed;
use crate::{os, parallel};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// Writes the registry in `dir`, and returns its files. Whatever else the folder holds stays.
pub fn registry(export: &Export, dir: &Path) -> Result<Vec<PathBuf>> {
    destination::check_registry_folder(dir, &export.root.dir)?;
    let sealed = export.sealed()?;
    let archives = export.lock.archives();
    let stem_of = |archive: &Archive| format!("{}-{}", archive.name, served_version(archive));
    let path_of = |archive: &Archive| dir.join(format!("{}.zip", stem_of(archive)));
    for archive in &archives {
        destination::check_zip(&path_of(archive))?;
    }
    fs::create_dir_all(dir).writing(dir)?;
    let zips = parallel::map(&archives, parallel::cores(), |archive| {
        let stem = stem_of(archive);
        let path = path_of(archive);
        let mut pending = Pending::create(&path, false)?;
        write_zip(pending.file(), unpacked(&sealed, archive)?, &stem).writing(&path)?;
        pending.commit().map(|()| path)
    });
    let mut written = zips.into_iter().collect::<Result<Vec<_>>>()?;
    written.extend(set_apart(export, dir, &archives, &written)?);
    written.extend(write_selections(export, dir, &archives)?);

    export.warn_of_system_packages();
    warn_of_fetching(export);
    for archive in archives.iter().filter(|archive| archive.entry.patch.is_some()) {
        let package = format!("{} {}", archive.name, served_version(archive));
        let warning = Diagnostic::new(format!("the zip of {package} holds the patched files"));
        export.ui.warn(warning.help("dub will not fetch it where it already has that version"));
    }
    Ok(written)
}

/// The folder that holds an archive's files.
fn unpacked<'a>(sealed: &'a Sealed, archive: &Archive) -> Result<&'a Path> {
    let graphs = std::iter::once(&sealed.packages).chain(sealed.tools.values());
    graphs
        .filter_map(|graph| graph.get(archive.name))
        .find(|selected| selected.tree_hash.as_deref() == Some(archive.tree_hash()))
        .map(|selected| selected.package.dir.as_path())
        .ok_or_else(|| Error::failed("the lock changed during the export"))
}

/// Before 1.37, dub fails on `a` in a folder that also holds `a-b`, so `a` gets a folder too.
fn set_apart(
    export: &Export,
    dir: &Path,
    archives: &[Archive],
    zips: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    let mut copies = Vec::new();
    let mut options = BTreeSet::new();
    for (Archive { name, .. }, zip) in archives.iter().zip(zips) {
        if archives.iter().any(|other| other.name != *name && other.name.starts_with(name)) {
            let folder = dir.join("apart").join(name);
            let copy = folder.join(files::name(zip));
            files::copy(zip, &copy)?;
            copies.push(copy);
            let absolute = std::path::absolute(&folder).reading(dir)?;
            options.insert(format!("--registry={}", files::url_of(&absolute)));
        }
    }
    if !options.is_empty() {
        let message =
            "one package's name starts another's, which dub before 1.37 cannot tell apart";
        let help = format!("give it {} first", Vec::from_iter(options).join(" "));
        export.ui.warn(Diagnostic::new(message).help(help));
    }
    Ok(copies)
}

/// dub cannot search a folder for a tool, nor look into a package before it is fetched.
fn warn_of_fetching(export: &Export) {
    let mut commands = BTreeSet::new();
    for (tool, packages) in export.lock.graphs() {
        let owners_of_folders = packages.values().filter_map(|entry| match &entry.origin {
            Origin::Path(folder) => folder.within.as_deref(),
            _ => None,
        });
        for name in owners_of_folders.chain(tool) {
            if let Some(archive) = packages.get(name).and_then(|entry| Archive::of(name, entry)) {
                commands.insert(format!("`dub fetch {name}@{}`", served_version(&archive)));
            }
        }
    }
    if !commands.is_empty() {
        let message =
            "dub will not fetch tools, or packages that depend on their own folders, by itself";
        let help = format!("first run {}", Vec::from_iter(commands).join(", "));
        export.ui.warn(Diagnostic::new(message).help(help));
    }
}

/// Writes selections that lead dub to the branches and commits, if there are any.
fn write_selections(export: &Export, dir: &Path, archives: &[Archive]) -> Result<Option<PathBuf>> {
    let mut renumbered = BTreeMap::new();
    for archive in archives {
        let name = archive.name;
        let served = Choice::Version(served_version(archive));
        if served == archive.entry.choice() {
            continue;
        }
        if export.is_used_by_project(archive) {
            renumbered.insert(name, served);
        } else {
            export.warn(format!(
                "dub will look for {name} online: a tool depends on its branch or repository"
            ));
        }
    }
    if renumbered.is_empty() {
        return Ok(None);
    }
    let path = dir.join(Selections::FILE_NAME);
    files::write(&path, Selections::text_with(&export.lock.packages, &renumbered))?;
    let names = renumbered.into_keys().collect::<Vec<_>>().join(", ");
    let message = format!(
        "a file:// registry serves no branches or commits, \
         so these have versions of their own: {names}"
    );
    let help = format!("copy {} into the project before running dub", shown(&path));
    export.ui.warn(Diagnostic::new(message).help(help));
    Ok(Some(path))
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
