//! An entry as the file spells it. The fields are in the order that they are written in.

use super::{Origin, Packages, Patch, Place, Seal, ZipHashes};
use crate::archive::Rules;
use crate::recipe::Version;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The whole file.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Lock {
    pub lock_version: u64,
    pub packages: Packages,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub tools: BTreeMap<String, Packages>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub unresolved: BTreeSet<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    archive_sha256: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    commit: Option<String>,
    dependencies: BTreeSet<String>,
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
        match (self.registry.take(), self.repository.take(), self.path.take()) {
            (Some(url), None, None) => {
                let sha256 = take_hex(&mut self.zip_sha256, "zipSha256", &[64])?;
                let sha512 = take_hex(&mut self.zip_sha512, "zipSha512", &[128])?;
                let (version, zip) = (Version::parse(&self.version)?, ZipHashes { sha256, sha512 });
                Ok(Origin::Registry { url, version, zip, seal: self.take_seal()? })
            }
            (None, Some(repository), None) => {
                let commit = take_hex(&mut self.commit, "commit", &[40, 64])?;
                Ok(Origin::Git { repository, commit, seal: self.take_seal()? })
            }
            (None, None, Some(path)) => {
                if self.within.is_some() && path != "." {
                    Rules::check_path(&path).map_err(|cause| cause.to_string())?;
                }
                Ok(Origin::Path(Place { within: self.within.take(), path }))
            }
            _ => Err("an entry needs exactly one of `registry`, `repository` and `path`".into()),
        }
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

    fn take_seal(&mut self) -> Result<Seal, String> {
        Ok(Seal {
            tree_hash: take_hex(&mut self.tree_hash, "treeHash", &[64])?,
            archive_sha256: take_hex(&mut self.archive_sha256, "archiveSha256", &[64])?,
        })
    }
}

fn take_hex(field: &mut Option<String>, key: &str, lengths: &[usize]) -> Result<String, String> {
    let is_hex = |text: &String| text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    let value = field.take().filter(|text| lengths.contains(&text.len()) && is_hex(text));
    value.ok_or_else(|| format!("this entry needs `{key}`: {} hexadecimal digits", lengths[0]))
}

impl TryFrom<Entry> for super::Entry {
    type Error = String;

    fn try_from(mut stored: Entry) -> Result<Self, String> {
        let origin = stored.take_origin()?;
        let patch = stored.take_patch()?;
        if patch.is_some() && origin.seal().is_none() {
            return Err("only a vendored package can have a patch".into());
        }
        let Entry { archive_sha256, commit, tree_hash, within, zip_sha256, zip_sha512, .. } =
            stored;
        if archive_sha256
            .or(commit)
            .or(tree_hash)
            .or(within)
            .or(zip_sha256)
            .or(zip_sha512)
            .is_some()
        {
            return Err("this entry has a field that belongs to another kind of source".into());
        }
        let Entry { version, dependencies, overrides, .. } = stored;
        Ok(Self { version, origin, dependencies, overrides, patch })
    }
}

impl From<super::Entry> for Entry {
    fn from(entry: super::Entry) -> Self {
        let super::Entry { version, origin, dependencies, overrides, patch } = entry;
        let (patch_sha256, patched_tree_hash) =
            patch.map(|patch| (patch.sha256, patch.tree_hash)).unzip();
        let tree_hash = origin.seal().map(|seal| seal.tree_hash.clone());
        let archive_sha256 = origin.seal().map(|seal| seal.archive_sha256.clone());
        let common = Self {
            version,
            dependencies,
            overrides,
            tree_hash,
            archive_sha256,
            patch_sha256,
            patched_tree_hash,
            ..Self::default()
        };
        match origin {
            Origin::Registry { url, zip: ZipHashes { sha256, sha512 }, .. } => Self {
                registry: Some(url),
                zip_sha256: Some(sha256),
                zip_sha512: Some(sha512),
                ..common
            },
            Origin::Git { repository, commit, .. } => {
                Self { repository: Some(repository), commit: Some(commit), ..common }
            }
            Origin::Path(Place { within, path }) => Self { path: Some(path), within, ..common },
        }
    }
}
