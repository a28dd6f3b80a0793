//! Ctrl-C stops the children and leaves nothing half made.

use crate::builds::app;
use crate::support::{Project, World, run};
use rstest::rstest;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;

/// Interrupts dubseal once the program `slow`, which stands in for a real one, has started.
fn interrupt(project: &Project, slow: &str, args: &[&str]) {
    let world = project.world;
    let (bin, alive) = (world.project("bin"), world.path("bin/alive"));
    run(project.command("mkfifo").arg(&alive)).ok();
    bin.write(slow, format!("#!/bin/sh\nexec sleep 600 >{}\n", alive.display()));
    fs::set_permissions(bin.path(slow), fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", bin.dir.display(), std::env::var("PATH").unwrap());
    let mut command = project.dubseal_command(args);
    command.env("PATH", path).env("TMPDIR", world.project("tmp").dir);
    let mut dubseal = command.spawn().unwrap();
    // Opening waits for the program to start, and reading for it to end.
    let mut alive = File::open(alive).unwrap();
    run(project.command("sh").args(["-c", &format!("kill -INT {}", dubseal.id())])).ok();
    assert!(!dubseal.wait().unwrap().success());
    assert_eq!(alive.read(&mut [0]).unwrap(), 0);
    let places = ["tmp", "cache/scratch"].map(|name| world.project(name).dir);
    let mut find = project.command("find");
    let left = run(find.args(places).args(["-mindepth", "1", "!", "-name", "*.lock"])).ok().stdout;
    assert_eq!(left, "");
}

#[rstest]
#[case("ldc2", &["build", "--compiler=ldc2"])]
#[case("work", &["build", "--no-sandbox", "--env=PATH"])]
#[case("work", &["reproduce", "--env=PATH"])]
#[case("work", &["bundle", "-o", "app.tar.gz", "--env=PATH"])]
fn of_a_build(#[case] slow: &str, #[case] args: &[&str]) {
    let world = World::new();
    let project = app(&world, "preBuildCommands \"work\"", "", "\"\"");
    interrupt(&project, slow, args);
    assert!(!project.has("app") && !project.has("app.tar.gz"));
}

#[test]
fn of_a_migrations_check() {
    let world = World::new();
    let project = world.project("old");
    project.write("dsss.conf", "[main.d]\n").write("main.d", "void main() {}");
    interrupt(&project, "ldc2", &["migrate", "--check", "--compiler=ldc2"]);
}

#[test]
fn of_a_fetch_from_git() {
    let world = World::new();
    let url = world.registry().url();
    let recipe = format!("dependency \"lib\" repository=\"git+{url}\" version=\"~main\"");
    let project = app(&world, &recipe, "", "\"\"");
    interrupt(&project, "git", &["vendor", "--registry", &url]);
    assert!(!project.has("dubseal.lock") && !project.has("vendor"));
}
