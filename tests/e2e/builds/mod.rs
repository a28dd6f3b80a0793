//! The commands that build, and the small projects that their tests share.

mod cache;
mod commands;
mod compilers;
mod dub_habits;
mod eviction;
mod extensions;
mod flags;
mod freshness;
mod hooks;
mod incremental;
mod installations;
mod like_dub;
mod messages;
mod odd_folders;
mod random_commands;
mod random_edits;
mod remote_cache;
mod reshaped;
mod sandbox;
mod sizes;
mod users_files;
mod vendored;
mod versions;
mod watch;

use crate::support::{Outcome, Project, World, run};

/// A program that prints a line for each of some expressions. It leaves out Phobos to compile quickly.
pub fn printing(imports: &str, expressions: &str) -> String {
    format!(
        "{imports}\nvoid main() {{ import core.stdc.stdio; \
         foreach (string line; [{expressions}]) printf(\"%.*s\\n\", cast(int) line.length, line.ptr); }}\n"
    )
}

/// The program `app`, with more lines for its recipe.
pub fn app<'w>(world: &'w World, recipe: &str, imports: &str, expressions: &str) -> Project<'w> {
    let project = world.project("app");
    project.write("dub.sdl", format!("name \"app\"\n{recipe}\n"));
    project.write("source/app.d", printing(imports, expressions));
    project
}

/// The program `app` without D's runtime, which does nothing and compiles quickest.
pub fn bare_app<'w>(world: &'w World, recipe: &str) -> Project<'w> {
    let project = world.project("app");
    let start = "name \"app\"\ntargetType \"executable\"\nbuildOptions \"betterC\"";
    project.write("dub.sdl", format!("{start}\n{recipe}\n"));
    project.write("source/app.d", "extern (C) int main() { return 0; }\n");
    project
}

/// A library beside `app`, with one module of its own name.
pub fn library<'w>(world: &'w World, name: &str, recipe: &str, body: &str) -> Project<'w> {
    let project = world.project(name);
    project.write("dub.sdl", format!("name \"{name}\"\n{recipe}\n"));
    project.write(&format!("source/{name}.d"), format!("module {name};\n{body}\n"));
    project
}

/// Builds, and returns the names of the steps that ran.
pub fn steps_run(project: &Project, args: &[&str]) -> Vec<String> {
    ran(&project.dubseal(&[&["build", "--json"], args].concat()).ok())
}

pub fn ran(outcome: &Outcome) -> Vec<String> {
    let steps = outcome.json()["steps"].as_array().unwrap().clone();
    steps
        .iter()
        .filter(|step| step["ran"] == true)
        .map(|step| step["name"].as_str().unwrap().to_owned())
        .collect()
}

pub fn bytes(project: &Project, name: &str) -> Vec<u8> {
    std::fs::read(project.path(name)).unwrap()
}

/// The system's ldc2.conf, with one more version identifier.
pub fn ldc_configuration(version: &str) -> String {
    let with_version = |line: &str| match line.trim_start().strip_prefix("switches = [") {
        Some(rest) => format!("switches = [\"-d-version={version}\",{rest}\n"),
        None => format!("{line}\n"),
    };
    std::fs::read_to_string("/etc/ldc2.conf").unwrap().lines().map(with_version).collect()
}

/// Compiles C source into `folder/libword.a`.
pub fn static_library(project: &Project, folder: &str, source: &str) {
    project.write("word.c", source);
    let script = "mkdir -p $0 && cc -fPIC -c word.c && ar rcs $0/libword.a word.o";
    run(project.command("sh").args(["-c", script, folder])).ok();
}
