//! `dubseal.lock` and `dub.selections.json`: what was selected, and where its files are.

mod layout;
mod selections;
mod stored;

pub use layout::Layout;
pub use selections::Selections;

use crate::diagnostic::{Error, Result, shown};
use crate::recipe::Version;
use crate::ui::Ui;
use crate::{files, hash, text};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;

/// The newest version of the format. A lock is written in the oldest version that can hold it.
const LOCK_VERSION: u64 = 2;
pub const ARCHIVE_SUFFIX: &str = ".tar.gz";
/// How much of a commit or a tree hash names and messages show.
pub const SHORT_HASH: usize = 12;

/// One graph, by top-level package name.
pub type Packages = BTreeMap<String, Entry>;

#[derive(Clone, Debug, PartialEq)]
pub struct Lock {
    pub packages: Packages,
    /// The graph of each package that a hook runs, that package included.
    pub tools: BTreeMap<String, Packages>,
    /// Sub-packages of the project, and tools of its dependencies, that could not be resolved.
    pub unresolved: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "stored::Entry", into = "stored::Entry")]
pub struct Entry {
    /// A release or a branch; for git, what the recipe asks for; for a path, only a label.
    pub version: String,
    pub origin: Origin,
    pub dependencies: BTreeSet<String>,
    /// Requirements that this entry is known not to meet, as a selection may.
    pub overrides: BTreeSet<String>,
    pub patch: Option<Patch>,
}

/// The hashes that tie a patch file to a vendored package.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    /// Of the patch file.
    pub sha256: String,
    /// Of the package once it is patched.
    pub tree_hash: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Registry { url: String, version: Version, zip: ZipHashes, seal: Seal },
    Git { repository: String, commit: String, seal: Seal },
    Path(Place),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Seal {
    pub tree_hash: String,
    pub archive_sha256: String,
}

/// Of the zip as the registry served it.
#[derive(Clone, Debug, PartialEq)]
pub struct ZipHashes {
    pub sha256: String,
    pub sha512: String,
}

/// A package's folder.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// The vendored package that `path` lies in. Without one, it starts from the project.
    pub within: Option<String>,
    pub path: String,
}

/// What stands for a package name, before its files are known.
#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    Registry(Version),
    Git { repository: String, reference: String, commit: String },
    Path(Place),
}

impl Lock {
    pub fn new(packages: Packages) -> Self {
        let (tools, unresolved) = Default::default();
        Self { packages, tools, unresolved }
    }

    /// `None` if there is no such file.
    pub fn read(path: &Path, ui: &dyn Ui) -> Result<Option<Self>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase", expecting = "an object")]
        struct Head {
            lock_version: u64,
        }
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let restore =
            "restore the lock from version control, or delete it and run `dubseal vendor`";
        let source = text::read(path, ui)?;
        let Head { lock_version } = text::parse_json(&source).map_err(|e| e.help(restore))?;
        if lock_version > LOCK_VERSION {
            let message = format!(
                "{} has lock version {lock_version}, from a newer release of dubseal; \
                 this one reads up to version {LOCK_VERSION}",
                shown(path)
            );
            return Err(Error::input(message).help("upgrade dubseal"));
        }
        let stored::Lock { packages, tools, unresolved, .. } =
            text::parse_json(&source).map_err(|error| error.help(restore))?;
        let lock = Self { packages, tools, unresolved };
        let invalid = |cause| Error::input(format!("{}: {cause}", shown(path))).help(restore);
        lock.validate(lock_version).map_err(invalid)?;
        Ok(Some(lock))
    }

    /// The lock of a command that cannot work without one.
    pub fn require(path: &Path, ui: &dyn Ui) -> Result<Self> {
        Self::read(path, ui)?.ok_or_else(|| {
            Error::failed(format!("{} does not exist", shown(path))).help("run `dubseal vendor`")
        })
    }

    /// The oldest version of the format that can hold this lock.
    fn version(&self) -> u64 {
        let mut entries = self.graphs().flat_map(|(_, packages)| packages.values());
        if entries.any(|entry| entry.patch.is_some()) { 2 } else { 1 }
    }

    fn validate(&self, stated_version: u64) -> Result<(), String> {
        if stated_version == 0 {
            return Err("there is no lock version 0".into());
        }
        if stated_version < self.version() {
            return Err(format!("its entries need lock version {}", self.version()));
        }
        let mut archives = BTreeMap::new();
        for (_, packages) in self.graphs() {
            for (name, entry) in packages {
                if let Origin::Path(Place { within: Some(owner), .. }) = &entry.origin
                    && packages.get(owner).and_then(Entry::seal).is_none()
                {
                    return Err(format!("{name} lies within {owner}, which is not vendored"));
                }
                let Some(file) = entry.archive_name(name) else { continue };
                check_name(name)?;
                let hashes = (entry.seal(), &entry.patch);
                if *archives.entry(entry.choice().label(name)).or_insert(hashes) != hashes {
                    return Err(format!("two entries give different hashes for {file}"));
                }
            }
        }
        self.tools.keys().try_for_each(|name| check_name(name))
    }

    pub fn text(&self) -> String {
        let Self { packages, tools, unresolved } = self.clone();
        let stored = stored::Lock { lock_version: self.version(), packages, tools, unresolved };
        serde_json::to_string_pretty(&stored).unwrap_or_default() + "\n"
    }

    /// The graph of a tool, or with `None` the project's.
    pub fn graph(&self, tool: Option<&str>) -> Option<&Packages> {
        tool.map_or(Some(&self.packages), |tool| self.tools.get(tool))
    }

    /// The error for a package that the user names and that no graph holds.
    pub fn lacks(&self, name: &str) -> Error {
        let names = self.graphs().flat_map(|(_, packages)| packages.keys());
        let help = match nearest_name(name, names.map(String::as_str)) {
            Some(nearest) => format!("did you mean {nearest}?"),
            None => "`dubseal tree` lists what is".to_owned(),
        };
        Error::input(format!("{name} is not in the lock")).help(help)
    }

    /// The project's graph, then each tool's with the tool's name.
    pub fn graphs(&self) -> impl Iterator<Item = (Option<&str>, &Packages)> {
        let tools = self.tools.iter().map(|(name, packages)| (Some(name.as_str()), packages));
        std::iter::once((None, &self.packages)).chain(tools)
    }

    /// Every archive of every graph once, sorted by file name.
    pub fn archives(&self) -> Vec<Archive<'_>> {
        let entries = self.graphs().flat_map(|(_, packages)| packages);
        let mut archives: Vec<_> = entries
            .filter_map(|(name, entry)| {
                Some(Archive { file: entry.archive_name(name)?, name, entry, seal: entry.seal()? })
            })
            .collect();
        archives.sort_by(|a, b| a.file.cmp(&b.file));
        archives.dedup_by(|a, b| a.file == b.file);
        archives
    }
}

/// A file of the vendor folder. Its entries lie in a folder that is called as the package is.
pub struct Archive<'a> {
    pub file: String,
    pub name: &'a str,
    pub entry: &'a Entry,
    pub seal: &'a Seal,
}

impl Archive<'_> {
    pub fn label(&self) -> String {
        self.entry.choice().label(self.name)
    }

    /// The package's name and version, for messages.
    pub fn package(&self) -> String {
        format!("{} {}", self.name, self.entry.choice())
    }

    /// The identity of the files that are built: those of the archive, with its patch applied.
    pub fn tree_hash(&self) -> &str {
        self.entry.patch.as_ref().map_or(&self.seal.tree_hash, |patch| &patch.tree_hash)
    }
}

impl ZipHashes {
    /// Whether a Subresource Integrity tag gives another hash than these.
    pub fn contradict(&self, tag: &str) -> bool {
        let (algorithm, digest) = tag.split_once('-').unwrap_or_default();
        let digest = hash::hex(&BASE64_STANDARD.decode(digest).unwrap_or_default());
        match algorithm {
            "sha256" => digest != self.sha256,
            "sha512" => digest != self.sha512,
            _ => false,
        }
    }
}

impl Place {
    /// A folder on this machine. What was written as an absolute path stays one.
    pub fn local(project: &Path, dir: &Path, absolute: bool) -> Self {
        let path = if absolute { dir.display().to_string() } else { files::relative(project, dir) };
        Self { within: None, path }
    }
}

impl Origin {
    pub fn seal(&self) -> Option<&Seal> {
        match self {
            Self::Registry { seal, .. } | Self::Git { seal, .. } => Some(seal),
            Self::Path(_) => None,
        }
    }
}

impl Entry {
    pub fn seal(&self) -> Option<&Seal> {
        self.origin.seal()
    }

    /// The identity of the files that are built, with any patch applied. A folder has none.
    pub fn tree_hash(&self) -> Option<&str> {
        let published = &self.seal()?.tree_hash;
        Some(self.patch.as_ref().map_or(published, |patch| &patch.tree_hash))
    }

    pub fn choice(&self) -> Choice {
        match &self.origin {
            Origin::Registry { version, .. } => Choice::Registry(version.clone()),
            Origin::Git { repository, commit, .. } => Choice::Git {
                repository: repository.clone(),
                reference: self.version.clone(),
                commit: commit.clone(),
            },
            Origin::Path(place) => Choice::Path(place.clone()),
        }
    }

    /// A branch's archive is named by its content too, so that a new one never replaces the old.
    pub fn archive_name(&self, name: &str) -> Option<String> {
        let (label, seal) = (self.choice().label(name), self.seal()?);
        Some(match &self.origin {
            Origin::Registry { version, .. } if version.is_branch() => {
                format!("{label}-{}{ARCHIVE_SUFFIX}", &seal.tree_hash[..SHORT_HASH])
            }
            _ => format!("{label}{ARCHIVE_SUFFIX}"),
        })
    }
}

impl Choice {
    /// A folder, from the project.
    pub fn folder(path: String) -> Self {
        Self::Path(Place { within: None, path })
    }

    /// `NAME-VERSION` or `NAME-COMMIT`, fit for a file's name. Equal labels mean equal files.
    pub fn label(&self, name: &str) -> String {
        let version = match self {
            Self::Registry(version) => &version.to_string(),
            Self::Git { commit, .. } => commit,
            Self::Path(place) => &place.path,
        };
        let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.+~".contains(&byte);
        let escape =
            |byte| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") };
        format!("{name}-{}", version.bytes().map(escape).collect::<String>())
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Registry(version) => version.fmt(f),
            Self::Git { repository, commit, .. } => {
                write!(f, "{repository}#{}", commit.get(..SHORT_HASH).unwrap_or(commit))
            }
            Self::Path(place) => place.fmt(f),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.within {
            Some(owner) => write!(f, "path {} in {owner}", self.path),
            None => write!(f, "path {}", self.path),
        }
    }
}

/// The package name that a mistyped one most likely stands for.
pub fn nearest_name<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let distances = names.map(|name| (strsim::osa_distance(name, typed), name));
    let near = distances.filter(|(distance, _)| (1..=2).contains(distance));
    near.min().map(|(_, name)| name)
}

/// The name of a package that is downloaded becomes part of URLs and of file names.
pub fn check_name(name: &str) -> Result<(), String> {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    if (1..=100).contains(&name.len()) && name.bytes().all(plain) && !name.starts_with(['.', '-']) {
        return Ok(());
    }
    Err(format!(
        "{name:?} is not a plain package name: up to 100 letters, digits, `_` and inner `-` or `.`"
    ))
}
