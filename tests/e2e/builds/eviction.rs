//! Cleaning the cache, and keeping it within its limit.

use super::{bare_app, steps_run};
use crate::support::{Project, World, run};
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

/// Starts dubseal, and returns once it has printed some words.
fn start_until(project: &Project, args: &[&str], words: &str) -> (Child, impl Read + use<>) {
    let mut child = project.dubseal_command(args).stderr(Stdio::piped()).spawn().unwrap();
    let mut printed = BufReader::new(child.stderr.take().unwrap());
    assert!(printed.by_ref().lines().any(|line| line.unwrap().contains(words)), "no {words:?}");
    (child, printed)
}

/// Makes all that is in the cache look as if it was last used some days earlier.
fn let_days_pass(project: &Project, days: u32) {
    let script = format!("find $0 -mindepth 1 -exec touch -h -r {{}} -d '-{days} days' {{}} ';'");
    run(project.command("sh").args(["-c", &script]).arg(project.world.path("cache"))).ok();
}

/// Builds a program with a megabyte of its own, and says whether anything had to be compiled.
fn compiles(project: &Project, variant: &str, limit: &str) -> bool {
    // Otherwise the last build's outcome would do, and the cache would not be asked.
    let _ = std::fs::remove_file(project.path("app"));
    let mut command = project.dubseal_command(&["build", "--d-version", variant]);
    run(command.env("DUBSEAL_CACHE_LIMIT", limit)).ok().stderr.contains("Compiling")
}

fn large_app(world: &World) -> Project<'_> {
    let project = bare_app(world, "");
    project.write("views/data", "x".repeat(1 << 20));
    let source = r#"extern (C) export immutable data = import("data");
        static foreach (name; ["A", "B", "C"]) mixin("version (" ~ name ~ ") extern (C) export void has" ~ name ~ "() {}");"#;
    project.write("source/data.d", source);
    project
}

#[test]
fn cleaning_the_cache_waits_for_a_running_build() {
    let world = World::new();
    let hook = "preBuildCommands \"for i in $$(seq 600); do test -e go || sleep 0.1; done\"";
    let project = bare_app(&world, hook);
    let (mut build, _printed) = start_until(&project, &["build"], "preBuildCommands");
    let (mut clean, _printed) = start_until(&project, &["clean", "--cache"], "Waiting");
    project.write("go", "");
    assert!(build.wait().unwrap().success() && clean.wait().unwrap().success());
    assert!(project.has("app") && !world.path("cache/objects").exists());
}

#[test]
fn cleaning_the_cache_does_not_wait_for_a_running_program() {
    let world = World::new();
    let hook = format!(
        "postRunCommands \"{} clean --cache\" \"dub build\"",
        env!("CARGO_BIN_EXE_dubseal")
    );
    bare_app(&world, &hook).dubseal(&["run"]).ok().never_says("Waiting");
}

#[test]
fn files_of_the_users_in_the_caches_folder_stay() {
    let world = World::new();
    let (project, cache) = (bare_app(&world, ""), world.project("cache"));
    let names = [
        "downloads/iso/disc",
        "downloads/git/notes",
        "state/build-log",
        "scratch/idea",
        "scratch/dubseal-master/README.md",
        "scratch/.tmpbackup/notes",
        "scratch/.tmpabcdef",
        "objects/photo-0123456789abcdef0123456789abcdef.jpg",
        "scratch/0123456789abcdef0123456789abcdef.log",
        "downloads/zips/tool-0123456789abcdef0123456789abcdef01234567.zip",
    ];
    for name in names {
        cache.write(name, "mine");
    }
    let_days_pass(&project, 10);
    assert!(compiles(&project, "A", "1K"));
    project.dubseal(&["clean", "--cache", "--older-than", "1d"]).ok();
    project.dubseal(&["clean", "--cache"]).ok();
    let left = run(cache.command("find").args(["-type", "f"])).ok().stdout;
    assert_eq!(left.lines().count(), names.len(), "{left}");
    assert!(names.iter().all(|name| cache.has(name)));
}

#[test]
fn older_than_removes_only_what_was_not_used_since() {
    let world = World::new();
    let project = large_app(&world);
    assert!(compiles(&project, "A", "") && compiles(&project, "B", ""));
    let_days_pass(&project, 10);
    assert!(!compiles(&project, "A", ""));
    project.dubseal(&["clean", "--cache", "--older-than", "1w"]).ok();
    assert!(!compiles(&project, "A", "") && compiles(&project, "B", ""));
    project.dubseal(&["clean", "--cache", "--older-than", "soon"]).exits(2).says("30d");
    project.dubseal(&["clean", "--older-than", "1w"]).exits(2).says("--cache");
}

#[test]
fn over_the_limit_the_least_recently_used_goes_first() {
    let world = World::new();
    let project = large_app(&world);
    for variant in ["A", "B", "A"] {
        compiles(&project, variant, "2900K");
        let_days_pass(&project, 1);
    }
    assert!(compiles(&project, "C", "2900K"));
    assert!(!compiles(&project, "A", "") && !compiles(&project, "C", ""));
    assert!(!steps_run(&project, &["--d-version", "B"]).is_empty());
    run(project.dubseal_command(&["build"]).env("DUBSEAL_CACHE_LIMIT", "much"))
        .exits(2)
        .says("no size");
}
