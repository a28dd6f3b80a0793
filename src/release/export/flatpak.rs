//! The `sources` of a flatpak-builder module.
//!
//! Each package is unpacked below `.flatpak-dub` and registered in the project's own `.dub`, so a
//! plain `dub build` finds it with no network.

use super::{Export, without_git_prefix};
use crate::diagnostic::Result;
use crate::lock::{Choice, Origin, Selections};
use crate::sources::Registry;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use std::collections::BTreeMap;

const PACKAGE_LIST: &str = ".dub/packages/local-packages.json";
/// What the build folder goes after. No version can hold this text: JSON would escape its quotes.
const PATH_KEY: &str = "\"path\":\"";

impl Export<'_> {
    pub fn flatpak(&self) -> Result<Value> {
        let (mut sources, mut registered, mut folders) = (Vec::new(), Vec::new(), BTreeMap::new());
        for archive in self.lock.archives() {
            // The inner folder keeps the package's name, for those that import from `..`.
            let (name, dest) =
                (archive.name, format!(".flatpak-dub/{}/{}", archive.label(), archive.name));
            let patching = self.patch(&archive)?.map(|patch| patch_sources(&patch.bytes, &dest));
            match &archive.entry.origin {
                Origin::Registry { url, version, zip, .. } => {
                    if url.starts_with("file:") {
                        self.warn(format!(
                            "{name} is locked to {url}, which other machines cannot fetch"
                        ));
                    } else if version.is_branch() {
                        self.warn(format!("the hash of {name} fails once {version} moves"));
                    }
                    let url = Registry::parse(url)?.zip_url(name, version);
                    let (sha256, version, path) =
                        (&zip.sha256, version.to_string(), format!("/{dest}"));
                    sources.push(
                        json!({ "type": "archive", "url": url, "sha256": sha256, "dest": dest }),
                    );
                    registered.push(json!({ "name": name, "version": version, "path": path }));
                }
                Origin::Git { repository, commit, .. } => {
                    let url = without_git_prefix(repository);
                    sources
                        .push(json!({ "type": "git", "url": url, "commit": commit, "dest": dest }));
                    if self.is_projects(&archive) {
                        folders.insert(name, Choice::folder(dest));
                    } else {
                        self.warn(format!(
                            "dub will try to clone {name}: a tool depends on its repository"
                        ));
                    }
                }
                Origin::Path(_) => {}
            }
            sources.extend(patching.into_iter().flatten());
        }
        if !folders.is_empty() {
            // dub clones a repository unless the selections name a folder in its place.
            let contents = Selections::replacing(&self.lock.packages, &folders);
            let file = Selections::FILE_NAME;
            sources.push(json!({ "type": "inline", "dest-filename": file, "contents": contents }));
        }
        if !registered.is_empty() {
            sources
                .push(json!({ "type": "shell", "commands": [registration(&registered.into())] }));
        }
        Ok(sources.into())
    }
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

/// The command that writes the list. dub wants absolute paths, which only the build can know.
fn registration(list: &Value) -> String {
    let quote = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let pieces: Vec<_> = list.to_string().split_inclusive(PATH_KEY).map(quote).collect();
    let list = pieces.join("\"$top\"");
    let top = r#"top=$(pwd | sed 's/[\\"]/\\&/g')"#;
    format!(r"{top} && mkdir -p .dub/packages && printf '%s\n' {list} > {PACKAGE_LIST}")
}
