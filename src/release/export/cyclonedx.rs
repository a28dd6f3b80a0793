//! A CycloneDX 1.6 bill of materials. It has no time or serial number, so it repeats.

use super::{Export, without_git_prefix};
use crate::diagnostic::Result;
use crate::files;
use crate::lock::{Entry, Layout, Origin, Patch, Place};
use crate::project::Package;
use crate::recipe::{Key, Platform};
use crate::sources::{Registry, encode, redact};
use crate::vendoring::Outline;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

impl Export<'_> {
    pub fn cyclonedx(&self) -> Result<Value> {
        let sealed = self.sealed()?;
        let mut components = BTreeMap::new();
        let mut edges = BTreeMap::<_, BTreeSet<_>>::new();
        for ((tool, locked), outline) in
            self.lock.graphs().zip(Outline::all(self.root, &self.lock)?)
        {
            let selected = tool.map_or(Some(&sealed.packages), |tool| sealed.tools.get(tool));
            let reference = |name: &String| {
                locked.get(name).map_or(name.clone(), |entry| reference(name, entry))
            };
            for (name, outlined) in &outline.packages {
                edges
                    .entry(reference(name))
                    .or_default()
                    .extend(outlined.dependencies.iter().map(reference));
                let Some((entry, selected)) =
                    locked.get(name).zip(selected.and_then(|all| all.get(name)))
                else {
                    continue;
                };
                let mut component =
                    described(&selected.package, reference(name), tool == Some(name));
                // What only a hook runs is not part of the product.
                component["scope"] = if tool.is_none() { "required" } else { "excluded" }.into();
                add_origin(&mut component, name, entry)?;
                if let Some(patch) = &entry.patch {
                    let path = Layout::of(self.root).patch(&entry.choice().label(name));
                    add_patch(&mut component, &files::relative(&self.root.dir, &path), patch);
                }
                components.entry(reference(name)).or_insert(component);
            }
        }
        let edges = edges.into_iter().map(|(from, to)| json!({ "ref": from, "dependsOn": to }));
        let version = env!("CARGO_PKG_VERSION");
        let dubseal = json!({ "type": "application", "name": "dubseal", "version": version });
        Ok(json!({
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "version": 1,
            "metadata": {
                "tools": { "components": [dubseal] },
                "component": described(self.root, self.root.name.clone(), !is_library(self.root)),
            },
            "components": components.into_values().collect::<Vec<_>>(),
            "dependencies": edges.collect::<Vec<_>>(),
        }))
    }
}

fn reference(name: &str, entry: &Entry) -> String {
    match &entry.origin {
        Origin::Registry { version, .. } => format!("{name}@{version}"),
        Origin::Git { commit, .. } => format!("{name}@{commit}"),
        Origin::Path(place) => format!("{name}@{place}"),
    }
}

/// By what the recipe says; one that leaves its kind to dub counts as an application.
fn is_library(package: &Package) -> bool {
    let kinds =
        || package.manifest.all_settings().filter_map(|settings| settings.text(Key::TargetType));
    kinds().next().is_some_and(|kind| kind.to_lowercase().ends_with("library"))
}

/// What the package's own recipe says of it.
fn described(package: &Package, reference: String, is_application: bool) -> Value {
    let settings = &package.manifest.settings;
    let kind = if is_application { "application" } else { "library" };
    let mut component = json!({ "type": kind, "bom-ref": reference, "name": package.name });
    for key in [Key::Version, Key::Description, Key::Copyright] {
        if let Some(text) = settings.text(key) {
            component[key.setting().json] = text.into();
        }
    }
    let anywhere = Platform::default();
    let authors: Vec<_> =
        settings.list(Key::Authors, &anywhere).map(|name| json!({ "name": name })).collect();
    if !authors.is_empty() {
        component["authors"] = authors.into();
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
    // The schema lists the ids that it allows, and lags behind SPDX; an expression may hold any.
    let established = |id: spdx::LicenseId| id.name == text && id.is_osi_approved();
    if spdx::license_id(text).is_some_and(established) {
        json!({ "license": { "id": text } })
    } else if spdx::Expression::parse_mode(&expression, mode).is_ok() {
        json!({ "expression": expression })
    } else {
        json!({ "license": { "name": text } })
    }
}

fn add_origin(component: &mut Value, name: &str, entry: &Entry) -> Result<()> {
    let hash = |algorithm, content| json!({ "alg": algorithm, "content": content });
    let (version, qualifiers, seal) = match &entry.origin {
        Origin::Registry { url, version, zip, seal } => {
            let url = Registry::parse(url)?.zip_url(name, version);
            let mut qualifiers = format!("checksum=sha256:{}", zip.sha256);
            if add_link(component, "distribution", &url) {
                qualifiers += &format!("&download_url={}", escape(&url));
            }
            component["hashes"] =
                json!([hash("SHA-256", &zip.sha256), hash("SHA-512", &zip.sha512)]);
            (version.to_string(), qualifiers, seal)
        }
        Origin::Git { repository, commit, seal } => {
            add_link(component, "vcs", without_git_prefix(repository));
            component["hashes"] = json!([hash("SHA-256", &seal.archive_sha256)]);
            (commit.clone(), format!("vcs_url={}", escape(&format!("{repository}@{commit}"))), seal)
        }
        Origin::Path(Place { within, path }) => {
            let owner = within.as_deref().map(|owner| property("within", owner));
            component["properties"] =
                std::iter::once(property("path", path)).chain(owner).collect();
            return Ok(());
        }
    };
    component["purl"] = format!("pkg:generic/{name}@{}?{qualifiers}", escape(&version)).into();
    component["version"] = version.into();
    component["properties"] = json!([
        property("treeHash", &seal.tree_hash),
        property("archiveSha256", &seal.archive_sha256)
    ]);
    Ok(())
}

/// The component's hashes stay those of the published package, and its pedigree names the patch.
fn add_patch(component: &mut Value, path: &str, patch: &Patch) {
    let url = path.split('/').map(encode).collect::<Vec<_>>().join("/");
    component["pedigree"] =
        json!({ "patches": [{ "type": "unofficial", "diff": { "url": url } }] });
    if let Some(properties) = component["properties"].as_array_mut() {
        properties.push(property("patchSha256", &patch.sha256));
        properties.push(property("patchedTreeHash", &patch.tree_hash));
    }
}

fn property(key: &str, value: &str) -> Value {
    json!({ "name": format!("dubseal:{key}"), "value": value })
}

/// Only a well-formed web address is of use to a reader elsewhere. Returns whether it is one.
fn add_link(component: &mut Value, kind: &str, url: &str) -> bool {
    let plain =
        |letter: char| letter.is_ascii_alphanumeric() || "-._~:/?#@!$&'()*+,;=%".contains(letter);
    let usable =
        (url.starts_with("https://") || url.starts_with("http://")) && url.chars().all(plain);
    if usable {
        let earlier = component["externalReferences"].as_array().cloned().unwrap_or_default();
        component["externalReferences"] =
            [earlier, vec![json!({ "type": kind, "url": url })]].concat().into();
    }
    usable
}

/// A package URL leaves `:` as it is, and escapes `+`.
fn escape(text: &str) -> String {
    encode(text).replace('+', "%2B").replace("%3A", ":")
}
