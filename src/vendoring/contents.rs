//! Checks the vendored files against the hashes in the lock.

use super::folder;
use super::patch::PatchFile;
use super::problem::{Checked, Problem, ProblemKind};
use crate::archive::{self, Extract, Packed, Rules};
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::lock::{Archive, Layout, Lock};
use crate::resolve::Mismatch;
use crate::{hash, parallel};
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// The folder that holds each vendored or system package, by `Choice::label`.
pub type PackageDirs = BTreeMap<String, PathBuf>;

/// An archive that is in the vendor folder, with the patch that the lock gives it.
pub struct Vendored<'a> {
    pub archive: &'a Archive<'a>,
    pub path: PathBuf,
    pub patch: Option<PatchFile>,
}

impl<'a> Vendored<'a> {
    /// Finds the archive, and reads and checks the patch. The archive's content is not checked yet.
    pub fn find(layout: &Layout, archive: &'a Archive<'a>) -> Result<Checked<Self>> {
        let published = match Self::without_patch(layout, archive) {
            Ok(published) => published,
            Err(problem) => return Ok(Err(problem)),
        };
        Ok(PatchFile::locked(layout, archive)?.map(|patch| Self { patch, ..published }))
    }

    fn without_patch(layout: &Layout, archive: &'a Archive<'a>) -> Checked<Self> {
        let path = layout.vendor.join(&archive.file);
        if !path.is_file() {
            return Err(Problem::missing(&path));
        }
        Ok(Self { archive, path, patch: None })
    }

    /// Reads the archive from end to end, and compares it with the lock. No patch is applied.
    pub fn read(&self, extract: Extract) -> Result<Checked<()>> {
        let file = File::open(&self.path).reading(&self.path)?;
        match archive::read(file, self.archive.name, &Rules::PACKAGE, extract) {
            Ok(packed) => Ok(self.compare(&packed)),
            Err(cause) => self.explain_unreadable(&cause).map(Err),
        }
    }

    /// Unpacks the archive into `dir` and applies its patch, comparing both results with the lock.
    pub fn unpack(&self, dir: &Path) -> Result<Checked<()>> {
        let unpacked = self.read(Extract::All(dir))?;
        Ok(match &self.patch {
            Some(patch) => unpacked.and_then(|()| patch.apply_locked(dir, self.archive)),
            None => unpacked,
        })
    }

    /// Compares what reading the archive gave with the lock.
    pub fn compare(&self, packed: &Packed) -> Checked<()> {
        self.compare_sha256(&packed.sha256)?;
        if packed.listing.tree_hash() != self.archive.seal.tree_hash {
            let fault = "is altered: its files do not have the lock's tree hash";
            return Err(Problem::of_file(ProblemKind::Altered, &self.path, fault));
        }
        Ok(())
    }

    pub fn compare_sha256(&self, found: &str) -> Checked<()> {
        let locked = &self.archive.seal.archive_sha256;
        if found == locked { Ok(()) } else { Err(Problem::wrong_sha256(&self.path, found, locked)) }
    }

    /// An archive that cannot be unpacked is altered, unless its bytes are the locked ones. Then
    /// the fault lies elsewhere, such as in a full disk.
    pub fn explain_unreadable(&self, cause: &io::Error) -> Result<Problem> {
        let cannot_unpack = |cause: &io::Error| {
            Error::failed(format!("cannot unpack {}: {cause}", shown(&self.path)))
        };
        let sha256 = hash::of_file(&self.path).map_err(|cause| cannot_unpack(&cause))?;
        self.compare_sha256(&sha256).err().ok_or_else(|| cannot_unpack(cause))
    }
}

/// Unpacks a vendored package into `dir` as it was published, without any patch.
pub fn unpack_published(layout: &Layout, archive: &Archive, dir: &Path) -> Result<()> {
    Ok(Vendored::without_patch(layout, archive)?.unpack(dir)??)
}

/// Goes through the lock's archives in parallel. `open` checks one, and gives its package's folder.
pub fn open_all(
    layout: &Layout,
    lock: &Lock,
    open: impl Fn(&Vendored) -> Result<Checked<PathBuf>> + Sync,
) -> Result<(PackageDirs, Vec<Problem>)> {
    let archives = lock.archives();
    let opened = parallel::map(&archives, parallel::cores(), |archive| {
        match Vendored::find(layout, archive)? {
            Ok(vendored) => open(&vendored),
            Err(problem) => Ok(Err(problem)),
        }
    });
    let (mut dirs, mut problems) = system_dirs(lock);
    for (archive, opened) in archives.iter().zip(opened) {
        match opened? {
            Ok(dir) => drop(dirs.insert(archive.label(), dir)),
            Err(problem) => problems.push(problem),
        }
    }
    problems.extend(folder::extras(layout, lock)?.iter().map(|path| extra(path)));
    Ok((dirs, problems))
}

/// The folders of the lock's system packages, and a problem for each that is not installed.
pub fn system_dirs(lock: &Lock) -> (PackageDirs, Vec<Problem>) {
    let mut dirs = PackageDirs::new();
    let mut problems = Vec::new();
    for (name, entry) in lock.entries() {
        let Some(dir) = entry.system_folder() else { continue };
        if dir.is_dir() {
            dirs.insert(entry.choice().label(name), dir.to_owned());
        } else {
            let dir = dir.display();
            let message = format!("the lock has {name} from the system, but {dir} does not exist");
            problems.push(Mismatch::new(name, message).into());
        }
    }
    (dirs, problems)
}

fn extra(path: &Path) -> Problem {
    let help = if folder::is_ours(path) {
        "`dubseal vendor` removes it"
    } else {
        "dubseal did not make it, so move it away yourself"
    };
    Problem::of_file(ProblemKind::Extra, path, "is extra: the lock does not name it").help(help)
}
