//! The commands that lock, vendor, check, patch and export dependencies.

mod archives;
mod commands;
mod export;
mod format;
mod git;
mod http;
mod interruption;
mod merging;
mod patches;
mod resolution;
mod selections;
mod system;
mod tools;

use crate::support::{Project, World};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs;

/// A project `app` with these dependencies. It never asks the public registry.
fn app(world: &World, dependencies: Value) -> Project<'_> {
    let app = world.project("app");
    world.project("home").write(".dub/settings.json", r#"{"skipRegistry": "standard"}"#);
    app.write("dub.json", json!({ "name": "app", "dependencies": dependencies }).to_string());
    app
}

fn json_file(project: &Project, name: &str) -> Value {
    serde_json::from_str(&project.read(name)).unwrap()
}

/// Such as `a 1.0.0, b 2.0.0`.
fn versions(packages: &Value) -> String {
    let packages = packages.as_object().unwrap().iter();
    let each =
        packages.map(|(name, entry)| format!("{name} {}", entry["version"].as_str().unwrap()));
    each.collect::<Vec<_>>().join(", ")
}

fn locked(project: &Project) -> String {
    versions(&json_file(project, "dubseal.lock")["packages"])
}

/// Every file of the project and of its vendor folder, by a hash of its content.
fn state(project: &Project) -> BTreeMap<String, String> {
    let entries = ["", "vendor/"].into_iter().flat_map(|dir| {
        let entries = fs::read_dir(project.path(dir)).into_iter().flatten();
        entries.map(move |entry| format!("{dir}{}", entry.unwrap().file_name().display()))
    });
    entries
        .filter_map(|name| Some((name.clone(), sha256(fs::read(project.path(&name)).ok()?))))
        .collect()
}

fn sha256(bytes: impl AsRef<[u8]>) -> String {
    <sha2::Sha256 as sha2::Digest>::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// As on another machine that has only what is under version control, and no archives.
fn forget_downloads(project: &Project) {
    fs::remove_dir_all(project.path("vendor")).unwrap();
    fs::remove_dir_all(project.world.path("cache")).unwrap();
}

/// A git repository with one commit of a library, on the branch `main`.
fn repository<'w>(world: &'w World, folder: &str, name: &str) -> Project<'w> {
    let repository = world.project(folder);
    repository.git(&["init", "-q", "-b", "main"]);
    repository.write("dub.sdl", format!("name \"{name}\"\n"));
    repository
        .write(&format!("source/{name}.d"), format!("module {name};\nenum release = \"git\";\n"));
    commit(&repository);
    repository
}

fn commit(repository: &Project) -> String {
    repository.git(&["add", "-A"]);
    repository.git(&["commit", "-q", "-m", "Change"]);
    repository.git(&["rev-parse", "HEAD"])
}

fn from_git(repository: &Project, version: &str) -> Value {
    json!({ "repository": format!("git+file://{}", repository.dir.display()), "version": version })
}

/// Bytes that do not compress.
fn noise(length: usize, seed: u64) -> Vec<u8> {
    let next = |state: &u64| Some(state.wrapping_mul(6364136223846793005).wrapping_add(1));
    std::iter::successors(Some(seed), next).map(|state| (state >> 56) as u8).take(length).collect()
}
