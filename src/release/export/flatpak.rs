//! The `sources` of a flatpak-builder module.
//!
//! Each package is unpacked below `.flatpak-dub` and registered in the project's own `.dub`, so a
//! plain `dub build` finds it with no network.

use super::project::{Export, without_git_prefix};
use crate::diagnostic::Result;
use crate::lock::{Choice, Origin, Selections};
use crate::sources::Registry;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use std::collections::BTreeMap;

const PACKAGE_LIST: &str = ".dub/packages/local-packages.json";
/// The build folder is put in after this text. No version can hold it, since JSON would escape its
/// quotes.
const PATH_KEY: &str = "\"path\":\"";

pub fn flatpak(export: &Export) -> Result<Value> {
    export.warn_of_system_packages();
    let mut sources = Vec::new();
    // dub finds a release in its list of local packages, and a repository through the selections.
    let mut local_packages = Vec::new();
    let mut selected_folders = BTreeMap::new();
    for archive in export.lock.archives() {
        let name = archive.name;
        // The inner folder keeps the package's name, for those that import from `..`.
        let dest = format!(".flatpak-dub/{}/{name}", archive.label());
        match &archive.entry.origin {
            Origin::Registry { url, version, zip, .. } => {
                if url.starts_with("file:") {
                    export.warn(format!(
                        "{name} is locked to {url}, which other machines cannot fetch"
                    ));
                } else if version.is_branch() {
                    export.warn(format!("the hash of {name} fails once {version} moves"));
                }
                let url = Registry::parse(url)?.zip_url(name, version);
                let sha256 = &zip.sha256;
                sources
                    .push(json!({ "type": "archive", "url": url, "sha256": sha256, "dest": dest }));
                let version = version.to_string();
                let path = format!("/{dest}");
                local_packages.push(json!({ "name": name, "version": version, "path": path }));
            }
            Origin::Git { repository, commit, .. } => {
                let url = without_git_prefix(repository);
                sources.push(json!({ "type": "git", "url": url, "commit": commit, "dest": dest }));
                if export.is_used_by_project(&archive) {
                    selected_folders.insert(name, Choice::folder(dest.clone()));
                } else {
                    export.warn(format!(
                        "dub will try to clone {name}: a tool depends on its repository"
                    ));
                }
            }
            Origin::Path(_) | Origin::System { .. } => {}
        }
        if let Some(patch) = export.patch(&archive)? {
            sources.extend(patch_sources(&patch.bytes, &dest));
        }
    }
    if !selected_folders.is_empty() {
        let contents = Selections::text_with(&export.lock.packages, &selected_folders);
        let file = Selections::FILE_NAME;
        sources.push(json!({ "type": "inline", "dest-filename": file, "contents": contents }));
    }
    if !local_packages.is_empty() {
        let command = registration(&local_packages.into());
        sources.push(json!({ "type": "shell", "commands": [command] }));
    }
    Ok(sources.into())
}

/// The sources that patch the package in `dest`. The patch is inline, since the path of a `patch`
/// source would depend on where the user keeps the manifest.
fn patch_sources(patch: &[u8], dest: &str) -> [Value; 2] {
    const FILE: &str = ".dubseal.patch";
    let contents = BASE64_STANDARD.encode(patch);
    let command =
        format!("patch --binary --force --no-backup-if-mismatch -p1 --input {FILE} && rm {FILE}");
    [
        json!({
            "type": "inline",
            "dest": dest,
            "dest-filename": FILE,
            "base64": true,
            "contents": contents,
        }),
        json!({ "type": "shell", "dest": dest, "commands": [command] }),
    ]
}

/// The command that writes the list of local packages. dub wants absolute paths in it, which only
/// the build can know.
fn registration(list: &Value) -> String {
    let quote = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let pieces: Vec<_> = list.to_string().split_inclusive(PATH_KEY).map(quote).collect();
    let list = pieces.join("\"$top\"");
    let top = r#"top=$(pwd | sed 's/[\\"]/\\&/g')"#;
    format!(r"{top} && mkdir -p .dub/packages && printf '%s\n' {list} > {PACKAGE_LIST}")
}
