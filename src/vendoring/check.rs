//! Recipes against the lock, and the lock against the archives. Offline.

use super::folder;
use super::patches::{self, PatchFile};
use super::shelf::{Scratch, Shelf, holder};
use crate::archive::{self, Extract, Packed, Rules};
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, ErrorKind, IoContext, Result, shown};
use crate::lock::{Archive, Choice, Layout, Lock, Place, Selections};
use crate::project::Package;
use crate::resolve::{self, Misfit, Recipes, Resolution, Summary};
use crate::ui::Ui;
use crate::{hash, parallel};
use serde::Serialize;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Missing,
    Altered,
    Extra,
    Stale,
}

#[derive(Serialize)]
pub struct Problem {
    pub kind: Kind,
    /// The archive's file name, or for a stale lock the package.
    pub name: String,
    #[serde(rename = "message", serialize_with = "as_text")]
    pub diagnostic: Diagnostic,
}

fn as_text<S: serde::Serializer>(diagnostic: &Diagnostic, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(diagnostic)
}

#[derive(Serialize)]
pub struct Report {
    pub ok: bool,
    pub archives: usize,
    pub problems: Vec<Problem>,
}

/// The folder of each sound archive's package, by `Choice::label`.
pub type Tops = BTreeMap<String, PathBuf>;

impl Problem {
    pub fn of_file(kind: Kind, path: &Path, fault: &str) -> Self {
        let help = match kind {
            Kind::Extra if !folder::is_ours(path) => {
                "dubseal did not make it, so move it away yourself"
            }
            Kind::Extra => "`dubseal vendor` removes it",
            _ => "`dubseal vendor` restores it",
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self {
            kind,
            name,
            diagnostic: Diagnostic::new(format!("{} {fault}", shown(path))).help(help),
        }
    }

    pub fn help(self, help: String) -> Self {
        Self { diagnostic: self.diagnostic.help(help), ..self }
    }

    fn stale(Misfit { package, diagnostic }: Misfit) -> Self {
        let message = format!("the lock no longer fits the recipes: {}", diagnostic.message);
        let diagnostic = Diagnostic { message, ..diagnostic }.help("run `dubseal vendor`");
        Self { kind: Kind::Stale, name: package, diagnostic }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self { kind: ErrorKind::Failed, diagnostic: problem.diagnostic }
    }
}

/// All the problems as one error.
pub fn refuse(problems: Vec<Problem>) -> Result<()> {
    let diagnostic = match &problems[..] {
        [] => return Ok(()),
        [only] => only.diagnostic.clone(),
        [first, ..] => {
            let lines: String =
                problems.iter().map(|one| format!("\n  {}", one.diagnostic)).collect();
            let message = format!("the recipes, the lock and the archives do not agree:{lines}");
            Diagnostic { message, position: None, help: first.diagnostic.help.clone() }
        }
    };
    Err(Error { kind: ErrorKind::Failed, diagnostic })
}

/// Hashes every archive and every file in it, whatever is known from earlier runs.
pub fn verify(root: &Package, cache: Option<&Cache>, ui: &dyn Ui) -> Result<Report> {
    let layout = Layout::of(root);
    let _turn = folder::take_turn(&layout, false, ui);
    let shelf = Shelf::new(&layout.dir, ui);
    let Some(lock) = Lock::read(&layout.lock, ui)? else {
        let problems = match without_lock(root, &shelf, ui) {
            Ok(_) => Vec::new(),
            Err(Error { kind: ErrorKind::Failed, diagnostic }) => {
                vec![Problem { kind: Kind::Stale, name: root.name.clone(), diagnostic }]
            }
            Err(error) => return Err(error),
        };
        return Ok(Report { ok: problems.is_empty(), archives: 0, problems });
    };
    let scratch = Scratch::new(cache)?;
    let (tops, mut problems) = archives(&layout, &lock, |archive, path, patch| {
        if patch.is_some() {
            let dir = scratch.folder().writing(path)?;
            return Ok(unpack(archive, path, patch, &dir)?.map_or(Ok(dir), Err));
        }
        let read = scratch.recipes(path, archive.name);
        let (read, dir) = read
            .map_or_else(|cause| (Err(cause), PathBuf::new()), |(packed, dir)| (Ok(packed), dir));
        Ok(judge(archive, path, read)?.map_or(Ok(dir), Err))
    })?;
    problems.extend(fit(root, &lock, &shelf, &tops)?.1);
    patches::warn_of_unlocked(&layout, &lock, ui);
    if let Ok(Some(selections)) = Selections::find(&layout.dir, ui) {
        let names = selections.disagreements(&lock.packages).join(", ");
        if !names.is_empty() {
            let message = format!("{} differs from the lock in {names}", shown(&selections.path));
            ui.warn(
                Diagnostic::new(message).help("dub would build something else; run `dubseal lock`"),
            );
        }
    }
    Ok(Report { ok: problems.is_empty(), archives: lock.archives().len(), problems })
}

/// Goes through the vendor folder in parallel. `open` gives the package folder of an archive
/// that exists, or what is wrong with it.
pub fn archives(
    layout: &Layout,
    lock: &Lock,
    open: impl Fn(&Archive, &Path, Option<&PatchFile>) -> Result<Result<PathBuf, Problem>> + Sync,
) -> Result<(Tops, Vec<Problem>)> {
    let archives = lock.archives();
    let opened = parallel::map(&archives, parallel::cores(), |archive| {
        let path = layout.vendor.join(&archive.file);
        if !path.is_file() {
            return Ok(Err(Problem::of_file(Kind::Missing, &path, "is missing")));
        }
        match PatchFile::locked(layout, archive)? {
            Ok(patch) => open(archive, &path, patch.as_ref()),
            Err(problem) => Ok(Err(problem)),
        }
    });
    let (mut tops, mut problems) = (Tops::new(), Vec::new());
    for (archive, opened) in archives.iter().zip(opened) {
        match opened? {
            Ok(top) => drop(tops.insert(archive.label(), top)),
            Err(problem) => problems.push(problem),
        }
    }
    let extra =
        |path: &PathBuf| Problem::of_file(Kind::Extra, path, "is extra: the lock does not name it");
    problems.extend(folder::extras(layout, lock)?.iter().map(extra));
    Ok((tops, problems))
}

/// Reads the archive at `path` from end to end, and compares it with the lock.
pub fn read_archive(archive: &Archive, path: &Path, extract: Extract) -> Result<Option<Problem>> {
    let file = File::open(path).reading(path)?;
    judge(archive, path, archive::read(file, archive.name, &Rules::PACKAGE, extract))
}

/// Unpacks a vendored package into `dir` as it was published, without any patch.
pub fn unpack_published(layout: &Layout, archive: &Archive, dir: &Path) -> Result<()> {
    let path = layout.vendor.join(&archive.file);
    if !path.is_file() {
        return Err(Problem::of_file(Kind::Missing, &path, "is missing").into());
    }
    let problem = read_archive(archive, &path, Extract::All(dir))?;
    problem.map_or(Ok(()), |problem| Err(problem.into()))
}

/// Unpacks an archive into `dir` and applies its patch, comparing both results with the lock.
pub fn unpack(
    archive: &Archive,
    path: &Path,
    patch: Option<&PatchFile>,
    dir: &Path,
) -> Result<Option<Problem>> {
    let problem = read_archive(archive, path, Extract::All(dir))?;
    Ok(problem.or_else(|| patch?.apply_locked(dir, archive).err()))
}

/// Compares what reading an archive gave with the lock.
pub fn judge(archive: &Archive, path: &Path, read: io::Result<Packed>) -> Result<Option<Problem>> {
    let unreadable = |cause| Error::failed(format!("cannot unpack {}: {cause}", shown(path)));
    let (sha256, tree_hash) = match read {
        Ok(packed) => (packed.sha256, Ok(packed.listing.tree_hash())),
        Err(cause) => (hash::of_file(path).map_err(unreadable)?, Err(cause)),
    };
    if sha256 != archive.seal.archive_sha256 {
        return Ok(Some(altered(archive, path, &sha256)));
    }
    let sound = tree_hash.map_err(unreadable)? == archive.seal.tree_hash;
    let fault = "is altered: its files do not have the lock's tree hash";
    Ok((!sound).then(|| Problem::of_file(Kind::Altered, path, fault)))
}

pub fn altered(archive: &Archive, path: &Path, sha256: &str) -> Problem {
    let locked = &archive.seal.archive_sha256;
    let fault = format!("is altered: its SHA-256 is {sha256}, but the lock has {locked}");
    Problem::of_file(Kind::Altered, path, &fault)
}

/// Where the recipes and the lock disagree. Packages that `tops` lacks are taken on trust.
pub fn fit(
    root: &Package,
    lock: &Lock,
    shelf: &Shelf,
    tops: &Tops,
) -> Result<(Resolution, Vec<Problem>)> {
    let recipes = Locked { project: &root.dir, lock, shelf, tops, gone: RefCell::default() };
    let (resolution, mut misfits) = resolve::fit(&Summary::of_root(root)?, lock, &recipes)?;
    misfits.extend(recipes.gone.take());
    Ok((resolution, misfits.into_iter().map(Problem::stale).collect()))
}

pub fn without_lock(root: &Package, shelf: &Shelf, ui: &dyn Ui) -> Result<Resolution> {
    let selections = Selections::find(&root.dir, ui)?;
    resolve::without_lock(&Summary::of_root(root)?, selections.as_ref(), shelf)
}

/// Folders need no archive.
impl Recipes for Shelf<'_> {
    fn summary(&self, name: &str, choice: &Choice, _: Option<&Choice>) -> Result<Arc<Summary>> {
        Ok(Arc::clone(&self.load(name, choice, None)?.summary))
    }
}

struct Locked<'a> {
    project: &'a Path,
    lock: &'a Lock,
    shelf: &'a Shelf<'a>,
    tops: &'a Tops,
    /// Locked folders that do not exist.
    gone: RefCell<Vec<Misfit>>,
}

impl Recipes for Locked<'_> {
    fn summary(&self, name: &str, choice: &Choice, owner: Option<&Choice>) -> Result<Arc<Summary>> {
        let top =
            holder(name, choice, owner).map(|(name, choice)| self.tops.get(&choice.label(name)));
        match (top, choice) {
            (Some(None), _) => {}
            (None, Choice::Path(Place { path, .. })) if !self.project.join(path).exists() => {
                let message = format!("the lock has {name} at {path}, which does not exist");
                self.gone.borrow_mut().push(Misfit::new(name, message));
            }
            _ => {
                let loaded = self.shelf.load(name, choice, top.flatten().map(PathBuf::as_path))?;
                return Ok(Arc::clone(&loaded.summary));
            }
        }
        let entries = self.lock.graphs().filter_map(|(_, packages)| packages.get(name));
        let dependencies = entries.flat_map(|entry| entry.dependencies.clone()).collect();
        Ok(Arc::new(Summary::stand_in(name, &dependencies)))
    }
}
