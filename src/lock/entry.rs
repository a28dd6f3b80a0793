//! What the lock records of one package, and the names that follow from it.

use super::{ARCHIVE_SUFFIX, SHORT_HASH};
use crate::recipe::Version;
use crate::{files, hash};
use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

/// The bytes of a version that are escaped in a file's name.
const ESCAPED_IN_LABELS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'+').remove(b'~');

/// One package of one graph.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "super::stored::Entry", into = "super::stored::Entry")]
pub struct Entry {
    /// A release or a branch. For git it is what the recipe asks for. A folder's is only a label.
    pub version: String,
    pub origin: Origin,
    /// The names in the same graph that this package requires.
    pub dependencies: BTreeSet<String>,
    /// Requirements that this entry is known not to meet, as a selection may.
    pub overrides: BTreeSet<String>,
    pub patch: Option<Patch>,
    /// The package is locked for a sub-package that the project does not use, so optional
    /// dependencies on it stay switched off.
    pub inactive: bool,
}

/// Where a package's files come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Registry {
        url: String,
        version: Version,
        zip: ZipHashes,
        seal: Seal,
    },
    Git {
        repository: String,
        commit: String,
        seal: Seal,
    },
    Path(PackagePath),
    /// A release that is installed on this machine, in an absolute folder. It is not vendored.
    System {
        folder: String,
        version: Version,
    },
}

/// The two hashes of a vendored archive.
#[derive(Clone, Debug, PartialEq)]
pub struct Seal {
    /// Of the files in the archive, however they are packed.
    pub tree_hash: String,
    /// Of the archive's own bytes.
    pub archive_sha256: String,
}

/// The hashes that tie a patch file to a vendored package.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    /// Of the patch file.
    pub sha256: String,
    /// Of the package once it is patched.
    pub tree_hash: String,
}

/// The hashes of a zip as the registry served it, which other tools need to download it.
#[derive(Clone, Debug, PartialEq)]
pub struct ZipHashes {
    pub sha256: String,
    pub sha512: String,
}

/// The folder of a package that a recipe names by its path.
#[derive(Clone, Debug, PartialEq)]
pub struct PackagePath {
    /// The package that `path` starts from. Without one, it starts from the project.
    pub within: Option<String>,
    pub path: String,
}

/// What was chosen for a package's name, before its files are known.
#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    /// A release or a branch, from a registry or from the system.
    Version(Version),
    Git {
        repository: String,
        reference: String,
        commit: String,
    },
    Path(PackagePath),
}

/// A file of the vendor folder, with the entry that names it.
pub struct Archive<'a> {
    pub file: String,
    /// The package's name, which is also that of the one folder in the archive.
    pub name: &'a str,
    pub entry: &'a Entry,
    pub seal: &'a Seal,
}

impl Entry {
    pub fn new(version: String, origin: Origin, dependencies: BTreeSet<String>) -> Self {
        let overrides = BTreeSet::new();
        Self { version, origin, dependencies, overrides, patch: None, inactive: false }
    }

    pub fn seal(&self) -> Option<&Seal> {
        self.origin.seal()
    }

    /// The identity of the vendored files, with any patch applied.
    pub fn tree_hash(&self) -> Option<&str> {
        let published = &self.seal()?.tree_hash;
        Some(self.patch.as_ref().map_or(published, |patch| &patch.tree_hash))
    }

    pub fn system_folder(&self) -> Option<&Path> {
        match &self.origin {
            Origin::System { folder, .. } => Some(Path::new(folder)),
            _ => None,
        }
    }

    pub fn choice(&self) -> Choice {
        match &self.origin {
            Origin::Registry { version, .. } | Origin::System { version, .. } => {
                Choice::Version(version.clone())
            }
            Origin::Git { repository, commit, .. } => Choice::Git {
                repository: repository.clone(),
                reference: self.version.clone(),
                commit: commit.clone(),
            },
            Origin::Path(path) => Choice::Path(path.clone()),
        }
    }

    /// The file's name in `vendor/`, if the package is vendored. A branch's archive is named by its
    /// content too, so that a new one never replaces the old.
    pub fn archive_name(&self, name: &str) -> Option<String> {
        let seal = self.seal()?;
        let label = self.choice().label(name);
        Some(match &self.origin {
            Origin::Registry { version, .. } if version.is_branch() => {
                format!("{label}-{}{ARCHIVE_SUFFIX}", &seal.tree_hash[..SHORT_HASH])
            }
            _ => format!("{label}{ARCHIVE_SUFFIX}"),
        })
    }
}

impl Origin {
    /// Only a vendored package has a seal.
    pub fn seal(&self) -> Option<&Seal> {
        match self {
            Self::Registry { seal, .. } | Self::Git { seal, .. } => Some(seal),
            Self::Path(_) | Self::System { .. } => None,
        }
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

impl PackagePath {
    /// A folder on this machine. What was written as an absolute path stays one.
    pub fn local(project: &Path, dir: &Path, absolute: bool) -> Self {
        let path = if absolute { files::slashed(dir) } else { files::relative(project, dir) };
        Self { within: None, path }
    }
}

impl fmt::Display for PackagePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.within {
            Some(owner) => write!(f, "path {} in {owner}", self.path),
            None => write!(f, "path {}", self.path),
        }
    }
}

impl Choice {
    /// A folder, by its path from the project.
    pub fn folder(path: String) -> Self {
        Self::Path(PackagePath { within: None, path })
    }

    /// `NAME-VERSION` or `NAME-COMMIT`, fit for a file's name. Equal labels mean equal files.
    pub fn label(&self, name: &str) -> String {
        let version = match self {
            Self::Version(version) => &version.to_string(),
            Self::Git { commit, .. } => commit,
            Self::Path(folder) => &folder.path,
        };
        format!("{name}-{}", utf8_percent_encode(version, ESCAPED_IN_LABELS))
    }

    /// Whether both are versions, and this one is the higher.
    pub fn is_newer_than(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Version(own), Self::Version(other)) if own > other)
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Version(version) => version.fmt(f),
            Self::Git { repository, commit, .. } => {
                write!(f, "{repository}#{}", commit.get(..SHORT_HASH).unwrap_or(commit))
            }
            Self::Path(folder) => folder.fmt(f),
        }
    }
}

impl<'a> Archive<'a> {
    /// Returns `None` for a package that is not vendored.
    pub fn of(name: &'a str, entry: &'a Entry) -> Option<Self> {
        Some(Self { file: entry.archive_name(name)?, name, entry, seal: entry.seal()? })
    }

    pub fn label(&self) -> String {
        self.entry.choice().label(self.name)
    }

    /// The package's name and version, for messages.
    pub fn package(&self) -> String {
        format!("{} {}", self.name, self.entry.choice())
    }

    /// The identity of the files that are built: those of the archive, with its patch applied.
    pub fn tree_hash(&self) -> &'a str {
        self.entry.tree_hash().unwrap_or(&self.seal.tree_hash)
    }
}
