//! `dub-lock.json`, as `importDubLock` in nixpkgs reads it.
//!
//! The format has no place for a patch, so patches are named under a key that nixpkgs passes over.

use super::nar;
use super::project::{Export, without_git_prefix};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::files::Temporary;
use crate::lock::{Archive, Origin};
use crate::sources::Registry;
use crate::{hash, vendoring};
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub fn nix(export: &Export) -> Result<Value> {
    let archives = one_per_name(export);
    if archives.values().any(|archive| matches!(archive.entry.origin, Origin::Git { .. })) {
        // The vendor folder is about to be read, so all of it is checked first.
        export.sealed()?;
    }
    export.warn_of_system_packages();
    let mut dependencies = BTreeMap::new();
    let mut patches = BTreeMap::new();
    for (name, archive) in archives {
        if let Some(dependency) = dependency(export, &archive)? {
            dependencies.insert(name, dependency);
        }
        if let Some(patch) = export.patch(&archive)? {
            let path = export.patch_path(&archive);
            let warning = Diagnostic::new(format!("nixpkgs will not apply {path} to {name}"));
            export.ui.warn(warning.help("apply it in your derivation, with `patch -p1`"));
            let sha256 = nar::base32(&hash::of_bytes(&patch.bytes));
            patches.insert(name, json!({ "path": path, "sha256": sha256 }));
        }
    }
    let mut document = json!({ "dependencies": dependencies });
    if !patches.is_empty() {
        document["patches"] = json!(patches);
    }
    Ok(document)
}

fn dependency(export: &Export, archive: &Archive) -> Result<Option<Value>> {
    let name = archive.name;
    match &archive.entry.origin {
        Origin::Registry { version, .. } if version.is_branch() => {
            let message =
                format!("{name} is locked to the branch {version}, which nixpkgs cannot fetch");
            Err(Error::failed(message).help("depend on a release or on a git commit"))
        }
        Origin::Registry { url, version, zip, .. } => {
            if *url != Registry::public().url {
                export.warn(format!(
                    "nixpkgs fetches {name} from the public registry, not from {url}"
                ));
            }
            Ok(Some(json!({ "version": version.to_string(), "sha256": nar::base32(&zip.sha256) })))
        }
        Origin::Git { repository, commit, .. } => {
            let repository = without_git_prefix(repository);
            let sha256 = nar::base32(&fetchgit_hash(export, archive)?);
            Ok(Some(json!({ "version": commit, "repository": repository, "sha256": sha256 })))
        }
        Origin::Path(_) | Origin::System { .. } => Ok(None),
    }
}

/// `fetchgit` hashes the commit's own files, without any patch.
fn fetchgit_hash(export: &Export, archive: &Archive) -> Result<String> {
    let scratch = Temporary::within(&Cache::locate()?.area(Area::Scratch)?)?;
    vendoring::unpack_published(&export.layout, archive, scratch.path())?;
    nar::hash_folder(scratch.path())
}

/// The format has room for one version of a name, and the project's comes before a tool's.
fn one_per_name<'a>(export: &'a Export) -> BTreeMap<&'a str, Archive<'a>> {
    let mut archives = export.lock.archives();
    archives.sort_by_key(|archive| !export.is_used_by_project(archive));
    let mut chosen = BTreeMap::new();
    for archive in archives {
        if chosen.contains_key(archive.name) {
            export.warn(format!(
                "{}, which a tool needs, is left out: the format holds one version of a package",
                archive.package()
            ));
        } else {
            chosen.insert(archive.name, archive);
        }
    }
    chosen
}
