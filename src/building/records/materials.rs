//! Lists what a build was made from: its sources, its packages and the system's files.

use super::super::journal::Journal;
use super::super::session::Session;
use super::format::Resource;
use crate::diagnostic::{IoContext, Result};
use crate::hash::Digest;
use crate::layout::{self, Role};
use crate::{files, lock};
use std::collections::BTreeMap;

/// The record's `resolvedDependencies`. The entry for the sources comes first.
pub fn materials(session: &Session, journal: &Journal) -> Result<Vec<Resource>> {
    let layout = session.layout();
    let toolchain_files = &session.compilers.files;
    let root = layout.sandbox_path(session.root());
    let mut sources = recipes(session)?;
    let mut imports = BTreeMap::new();
    let mut libraries = Vec::new();
    for (path, &digest) in &journal.read {
        if layout.region(path).is_some_and(|region| region.role != Role::Toolchain) {
            sources.insert(layout::relative(&root, path), digest);
        } else if path.ends_with(".d") || path.ends_with(".di") {
            imports.insert(path.to_string(), digest);
        } else if journal.linked.contains(path)
            && is_library(layout::file_name(path))
            && !toolchain_files.values().any(|own| *own == digest)
        {
            libraries.push(Resource::of_kind("library", path, digest));
        }
    }

    let mut materials = vec![Resource::of_kind("source", "source", digest_of_listing(&sources))];
    let lock_file = lock::Layout::of(&session.packages.project.package).lock;
    if let Ok(digest) = session.inputs().digest(&lock_file) {
        materials.push(Resource::of_kind(
            "lock",
            &files::relative(session.root(), &lock_file),
            digest,
        ));
    }
    for vendored in &session.packages.vendored {
        let mut package = Resource::of_kind("package", &vendored.name, &vendored.tree_hash);
        package.annotations.insert("version".to_owned(), vendored.version.clone());
        materials.push(package);
    }
    materials.extend(system_packages(session, journal));
    for (path, digest) in toolchain_files {
        materials.push(Resource::of_kind("toolchain", path, digest));
    }
    materials.push(Resource::of_kind("imports", "system imports", digest_of_listing(&imports)));
    materials.extend(libraries);
    Ok(materials)
}

/// The packages that the machine has installed, each with a digest of the files that were read of it.
fn system_packages(session: &Session, journal: &Journal) -> Vec<Resource> {
    let packages = &session.packages;
    let mut resources = Vec::new();
    for (name, available) in &packages.catalog {
        if !packages.from_system.contains(name) {
            continue;
        }
        let dir = session.layout().sandbox_path(&available.package.dir);
        let own = journal.read.iter().filter(|(path, _)| layout::is_within(path, &dir));
        let files = own.map(|(path, digest)| (layout::relative(&dir, path), *digest)).collect();
        let mut resource = Resource::of_kind("system package", name, digest_of_listing(&files));
        if let Some(version) = &available.version {
            resource.annotations.insert("version".to_owned(), version.clone());
        }
        resources.push(resource);
    }
    resources
}

/// The digests of the recipes outside the vendored packages, by path from the project's folder.
fn recipes(session: &Session) -> Result<BTreeMap<String, Digest>> {
    let layout = session.layout();
    let root = layout.sandbox_path(session.root());
    let mut recipes = BTreeMap::new();
    for member in
        session.packages.catalog.values().flat_map(|available| available.package.members())
    {
        let host = &member.recipe_path;
        let path = layout.sandbox_path(&member.recipe_path);
        if layout.is_volatile(&path) {
            recipes.insert(
                layout::relative(&root, &path),
                session.inputs().digest(host).reading(host)?,
            );
        }
    }
    Ok(recipes)
}

/// A linker also reads locales and the loader's cache, which are no part of what it makes.
fn is_library(name: &str) -> bool {
    let is_ending = |part: &str| ["a", "o", "so", "lib", "obj", "dylib", "tbd"].contains(&part);
    !name.starts_with("ld.so.") && name.split('.').skip(1).any(is_ending)
}

/// The digest of the lines that `sha256sum` would print for these files.
fn digest_of_listing(files: &BTreeMap<String, Digest>) -> Digest {
    let lines: String = files.iter().map(|(path, digest)| format!("{digest}  {path}\n")).collect();
    Digest::of_bytes(lines)
}
