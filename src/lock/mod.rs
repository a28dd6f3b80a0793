//! `dubseal.lock` and `dub.selections.json`: what was selected, and where its files are.
//!
//! `Lock` is the lock as the rest of the program sees it. It holds one graph for the project and
//! one for each tool, and a graph holds one `Entry` for each package. `stored` spells these as the
//! file does, and `merge` mends a file that git has left with conflict markers.

mod entry;
mod layout;
mod merge;
mod names;
mod selections;
mod stored;

pub use entry::{Archive, Choice, Entry, Origin, PackagePath, Patch, Seal, ZipHashes};
pub use layout::Layout;
pub use merge::Mended;
pub use names::{check_name, nearest_name};
pub use selections::{Selection, SelectionChange, Selections};

use crate::diagnostic::{Error, Result, Source, shown};
use crate::recipe::Range;
use crate::text;
use crate::ui::Ui;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

/// The newest version of the format. A lock is written in the oldest version that can hold it.
const NEWEST_VERSION: u64 = 2;
pub const ARCHIVE_SUFFIX: &str = ".tar.gz";
/// How many digits of a commit or a tree hash appear in file names and messages.
pub const SHORT_HASH: usize = 12;

const HOW_TO_RESTORE: &str =
    "restore the lock from version control, or delete it and run `dubseal vendor`";

/// One graph, by top-level package name.
pub type Packages = BTreeMap<String, Entry>;

/// The tools that the user asked for with `fetch`, each with its range of versions.
pub type FetchedTools = BTreeMap<String, Range>;

/// Everything that was selected for a project.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lock {
    /// The dependencies of the project and of its sub-packages.
    pub packages: Packages,
    /// The graph of each package that a hook runs or that the user fetched, that package included.
    pub tools: BTreeMap<String, Packages>,
    pub fetched: FetchedTools,
    /// Sub-packages of the project, and tools of its dependencies, that could not be resolved.
    pub unresolved: BTreeSet<String>,
}

impl Lock {
    /// Returns `None` if there is no such file.
    pub fn read(path: &Path, ui: &dyn Ui) -> Result<Option<Self>> {
        let Some(source) = read_if_present(path, ui)? else { return Ok(None) };
        merge::refuse_conflict(&source)?;
        Self::parse(&source).map(Some)
    }

    /// Like `read`, but joins the two sides of a merge conflict.
    pub fn read_and_mend(path: &Path, ui: &dyn Ui) -> Result<Option<Mended<Self>>> {
        let source = read_if_present(path, ui)?;
        source.map(|source| merge::mend(&source, Self::parse, merge::locks)).transpose()
    }

    /// The lock of a command that cannot work without one.
    pub fn require(path: &Path, ui: &dyn Ui) -> Result<Self> {
        Self::read(path, ui)?.ok_or_else(|| {
            Error::failed(format!("{} does not exist", shown(path))).help("run `dubseal vendor`")
        })
    }

    fn parse(source: &Arc<Source>) -> Result<Self> {
        /// Read first and alone, since a newer format may differ in everything else.
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase", expecting = "an object")]
        struct Head {
            lock_version: u64,
        }
        let path = shown(&source.path);
        let Head { lock_version } =
            text::parse_json(source).map_err(|error| error.help(HOW_TO_RESTORE))?;
        if lock_version > NEWEST_VERSION {
            let message = format!(
                "{path} has lock version {lock_version}, from a newer release of dubseal; \
                 this one reads up to version {NEWEST_VERSION}"
            );
            return Err(Error::input(message).help("upgrade dubseal"));
        }
        let stored: stored::Lock =
            text::parse_json(source).map_err(|error| error.help(HOW_TO_RESTORE))?;
        let invalid = |cause| Error::input(format!("{path}: {cause}")).help(HOW_TO_RESTORE);
        let lock = Self::try_from(stored).map_err(invalid)?;
        lock.validate(lock_version).map_err(invalid)?;
        Ok(lock)
    }

    /// The oldest version of the format that can hold this lock.
    fn version(&self) -> u64 {
        let needs_version_2 = |(_, entry): (&String, &Entry)| {
            entry.patch.is_some() || entry.inactive || entry.system_folder().is_some()
        };
        if !self.fetched.is_empty() || self.entries().any(needs_version_2) { 2 } else { 1 }
    }

    fn validate(&self, stated_version: u64) -> Result<(), String> {
        if stated_version == 0 {
            return Err("there is no lock version 0".into());
        }
        if stated_version < self.version() {
            return Err(format!("its entries need lock version {}", self.version()));
        }
        for (_, packages) in self.graphs() {
            check_owners(packages)?;
        }
        let mut hashes_by_label = BTreeMap::new();
        for (name, entry) in self.entries() {
            let Some(file) = entry.archive_name(name) else { continue };
            check_name(name)?;
            let hashes = (entry.seal(), &entry.patch);
            if *hashes_by_label.entry(entry.choice().label(name)).or_insert(hashes) != hashes {
                return Err(format!("two entries give different hashes for {file}"));
            }
        }
        self.tools.keys().chain(self.fetched.keys()).try_for_each(|name| check_name(name))
    }

    /// The content of the lock file.
    pub fn text(&self) -> String {
        serde_json::to_string_pretty(&stored::Lock::from(self)).unwrap_or_default() + "\n"
    }

    /// The graph of a tool, or with `None` the project's.
    pub fn graph(&self, tool: Option<&str>) -> Option<&Packages> {
        tool.map_or(Some(&self.packages), |tool| self.tools.get(tool))
    }

    /// The project's graph, then each tool's with the tool's name.
    pub fn graphs(&self) -> impl Iterator<Item = (Option<&str>, &Packages)> {
        let tools = self.tools.iter().map(|(name, packages)| (Some(name.as_str()), packages));
        std::iter::once((None, &self.packages)).chain(tools)
    }

    /// The entries of all graphs, the project's first.
    pub fn entries(&self) -> impl Iterator<Item = (&String, &Entry)> {
        self.graphs().flat_map(|(_, packages)| packages)
    }

    /// Every archive of every graph once, sorted by file name.
    pub fn archives(&self) -> Vec<Archive<'_>> {
        let mut archives: Vec<_> =
            self.entries().filter_map(|(name, entry)| Archive::of(name, entry)).collect();
        archives.sort_by(|a, b| a.file.cmp(&b.file));
        archives.dedup_by(|a, b| a.file == b.file);
        archives
    }

    /// The error for a package that the user names and that no graph holds.
    pub fn lacks(&self, name: &str) -> Error {
        let names = self.entries().map(|(name, _)| name.as_str());
        let help = match nearest_name(name, names) {
            Some(nearest) => format!("did you mean {nearest}?"),
            None => "`dubseal tree` lists what is".to_owned(),
        };
        Error::input(format!("{name} is not in the lock")).help(help)
    }
}

fn read_if_present(path: &Path, ui: &dyn Ui) -> Result<Option<Arc<Source>>> {
    if path.symlink_metadata().is_err() {
        return Ok(None);
    }
    text::read(path, ui).map(Some)
}

/// A folder may lie within a vendored or a system package of the same graph, and within no other.
fn check_owners(packages: &Packages) -> Result<(), String> {
    for (name, entry) in packages {
        let Origin::Path(PackagePath { within: Some(owner), .. }) = &entry.origin else { continue };
        if packages.get(owner).is_none_or(|owner| matches!(owner.origin, Origin::Path(_))) {
            return Err(format!("{name} lies within {owner}, which is not vendored"));
        }
    }
    Ok(())
}
