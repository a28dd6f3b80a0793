//! Records, `reproduce` and `bundle`.

mod anywhere;
mod bundle;
mod frozen;
mod record;
mod reproduce;
mod toolchain;
mod untrusted;

use crate::support::{Project, World, run};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::path::Path;

/// Prints the file `views/v`.
const PRINTS_V: &str = r#"import core.stdc.stdio; void main() { puts(import("v")); }"#;

/// An application named `app` in the folder `name`, with `more` in its recipe.
fn app<'w>(world: &'w World, name: &str, more: Value) -> Project<'w> {
    let mut recipe =
        json!({ "name": "app", "targetType": "executable", "stringImportPaths": ["views"] });
    recipe.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    let project = world.project(name);
    project.write("dub.json", recipe.to_string()).write("source/app.d", PRINTS_V);
    std::fs::create_dir_all(project.path("views")).unwrap();
    project
}

fn hooked<'w>(world: &'w World, name: &str, command: &str) -> Project<'w> {
    app(world, name, json!({ "preBuildCommands": [command] }))
}

fn commit(project: &Project) {
    project.git(&["init", "-q"]);
    project.git(&["add", "-A"]);
    project.git(&["commit", "-qm", "Start"]);
}

fn sha256(path: impl AsRef<Path>) -> String {
    Sha256::digest(std::fs::read(path).unwrap()).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The paths in a bundle, as the system's tar reads them.
fn entries(project: &Project, bundle: &str) -> Vec<String> {
    let listed = run(project.command("tar").args(["-tzf", bundle])).ok().stdout;
    listed.lines().map(|line| line.strip_prefix("bundle/").unwrap().to_owned()).collect()
}

/// Writes `to`: the bundle `from` after `edit` has changed its unpacked folder.
fn repack(project: &Project, from: &str, to: &str, edit: impl FnOnce(&Project)) {
    let holder = project.world.project(&format!("unpacked-{}", to.replace('/', "-")));
    run(holder.command("tar").arg("-xzf").arg(project.path(from))).ok();
    edit(&Project { world: project.world, dir: holder.path("bundle") });
    run(holder.command("tar").arg("-czf").arg(project.path(to)).arg("bundle")).ok();
}

fn edit_json(project: &Project, file: &str, edit: impl FnOnce(&mut Value)) {
    let mut value = serde_json::from_str(&project.read(file)).unwrap();
    edit(&mut value);
    project.write(file, value.to_string());
}
