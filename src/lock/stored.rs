//! The lock as its file spells it. The fields are in the order that they are written in.
//!
//! An entry is flat in the file, and the fields that it has tell its kind of source. Reading takes
//! those fields out one by one, and refuses an entry that has any left over.

use super::{Origin, PackagePath, Packages, Patch, Seal, ZipHashes};
use crate::archive::Rules;
use crate::recipe::{Range, Version};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The whole file.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Lock {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    fetched: BTreeMap<String, String>,
    lock_version: u64,
    packages: Packages,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    tools: BTreeMap<String, Packages>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    unresolved: BTreeSet<String>,
}

impl TryFrom<Lock> for super::Lock {
    type Error = String;

    fn try_from(stored: Lock) -> Result<Self, String> {
        let Lock { packages, tools, unresolved, .. } = stored;
        let mut fetched = BTreeMap::new();
        for (tool, range) in stored.fetched {
            fetched.insert(tool, Range::parse(&range)?);
        }
        Ok(Self { packages, tools, fetched, unresolved })
    }
}

impl From<&super::Lock> for Lock {
    fn from(lock: &super::Lock) -> Self {
        let fetched = lock.fetched.iter().map(|(tool, range)| (tool.clone(), range.to_string()));
        Self {
            fetched: fetched.collect(),
            lock_version: lock.version(),
            packages: lock.packages.clone(),
            tools: lock.tools.clone(),
            unresolved: lock.unresolved.clone(),
        }
    }
}

/// One package, with the fields of every kind of source.
#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    archive_sha256: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    commit: Option<String>,
    dependencies: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    inactive: bool,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    overrides: BTreeSet<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patch_sha256: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patched_tree_hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    registry: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    repository: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    system: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tree_hash: Option<String>,
    version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    within: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    zip_sha256: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    zip_sha512: Option<String>,
}

impl Entry {
    /// Takes the fields that the entry's kind of source has.
    fn take_origin(&mut self) -> Result<Origin, String> {
        match (self.registry.take(), self.repository.take(), self.path.take(), self.system.take()) {
            (Some(url), None, None, None) => {
                let zip = ZipHashes {
                    sha256: take_hex(&mut self.zip_sha256, "zipSha256", &[64])?,
                    sha512: take_hex(&mut self.zip_sha512, "zipSha512", &[128])?,
                };
                let version = Version::parse(&self.version)?;
                Ok(Origin::Registry { url, version, zip, seal: self.take_seal()? })
            }
            (None, Some(repository), None, None) => {
                let commit = take_hex(&mut self.commit, "commit", &[40, 64])?;
                Ok(Origin::Git { repository, commit, seal: self.take_seal()? })
            }
            (None, None, Some(path), None) => {
                if self.within.is_some() && path != "." {
                    Rules::check_path(&path).map_err(|cause| cause.to_string())?;
                }
                Ok(Origin::Path(PackagePath { within: self.within.take(), path }))
            }
            (None, None, None, Some(folder)) => {
                if !Path::new(&folder).has_root() {
                    return Err("`system` must be an absolute path".into());
                }
                Ok(Origin::System { folder, version: Version::parse(&self.version)? })
            }
            _ => Err("an entry needs exactly one of `registry`, `repository`, `path` and `system`"
                .into()),
        }
    }

    fn take_seal(&mut self) -> Result<Seal, String> {
        Ok(Seal {
            tree_hash: take_hex(&mut self.tree_hash, "treeHash", &[64])?,
            archive_sha256: take_hex(&mut self.archive_sha256, "archiveSha256", &[64])?,
        })
    }

    fn take_patch(&mut self) -> Result<Option<Patch>, String> {
        if self.patch_sha256.is_none() && self.patched_tree_hash.is_none() {
            return Ok(None);
        }
        Ok(Some(Patch {
            sha256: take_hex(&mut self.patch_sha256, "patchSha256", &[64])?,
            tree_hash: take_hex(&mut self.patched_tree_hash, "patchedTreeHash", &[64])?,
        }))
    }

    fn has_source_fields_left(&self) -> bool {
        let fields = [
            &self.archive_sha256,
            &self.commit,
            &self.tree_hash,
            &self.within,
            &self.zip_sha256,
            &self.zip_sha512,
        ];
        fields.iter().any(|field| field.is_some())
    }
}

/// Takes a field that must hold lower-case hexadecimal digits, as many as one of `lengths`.
fn take_hex(field: &mut Option<String>, key: &str, lengths: &[usize]) -> Result<String, String> {
    let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    match field.take() {
        Some(text) if lengths.contains(&text.len()) && text.bytes().all(is_digit) => Ok(text),
        _ => Err(format!("this entry needs `{key}`: {} hexadecimal digits", lengths[0])),
    }
}

impl TryFrom<Entry> for super::Entry {
    type Error = String;

    fn try_from(mut stored: Entry) -> Result<Self, String> {
        let origin = stored.take_origin()?;
        let patch = stored.take_patch()?;
        if patch.is_some() && origin.seal().is_none() {
            return Err("only a vendored package can have a patch".into());
        }
        if stored.has_source_fields_left() {
            return Err("this entry has a field that belongs to another kind of source".into());
        }
        let Entry { version, dependencies, overrides, inactive, .. } = stored;
        Ok(Self { version, origin, dependencies, overrides, patch, inactive })
    }
}

impl From<super::Entry> for Entry {
    fn from(entry: super::Entry) -> Self {
        let super::Entry { version, origin, dependencies, overrides, patch, inactive } = entry;
        let mut stored = Self { version, dependencies, overrides, inactive, ..Self::default() };
        if let Some(seal) = origin.seal() {
            stored.tree_hash = Some(seal.tree_hash.clone());
            stored.archive_sha256 = Some(seal.archive_sha256.clone());
        }
        if let Some(patch) = patch {
            stored.patch_sha256 = Some(patch.sha256);
            stored.patched_tree_hash = Some(patch.tree_hash);
        }
        match origin {
            Origin::Registry { url, zip, .. } => {
                stored.registry = Some(url);
                stored.zip_sha256 = Some(zip.sha256);
                stored.zip_sha512 = Some(zip.sha512);
            }
            Origin::Git { repository, commit, .. } => {
                stored.repository = Some(repository);
                stored.commit = Some(commit);
            }
            Origin::Path(PackagePath { within, path }) => {
                stored.path = Some(path);
                stored.within = within;
            }
            Origin::System { folder, .. } => stored.system = Some(folder),
        }
        stored
    }
}
