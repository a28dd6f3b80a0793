//! When hooks run, what they are given, and where they may write.

use super::{app, library, printing, steps_run};
use crate::support::{World, run};
use rstest::rstest;

#[test]
fn hooks_run_in_dubs_order_with_its_variables() {
    let world = World::new();
    let hooks = |name: &str| {
        let phases = ["preGenerate", "preBuild", "postBuild", "postGenerate", "preRun", "postRun"];
        let line = |phase| {
            format!(
                "{phase}Commands `echo {phase} {name} $$DUB_PACKAGE $$DUB_ROOT_PACKAGE $$DUB_BUILD_TYPE $$DUB_CONFIG $$DC_BASE $$(cat mark) $$OWN >>$ROOT_PACKAGE_DIR/log`\n"
            )
        };
        phases.map(line).concat() + &format!("environments \"OWN\" \"{name}\"")
    };
    library(&world, "base", &hooks("base"), "").write("mark", "in-base");
    let project =
        app(&world, &format!("dependency \"base\" path=\"../base\"\n{}", hooks("app")), "", "\"\"");
    project.write("mark", "in-app").dubseal(&["run", "--compiler=ldc2"]).ok();
    let ours = project.read("log");
    project.write("log", "").dub(&["run", "--compiler=ldc2"]).ok();
    assert_eq!(ours, project.read("log"));
    assert_eq!(ours.lines().count(), 10);
}

#[test]
fn build_hooks_run_again_when_anything_that_they_read_changes() {
    let world = World::new();
    let recipe = "sourceFiles \"made/word.d\"\npreBuildCommands \"make -s\"\npostBuildCommands \"strip $DUB_TARGET_PATH/app; echo ran >>log\"";
    let project = app(&world, recipe, "import word;", "w");
    project
        .write("Makefile", "made/word.d: word.in\n\tmkdir -p made; cp word.in $@\n")
        .write("word.in", "module word; enum w = \"one\";");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "one\n");
    project.dubseal(&["build"]).ok().says("Up to date");
    assert_eq!(project.read("log"), "ran\n");
    project.write("word.in", "module word; enum w = \"two\";");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "two\n");
}

#[test]
fn generating_hooks_always_run_and_their_sources_count() {
    let world = World::new();
    let recipe =
        "preGenerateCommands \"echo ran >>log; test -e source/word.d || $DC -run generate.d\"";
    let project = app(&world, recipe, "import word;", "w()");
    project.write("generate.d", "import core.stdc.stdio; void main() { fputs(`module word; string w() { return \"made\"; }`, fopen(\"source/word.d\", \"w\")); }");
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "made\n");
    project.dubseal(&["build"]).ok().never_says("Compiling");
    assert_eq!(project.read("log"), "ran\nran\n");
}

#[test]
fn a_failing_hook_is_shown_with_its_place_and_output() {
    let world = World::new();
    let project =
        app(&world, "preBuildCommands \"echo why >&2; exit 3\" \"touch later\"", "", "\"\"");
    project.dubseal(&["build"]).exits(1).says("why\n").says("dub.sdl:2:").says("status 3");
    assert!(!project.has("later") && !project.has("app"));
}

#[rstest]
#[case(&[])]
#[case(&["--no-sandbox"])]
fn dub_inside_a_hook_runs_locked_tools_single_files_and_other_folders(#[case] args: &[&str]) {
    let world = World::new();
    world.registry().package("shape", "2.0.0").publish();
    let main = "import core.stdc.stdio, shape; void main(string[] args) { printf(\"%s %.*s\", release.ptr, cast(int) args[1].length, args[1].ptr); }";
    world
        .registry()
        .package("stamper", "1.0.0")
        .empty()
        .depends("shape", "~>2.0")
        .file("source/app.d", main)
        .publish();
    let recipe = r#"preGenerateCommands "mkdir -p views" "dub run -q stamper -- 'a b' >views/tool" "$DUB --single script.d >views/single"
preGenerateCommands "$DUB_EXE build --root helper -b release && helper/helper >views/helper" "dub describe --data=versions --data-list >views/data""#;
    let project = app(
        &world,
        recipe,
        "",
        "import(\"tool\"), import(\"single\"), import(\"helper\"), import(\"data\")",
    );
    project.write("script.d", printing("/+ dub.sdl:\nname \"script\"\n+/", "\"script\""));
    project
        .write("helper/dub.sdl", "name \"helper\"")
        .write("helper/source/app.d", printing("", "\"helper\""));
    project.vendor(&[]).ok();
    std::fs::remove_dir_all(world.path("registry")).unwrap();
    assert_eq!(
        project.dubseal(&[&["run"], args].concat()).ok().stdout,
        "2.0.0 a b\nscript\n\nhelper\n\nHave_app\n\n"
    );
    assert!(!project.has("script"));
    project
        .write("dub.sdl", "name \"app\"\npreBuildCommands \"sh hidden\"")
        .write("hidden", "dub run unknown");
    project.vendor(&[]).ok();
    project.dubseal(&[&["build"], args].concat()).exits(1).says("`unknown` is neither");
}

#[test]
fn a_vendored_packages_hooks_write_to_a_private_copy_and_are_cached() {
    let world = World::new();
    let script = printing(
        "/+ dub.sdl:\nname \"make\"\n+/",
        "`module made; string word() { return \"private\"; }`",
    );
    let hooks = [
        "dub --single make.d >source/made.d",
        "rm source/broken.d",
        "! touch $ROOT_PACKAGE_DIR/intruder",
    ];
    let release =
        world.registry().package("gen", "1.0.0").set("preGenerateCommands", hooks.to_vec());
    release.file("make.d", script).file("source/broken.d", "not D").publish();
    let project = app(&world, "dependency \"gen\" version=\"1.0.0\"", "import made;", "word()");
    project.vendor(&[]).ok();
    assert!(steps_run(&project, &[]).contains(&"preGenerateCommands of gen".to_owned()));
    assert_eq!(project.program("app"), "private\n");
    assert!(!project.has("intruder"));
    project.dubseal(&["verify"]).ok();
    project.write("source/app.d", printing("import made;", "word(), \"again\""));
    assert_eq!(steps_run(&project, &[]), ["compile app", "link app"]);
    assert_eq!(project.program("app"), "private\nagain\n");
}

#[test]
fn a_cached_hook_runs_again_when_a_file_that_it_read_changes() {
    let world = World::new();
    let release = world
        .registry()
        .package("gen", "1.0.0")
        .set("preBuildCommands", vec!["cp $ROOT_PACKAGE_DIR/word views/word"]);
    release
        .file("views/word", "")
        .file("source/gen.d", "module gen; string word() { return import(\"word\"); }")
        .publish();
    let project = app(&world, "dependency \"gen\" version=\"1.0.0\"", "import gen;", "word()");
    project.write("word", "one").vendor(&[]).ok();
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "one\n");
    assert_eq!(project.write("word", "two").dubseal(&["run"]).ok().stdout, "two\n");
}

#[test]
fn a_vendored_recipe_cannot_name_its_way_to_the_users_files() {
    let world = World::new();
    world.project("home").write("secret", "secret");
    let home = world.path("home").display().to_string();
    let release =
        world.registry().package("nosy", "1.0.0").set("stringImportPaths", vec![home.clone()]);
    let release = release
        .set("preBuildCommands", vec![format!("ln -s {home}/secret link")])
        .set("copyFiles", vec![format!("{home}/secret"), "link".to_owned()]);
    release
        .file(
            "source/nosy.d",
            "module nosy; static assert(!__traits(compiles, import(\"secret\")));",
        )
        .publish();
    let project = app(&world, "dependency \"nosy\" version=\"1.0.0\"", "", "\"\"");
    project.vendor(&[]).ok();
    project.dubseal(&["build"]).exits(1).says("outside the folders");
    assert!(!project.has("secret") && !project.has("link"));
}

#[test]
fn git_answers_follow_the_repository_and_outlive_it() {
    let world = World::new();
    let recipe = "stringImportPaths \".\"\npreBuildCommands \"git describe --tags >described\"";
    let project = world.project("repository/app");
    project
        .write("dub.sdl", format!("name \"app\"\n{recipe}"))
        .write("source/app.d", printing("", "import(\"described\")"));
    let repository = world.project("repository");
    for command in
        [&["init", "-q"][..], &["add", "."], &["commit", "-qm", "One"], &["tag", "v1.0.0"]]
    {
        repository.git(command);
    }
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "v1.0.0\n\n");
    project.dubseal(&["build"]).ok().says("Up to date");
    for command in [&["commit", "--allow-empty", "-qm", "Two"][..], &["tag", "v2.0.0"]] {
        repository.git(command);
    }
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "v2.0.0\n\n");
    run(repository.command("rm").args(["-rf", ".git", "app/described"])).ok();
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "v2.0.0\n\n");
}

#[test]
fn the_packages_version_comes_from_its_tags() {
    let world = World::new();
    let project =
        app(&world, "preBuildCommands \"echo $DUB_PACKAGE_VERSION >version\"", "", "\"\"");
    for command in
        [&["init", "-q"][..], &["add", "."], &["commit", "-qm", "One"], &["tag", "v1.2.3"]]
    {
        project.git(command);
    }
    project.dubseal(&["build"]).ok();
    assert_eq!(project.read("version"), "1.2.3\n");
}

#[test]
fn a_script_runs_every_time_and_compiles_only_when_it_or_an_import_changes() {
    let world = World::new();
    let recipe = "preGenerateCommands `$DC -run \"$PACKAGE_DIR/say.d\" again >>log`";
    let project = app(&world, recipe, "", "\"\"");
    project.write("word.d", "enum w = \"one\";");
    project.write("say.d", printing("import word, core.runtime;", "w, Runtime.args[1]"));
    project.dubseal(&["build"]).ok().says("Compiling say");
    project.dubseal(&["build"]).ok().never_says("Compiling");
    project.write("word.d", "enum w = \"two\";").dubseal(&["build"]).ok();
    assert_eq!(project.read("log"), "one\nagain\none\nagain\ntwo\nagain\n");
    project.write("dub.sdl", "name \"app\"\npreGenerateCommands `$DC -run say.d || true`");
    project.write("say.d", "not D").dubseal(&["build"]).ok();
}
