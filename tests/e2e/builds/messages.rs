//! What builds and runs tell the user.

use super::{app, steps_run};
use crate::support::{World, run};
use std::os::unix::fs::symlink;

#[test]
fn a_compilers_message_has_colour_and_that_compiles_nothing_again() {
    let world = World::new();
    let project = app(&world, "", "deprecated enum old = \"\";", "old");
    let plain = project.dubseal(&["build"]).ok().says("Deprecation: ").never_says("\x1b");
    let last = plain.stderr.lines().last().unwrap();
    let seconds = last.strip_prefix("    Finished app (debug) in ").unwrap();
    seconds.trim_end_matches('s').parse::<f64>().unwrap();

    std::fs::remove_file(project.path("app")).unwrap();
    let coloured = project.dubseal(&["build", "--color=always"]).ok().never_says("Compiling");
    coloured.says("\x1b[1msource/app.d(").says("\x1b[1;36mDeprecation:\x1b[0m");
    assert!(steps_run(&project, &[]).is_empty());
}

#[test]
fn a_crash_is_named_and_a_plain_status_is_not() {
    let world = World::new();
    let project = app(&world, "", "", "");
    let main =
        "import core.stdc.signal; int main(string[] a) { return a.length > 1 ? 139 : raise(11); }";
    project.write("source/app.d", main);
    project.dubseal(&["run"]).exits(139).says("app died of signal 11 (SIGSEGV");
    project.dubseal(&["run", "--", "exit"]).exits(139).never_says("signal");
}

#[test]
fn test_says_what_it_left_out_every_time() {
    let world = World::new();
    let project = app(&world, "subPackage {\nname \"part\"\n}", "unittest { assert(0); }", "\"\"");
    project.write("source/other.d", "module other;");
    for _ in 0..2 {
        let outcome = project.dubseal(&["test"]).ok();
        outcome.says("the tests in the main file source/app.d").says("`dubseal test app:part`");
    }
}

#[test]
fn a_program_that_a_hook_cannot_find_is_named_with_the_remedy() {
    let world = World::new();
    let project = app(&world, "preGenerateCommands \"true && own-tool\"", "", "\"\"");
    let tools = world.project("tools");
    symlink("/bin/true", tools.path("own-tool")).unwrap();
    let path = format!("{}:{}", tools.dir.display(), std::env::var("PATH").unwrap());
    let describe = |args: &[&str]| run(project.dubseal_command(args).env("PATH", &path));
    describe(&["describe"]).exits(1).says("tools/own-tool is on your PATH").says("`--env PATH`");
    describe(&["describe", "--env", "PATH"]).ok();
}

#[test]
fn a_missing_pkg_config_is_reported_once() {
    let world = World::new();
    let project = app(&world, "libs \"m\"", "", "\"\"");
    let tools = world.project("tools");
    for name in ["cc", "ld"] {
        symlink(format!("/usr/bin/{name}"), tools.path(name)).unwrap();
    }
    let outcome = project.dubseal(&["build", "--env", &format!("PATH={}", tools.dir.display())]);
    assert_eq!(outcome.ok().stderr.matches("pkg-config was not found").count(), 1);
    project.dubseal(&["build"]).ok().never_says("pkg-config");
}
