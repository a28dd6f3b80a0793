//! A CycloneDX 1.6 bill of materials. It has no time or serial number, so it repeats.

use super::project::{Export, without_git_prefix};
use crate::diagnostic::Result;
use crate::lock::{Archive, Entry, Origin, PackagePath, Patch};
use crate::project::Package;
use crate::recipe::{Key, Platform};
use crate::sources::{Registry, encode, redact, work_tree};
use crate::vendoring::DependencyTree;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// The licences that are given by their `id`. The schema lists the ids that it allows, and each
/// validator has a list of another age. Any other id is given as an expression, which has no list.
const COMMON_LICENSES: &str = "0BSD AFL-3.0 AGPL-3.0 AGPL-3.0-only AGPL-3.0-or-later Apache-2.0 \
    Artistic-2.0 BSD-2-Clause BSD-3-Clause BSL-1.0 CC0-1.0 EPL-2.0 EUPL-1.2 GPL-2.0 GPL-2.0-only \
    GPL-2.0-or-later GPL-3.0 GPL-3.0-only GPL-3.0-or-later ISC LGPL-2.1 LGPL-2.1-only \
    LGPL-2.1-or-later LGPL-3.0 LGPL-3.0-only LGPL-3.0-or-later MIT MIT-0 MPL-2.0 Unlicense Zlib";

pub fn cyclonedx(export: &Export) -> Result<Value> {
    let Export { root, lock, .. } = export;
    let sealed = export.sealed()?;
    let mut components = BTreeMap::new();
    let mut edges = BTreeMap::<_, BTreeSet<_>>::new();
    for ((tool, locked), tree) in lock.graphs().zip(DependencyTree::all(root, lock)?) {
        let selected = tool.map_or(Some(&sealed.packages), |tool| sealed.tools.get(tool));
        let reference_of =
            |name: &String| locked.get(name).map_or(name.clone(), |entry| reference(name, entry));
        for (name, node) in &tree.packages {
            let dependencies = node.dependencies.iter().map(reference_of);
            edges.entry(reference_of(name)).or_default().extend(dependencies);
        }
        for (name, entry) in locked {
            let Some(selected) = selected.and_then(|all| all.get(name)) else { continue };
            let mut component =
                described(&selected.package, reference_of(name), tool == Some(name));
            // What only a tool needs is not part of the product.
            component["scope"] = if tool.is_none() { "required" } else { "excluded" }.into();
            add_origin(&mut component, name, entry)?;
            if let (Some(archive), Some(patch)) = (Archive::of(name, entry), &entry.patch) {
                add_patch(&mut component, &export.patch_path(&archive), patch);
            }
            components.entry(reference_of(name)).or_insert(component);
        }
    }
    let edges = edges.into_iter().map(|(from, to)| json!({ "ref": from, "dependsOn": to }));
    let version = env!("CARGO_PKG_VERSION");
    let dubseal = json!({ "type": "application", "name": "dubseal", "version": version });
    Ok(json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": { "tools": { "components": [dubseal] }, "component": own_component(root) },
        "components": components.into_values().collect::<Vec<_>>(),
        "dependencies": edges.collect::<Vec<_>>(),
    }))
}

/// As in dub, a recipe that states no version has that of its git tag.
fn own_component(root: &Package) -> Value {
    let mut component = described(root, root.name.clone(), !is_library(root));
    if component.get("version").is_none()
        && let Some(version) = work_tree::tagged_version(&root.dir)
    {
        component["version"] = version.into();
    }
    component
}

/// The `bom-ref` by which the graph names a component.
fn reference(name: &str, entry: &Entry) -> String {
    match &entry.origin {
        Origin::Registry { version, .. } | Origin::System { version, .. } => {
            format!("{name}@{version}")
        }
        Origin::Git { commit, .. } => format!("{name}@{commit}"),
        Origin::Path(folder) => format!("{name}@{folder}"),
    }
}

/// Goes by the first target type in the recipe. One that states none counts as an application.
fn is_library(package: &Package) -> bool {
    let mut all_settings = package.manifest.all_settings();
    let first_type = all_settings.find_map(|settings| settings.text(Key::TargetType));
    first_type.is_some_and(|kind| kind.to_lowercase().ends_with("library"))
}

/// A component with what the package's own recipe says of it.
fn described(package: &Package, reference: String, is_application: bool) -> Value {
    let settings = &package.manifest.settings;
    let kind = if is_application { "application" } else { "library" };
    let mut component = json!({ "type": kind, "bom-ref": reference, "name": package.name });
    for key in [Key::Version, Key::Description, Key::Copyright] {
        if let Some(text) = settings.text(key) {
            component[key.setting().json] = text.into();
        }
    }
    for author in settings.list(Key::Authors, &Platform::default()) {
        push(&mut component["authors"], json!({ "name": author }));
    }
    if let Some(text) = settings.text(Key::License).map(str::trim).filter(|text| !text.is_empty()) {
        component["licenses"] = json!([license(text)]);
    }
    if let Some(homepage) = settings.text(Key::Homepage) {
        add_link(&mut component, "website", &redact(homepage));
    }
    component
}

/// Recipes hold free text. Only what is exactly SPDX is given as such: `BSD` could be any of many.
fn license(text: &str) -> Value {
    let mode = spdx::ParseMode { allow_deprecated: true, ..spdx::ParseMode::STRICT };
    let expression = text.replace(" or ", " OR ").replace(" and ", " AND ");
    if COMMON_LICENSES.split_whitespace().any(|id| id == text) {
        json!({ "license": { "id": text } })
    } else if spdx::Expression::parse_mode(&expression, mode).is_ok() {
        json!({ "expression": expression })
    } else {
        json!({ "license": { "name": text } })
    }
}

/// Adds where the package comes from, with its version and its hashes.
fn add_origin(component: &mut Value, name: &str, entry: &Entry) -> Result<()> {
    match &entry.origin {
        Origin::Registry { url, version, zip, .. } => {
            let url = Registry::parse(url)?.zip_url(name, version);
            let mut qualifiers = format!("checksum=sha256:{}", zip.sha256);
            if is_web_address(&url) {
                qualifiers += &format!("&download_url={}", purl_escape(&url));
            }
            add_link(component, "distribution", &url);
            add_hash(component, "SHA-256", &zip.sha256);
            add_hash(component, "SHA-512", &zip.sha512);
            add_purl(component, name, &version.to_string(), &qualifiers);
        }
        Origin::Git { repository, commit, seal } => {
            add_link(component, "vcs", without_git_prefix(repository));
            add_hash(component, "SHA-256", &seal.archive_sha256);
            let qualifiers = format!("vcs_url={}", purl_escape(&format!("{repository}@{commit}")));
            add_purl(component, name, commit, &qualifiers);
        }
        Origin::Path(PackagePath { within, path }) => {
            add_property(component, "path", path);
            if let Some(owner) = within {
                add_property(component, "within", owner);
            }
        }
        Origin::System { folder, version } => {
            component["version"] = version.to_string().into();
            add_property(component, "system", folder);
        }
    }
    if let Some(seal) = entry.seal() {
        add_property(component, "treeHash", &seal.tree_hash);
        add_property(component, "archiveSha256", &seal.archive_sha256);
    }
    Ok(())
}

/// The component's hashes stay those of the published package, and its pedigree names the patch.
fn add_patch(component: &mut Value, path: &str, patch: &Patch) {
    let url = path.split('/').map(encode).collect::<Vec<_>>().join("/");
    let entry = json!({ "type": "unofficial", "diff": { "url": url } });
    component["pedigree"] = json!({ "patches": [entry] });
    add_property(component, "patchSha256", &patch.sha256);
    add_property(component, "patchedTreeHash", &patch.tree_hash);
}

fn add_purl(component: &mut Value, name: &str, version: &str, qualifiers: &str) {
    component["purl"] = format!("pkg:generic/{name}@{}?{qualifiers}", purl_escape(version)).into();
    component["version"] = version.into();
}

fn add_hash(component: &mut Value, algorithm: &str, hash: &str) {
    push(&mut component["hashes"], json!({ "alg": algorithm, "content": hash }));
}

fn add_property(component: &mut Value, key: &str, value: &str) {
    push(&mut component["properties"], json!({ "name": format!("dubseal:{key}"), "value": value }));
}

/// Anything but a well-formed web address is left out, since it is of no use to a reader elsewhere.
fn add_link(component: &mut Value, kind: &str, url: &str) {
    if is_web_address(url) {
        push(&mut component["externalReferences"], json!({ "type": kind, "url": url }));
    }
}

/// Appends to a list, which is created if it is absent.
fn push(list: &mut Value, item: Value) {
    match list.as_array_mut() {
        Some(items) => items.push(item),
        None => *list = json!([item]),
    }
}

fn is_web_address(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._~:/?#@!$&'()*+,;=%".contains(c);
    let starts_with_hex = |rest: &str| rest.bytes().take_while(u8::is_ascii_hexdigit).count() >= 2;
    (text.starts_with("https://") || text.starts_with("http://"))
        && text.chars().all(is_plain)
        && text.split('%').skip(1).all(starts_with_hex)
        && url::Url::parse(text).is_ok()
}

/// A package URL leaves `:` as it is, and escapes `+`.
fn purl_escape(text: &str) -> String {
    encode(text).replace('+', "%2B").replace("%3A", ":")
}
