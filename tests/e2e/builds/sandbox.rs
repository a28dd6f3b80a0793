//! What a step can see, and that the bytes do not depend on the rest.

use super::{app, bytes, printing};
use crate::support::{World, run};
use rstest::rstest;

#[rstest]
#[case("ldc2")]
#[case("gdc")]
fn the_bytes_do_not_depend_on_path_home_cache_zone_or_jobs(#[case] compiler: &str) {
    let build = |folder: &str, zone: &str, jobs: &str| {
        let world = World::new();
        world
            .registry()
            .package("tide", "1.0.0")
            .file("source/place.d", "module place; string place_() { return __FILE_FULL_PATH__; }")
            .publish();
        let project = world.project(folder);
        project.write("dub.sdl", "name \"app\"\ndependency \"tide\" version=\"~>1.0\"");
        project.write(
            "source/app.d",
            printing("import place;", "place_(), __FILE_FULL_PATH__, __TIMESTAMP__"),
        );
        project.vendor(&[]).ok();
        std::fs::remove_dir_all(world.path("registry")).unwrap();
        run(project
            .dubseal_command(&["build", "--compiler", compiler, "-j", jobs])
            .env("TZ", zone))
        .ok();
        (project.program("app"), bytes(&project, "app"))
    };
    let (first, second) =
        (build("one", "Asia/Tokyo", "1"), build("two/é $(x) 'q\"", "America/Lima", "4"));
    assert_eq!(
        first.0,
        "/dubseal/deps/tide-1.0.0/tide/source/place.d\n/dubseal/src/app/source/app.d\nTue Jan  1 00:00:00 1980\n"
    );
    assert!(first == second);
}

#[test]
fn source_date_epoch_is_the_callers() {
    let world = World::new();
    let project = app(&world, "", "", "__DATE__");
    assert_eq!(
        run(project.dubseal_command(&["run"]).env("SOURCE_DATE_EPOCH", "1700000000")).ok().stdout,
        "Nov 14 2023\n"
    );
    run(project.dubseal_command(&["run"]).env("SOURCE_DATE_EPOCH", "soon"))
        .exits(2)
        .says("SOURCE_DATE_EPOCH");
}

#[test]
fn a_step_has_no_network_no_home_no_other_files_and_fixed_addresses() {
    let world = World::new();
    world.project("home").write("secret", "");
    let script = format!(
        "test ! -e {0}/home/secret && test ! -e {0}/cache && test -z \"$(ls -A $HOME)$SECRET\" \
         && test \"$(tail -n +3 /proc/net/dev | cut -d: -f1 | tr -d ' ' | grep -c '^e')\" = 0 \
         && ! touch /usr/written /written && cat /proc/self/personality >personality && readlink /proc/self/ns/net >network",
        world.path("").display()
    );
    let project = app(&world, "preBuildCommands \"sh check\"", "", "\"\"");
    project.write("check", script);
    run(project.dubseal_command(&["build"]).env("SECRET", "x")).ok();
    assert_eq!(project.read("personality"), "00240000\n");
    assert_ne!(
        project.read("network").trim(),
        std::fs::read_link("/proc/self/ns/net").unwrap().to_str().unwrap()
    );
}

#[test]
fn a_variable_that_a_recipe_needs_is_named_and_can_be_passed() {
    let world = World::new();
    world.project("texts").write("word", "passed");
    let project = app(&world, "stringImportPaths \"$TEXTS\"", "", "import(\"word\")");
    let with_variable =
        |args: &[&str]| run(project.dubseal_command(args).env("TEXTS", world.path("texts")));
    with_variable(&["run"]).exits(1).says("dub.sdl:2:").says("--env TEXTS");
    assert_eq!(with_variable(&["run", "--env", "TEXTS"]).ok().stdout, "passed\n");
    project.dubseal(&["run", "--env", "TEXTS"]).exits(2).says("not set");
    project.write("dub.sdl", "name \"app\"\npreBuildCommands \"test -n \\\"$$TEXTS\\\"\"");
    with_variable(&["build"]).exits(1).says("--env TEXTS");
}

#[test]
fn dflags_count_only_when_passed() {
    let world = World::new();
    let project =
        app(&world, "", "version (Loud) enum v = \"loud\"; else enum v = \"quiet\";", "v");
    let with_flags =
        |args: &[&str]| run(project.dubseal_command(args).env("DFLAGS", "-d-version=Loud")).ok();
    assert_eq!(with_flags(&["run"]).says("--env DFLAGS").stdout, "quiet\n");
    assert_eq!(with_flags(&["run", "--env", "DFLAGS"]).stdout, "loud\n");
}

#[rstest]
#[case("ldc2")]
#[case("gdc")]
fn messages_name_files_that_open_from_where_the_user_is(#[case] compiler: &str) {
    let world = World::new();
    world
        .registry()
        .package("bad", "1.0.0")
        .file("source/bad.d", "module bad;\nint broken() { return missing; }")
        .publish();
    let project = app(&world, "", "int own() { return missing; }", "\"\"");
    let named = || {
        let outcome =
            world.project("").dubseal(&["build", "--root", "app", "--compiler", compiler]).exits(1);
        let line = outcome.stderr.lines().find(|line| line.contains("missing")).unwrap().to_owned();
        world.path(line.split(['(', ':']).next().unwrap())
    };
    assert_eq!(named(), project.path("source/app.d"));
    app(&world, "dependency \"bad\" version=\"1.0.0\"", "", "\"\"").vendor(&[]).ok();
    assert!(std::fs::read_to_string(named()).unwrap().starts_with("module bad;"));
}

#[test]
fn an_archive_that_does_not_match_the_lock_stops_even_a_finished_build() {
    let world = World::new();
    world.registry().package("tide", "1.0.0").publish();
    let project = app(&world, "dependency \"tide\" version=\"1.0.0\"", "import tide;", "release");
    project.dubseal(&["build"]).exits(1).says("dubseal vendor");
    project.vendor(&[]).ok();
    let lock = project.read("dubseal.lock");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "1.0.0\n");
    let mut archive = bytes(&project, "vendor/tide-1.0.0.tar.gz");
    archive[40] ^= 1;
    project.write("vendor/tide-1.0.0.tar.gz", archive);
    project.dubseal(&["build"]).exits(1).says("tide-1.0.0.tar.gz");
    assert_eq!(project.read("dubseal.lock"), lock);
}

#[test]
fn without_bubblewrap_the_error_offers_no_sandbox_which_says_so() {
    let world = World::new();
    let project =
        app(&world, "preBuildCommands \"echo \\\"[$$SECRET]\\\" $$TZ >seen\"", "", "\"open\"");
    let tools = world.project("tools");
    let build = |args: &[&str]| {
        let args = [&["build", "--json", "--compiler", "/usr/bin/ldc2"], args].concat();
        run(project.dubseal_command(&args).env("PATH", &tools.dir).env("SECRET", "x"))
    };
    build(&[]).exits(1).says("install bubblewrap").says("--no-sandbox");
    assert_eq!(build(&["--no-sandbox"]).ok().says("without a sandbox").json()["sandboxed"], false);
    build(&["--no-sandbox"]).ok().says("without a sandbox");
    assert_eq!(
        (project.read("seen"), project.program("app")),
        ("[] UTC\n".into(), "open\n".into())
    );
}

#[test]
fn where_user_namespaces_are_forbidden_the_error_says_how_to_allow_them() {
    let world = World::new();
    let project = app(&world, "", "", "\"\"");
    // The limit holds only inside the namespace that this test makes for it.
    let script = "echo 0 >/proc/sys/user/max_user_namespaces && exec \"$0\" build";
    let outcome = run(project.command("unshare").args([
        "-r",
        "sh",
        "-c",
        script,
        env!("CARGO_BIN_EXE_dubseal"),
    ]));
    outcome.exits(1).says("AppArmor").says("--no-sandbox");
}

#[test]
fn without_the_sandbox_gdc_still_maps_paths() {
    let build = |folder: &str| {
        let world = World::new();
        let project = world.project(folder);
        project.write("dub.sdl", "name \"app\"").write("source/app.d", printing("", "\"\""));
        project.dubseal(&["build", "--no-sandbox", "--compiler", "gdc"]).ok();
        bytes(&project, "app")
    };
    assert!(build("one") == build("two/deeper"));
}
