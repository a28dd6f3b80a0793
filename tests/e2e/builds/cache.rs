//! What makes a step run again, and what does not.

use super::{app, bytes, library, ran, steps_run};
use crate::support::{Project, World, run};
use std::fs;

/// `app` imports `base` and not its module `unused`.
fn pair(world: &World) -> (Project<'_>, Project<'_>) {
    let base = library(world, "base", "", "enum word = \"old\";");
    base.write("source/unused.d", "module unused; int number() { return 1; }");
    (app(world, "dependency \"base\" path=\"../base\"", "import base;", "word"), base)
}

/// Changes a file and keeps its size and modification time.
fn edit_quietly(project: &Project, name: &str, from: &str, to: &str) {
    let time = fs::metadata(project.path(name)).unwrap().modified().unwrap();
    project.write(name, project.read(name).replace(from, to));
    fs::File::open(project.path(name)).unwrap().set_modified(time).unwrap();
}

#[test]
fn only_the_packages_that_read_a_file_are_compiled_again() {
    let world = World::new();
    let (project, base) = pair(&world);
    assert_eq!(steps_run(&project, &[]), ["compile base", "compile app", "link app"]);
    assert!(ran(&project.dubseal(&["build", "--json"]).ok().says("Up to date")).is_empty());
    edit_quietly(&base, "source/unused.d", "1", "2");
    assert_eq!(steps_run(&project, &[]), ["compile base", "link app"]);
    edit_quietly(&base, "source/base.d", "old", "new");
    project
        .dubseal(&["build", "--explain"])
        .ok()
        .says("compile app: ")
        .says("base/source/base.d changed");
    assert_eq!(project.program("app"), "new\n");
    edit_quietly(&base, "source/base.d", "new", "old");
    assert_eq!(steps_run(&project, &[]), [""; 0]);
    assert_eq!(project.program("app"), "old\n");
    assert_eq!(steps_run(&project, &["--force"]).len(), 3);
}

#[test]
fn explain_names_a_changed_flag_a_new_source_and_a_variable() {
    let world = World::new();
    let project = app(&world, "", "", "\"\"");
    project
        .dubseal(&["build", "--explain"])
        .ok()
        .says("compile app: the cache has no result for it");
    project
        .dubseal(&["build", "--explain", "--d-version", "Extra"])
        .ok()
        .says("the command changed (+-d-version=Extra)");
    project
        .dubseal(&["build", "--explain", "--d-version", "Extra", "--env", "A=b"])
        .ok()
        .says("the environment changed (+A=b)");
    project.write("source/more.d", "module more;");
    project.dubseal(&["build", "--explain"]).ok().says("source/more.d is new");
}

#[test]
fn a_new_file_that_hides_or_satisfies_an_import_is_noticed() {
    let world = World::new();
    world
        .project("app")
        .write("late/word.d", "module word; enum w = \"late\";")
        .write("early/keep.d", "")
        .write("views/keep", "");
    let imports = "import word; static if (__traits(compiles, import(\"extra\"))) enum e = import(\"extra\"); else enum e = \"none\";";
    let project = app(&world, "importPaths \"early\" \"late\"", imports, "w, e");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "late\nnone\n");
    project.write("early/word.d", "module word; enum w = \"early\";");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "early\nnone\n");
    project.write("views/extra", "extra");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "early\nextra\n");
    edit_quietly(&project, "views/extra", "extra", "other");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "early\nother\n");
}

#[test]
fn a_changed_or_newly_preferred_library_is_linked_again() {
    let world = World::new();
    let native = world.project("native");
    let make = |dir: &str, word: &str| {
        native
            .write("word.c", format!("const char *word(void) {{ return \"{word}\"; }}"))
            .write(&format!("{dir}/keep"), "");
        run(native
            .command("sh")
            .args(["-c", &format!("cc -c word.c && ar rcs {dir}/libword.a word.o")]))
        .ok();
    };
    make("second", "one");
    native.write("first/keep", "");
    let recipe =
        format!("libs \"word\"\nlflags \"-L{0}/first\" \"-L{0}/second\"", native.dir.display());
    let project = app(&world, &recipe, "extern (C) immutable(char)* word();", "word()[0 .. 3]");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "one\n");
    make("second", "two");
    assert_eq!(project.dubseal(&["run"]).ok().never_says("Compiling").stdout, "two\n");
    make("first", "new");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "new\n");
}

#[test]
fn a_checkout_elsewhere_builds_from_the_cache_alone() {
    let world = World::new();
    let (project, base) = pair(&world);
    let copy = world.project("far/away/renamed");
    copy.fill(&project.dir);
    world.project("far/away/base").fill(&base.dir);
    project.dubseal(&["build"]).ok();
    assert_eq!(steps_run(&copy, &[]), [""; 0]);
    assert_eq!(bytes(&copy, "app"), bytes(&project, "app"));
}

#[test]
fn a_missing_or_altered_output_is_put_back() {
    let world = World::new();
    let project = app(&world, "stringImportPaths \".\"", "", "\"whole\"");
    project.dubseal(&["build"]).ok();
    project.write("app", "altered");
    assert_eq!(steps_run(&project, &[]), [""; 0]);
    assert_eq!(project.program("app"), "whole\n");
}

#[test]
fn every_damaged_part_of_the_cache_is_made_again() {
    let world = World::new();
    let (project, _) = pair(&world);
    project.dubseal(&["build"]).ok();
    let whole = bytes(&project, "app");
    for area in ["objects", "steps", "state"] {
        let damage = "find \"$0\" -type f -exec sh -c 'printf XXXX | dd of=\"$0\" bs=1 seek=90 conv=notrunc 2>/dev/null' {} ';'";
        run(project.command("sh").args(["-c", damage]).arg(world.path("cache").join(area))).ok();
        fs::remove_file(project.path("app")).unwrap();
        let outcome = project.dubseal(&["build", "--explain"]).ok();
        assert_eq!(
            outcome.stderr.contains("damaged"),
            area != "state",
            "{area}: {}",
            outcome.stderr
        );
        assert_eq!(bytes(&project, "app"), whole);
    }
}

#[test]
fn concurrent_builds_share_the_cache() {
    let world = World::new();
    let (project, _) = pair(&world);
    let twin = world.project("twin");
    twin.fill(&project.dir);
    let builds: Vec<_> = [&project, &project, &twin, &twin]
        .map(|one| one.dubseal_command(&["build", "-q"]).spawn().unwrap())
        .into();
    assert!(builds.into_iter().all(|mut build| build.wait().unwrap().success()));
    assert_eq!(bytes(&project, "app"), bytes(&twin, "app"));
    assert_eq!(twin.program("app"), "old\n");
}

#[rstest::rstest]
#[case("INT", &[])]
#[case("KILL", &[])]
#[case("TERM", &["--no-sandbox"])]
fn a_signal_stops_the_children_and_the_next_build_succeeds(
    #[case] signal: &str,
    #[case] args: &[&str],
) {
    use std::io::Read;
    let world = World::new();
    let project = app(
        &world,
        "preBuildCommands \"if [ -p alive ]; then sleep 600 >alive; fi\"",
        "",
        "\"after\"",
    );
    run(project.command("mkfifo").arg("alive")).ok();
    let mut build = project.dubseal_command(&[&["build", "-q"], args].concat()).spawn().unwrap();
    // Opening waits for the hook to start, and reading for it to end.
    let mut alive = fs::File::open(project.path("alive")).unwrap();
    run(project.command("sh").args(["-c", &format!("kill -{signal} {}", build.id())])).ok();
    assert!(!build.wait().unwrap().success());
    assert_eq!(alive.read(&mut [0]).unwrap(), 0);
    fs::remove_file(project.path("alive")).unwrap();
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "after\n");
}
