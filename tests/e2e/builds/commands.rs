//! `run`, `test`, `describe`, `install` and `clean`.

use super::{app, library, printing};
use crate::support::{World, run};
use rstest::rstest;

#[test]
fn run_passes_on_arguments_variables_folder_and_status() {
    let world = World::new();
    let project = app(
        &world,
        "workingDirectory \"work\"\nrunEnvironments \"OWN\" \"$PACKAGE_DIR\"\npostRunCommands \"echo $DUB_TARGET_EXIT_STATUS >status\"",
        "",
        "",
    );
    let main = "import core.stdc.stdio, core.stdc.stdlib; int main(string[] args) { fopen(\"here\", \"w\"); \
        printf(\"%.*s %s %s\", cast(int) args[1].length, args[1].ptr, getenv(\"OWN\"), getenv(\"USERS\")); return 7; }";
    project.write("source/app.d", main);
    let outcome =
        run(project.dubseal_command(&["run", "--", "-a b"]).env("USERS", "kept")).exits(7);
    assert_eq!(outcome.stdout, format!("-a b {} kept", project.dir.display()));
    assert!(project.has("work/here"));
    assert_eq!(project.read("status"), "7\n");
}

#[test]
fn a_single_file_and_a_sub_package_can_be_named() {
    let world = World::new();
    let project = library(&world, "base", "subPackage \"cli\"", "enum word = \"word\";");
    project
        .write("cli/dub.sdl", "name \"cli\"\ndependency \"base\" path=\"..\"")
        .write("cli/source/app.d", printing("import base;", "word"));
    project.write(
        "script.d",
        printing(
            "#!/usr/bin/env dub\n/+ dub.sdl:\ndependency \"base\" path=\".\"\n+/\nimport base;",
            "word",
        ),
    );
    assert_eq!(project.dubseal(&["run", ":cli"]).ok().stdout, "word\n");
    assert!(project.has("cli/base_cli"));
    assert_eq!(project.dubseal(&["run", "--single", "script.d"]).ok().stdout, "word\n");
    project.dubseal(&["run", ":gui"]).exits(2).says("it has :cli");
    project.dubseal(&["run"]).exits(2).says("no program");
    project.dubseal(&["build", "-c", "other"]).exits(2).says("it has library");
    project.dubseal(&["build", "-b", "quick"]).exits(2).says("unknown build type");
}

#[rstest]
#[case("ldc2", "")]
#[case("gdc", "")]
#[case("ldc2", "buildOptions \"betterC\"")]
fn test_runs_the_roots_unit_tests_without_its_main(#[case] compiler: &str, #[case] recipe: &str) {
    let world = World::new();
    library(&world, "base", recipe, "unittest { assert(0); }");
    let project =
        app(&world, &format!("dependency \"base\" path=\"../base\"\n{recipe}"), "", "\"main\"");
    project.write("source/sums.d", "module maths.sums; unittest { import core.stdc.stdio; puts(\"tested\"); assert(1 + 1 == 2); }");
    let outcome = project.dubseal(&["test", "--compiler", compiler]).ok().prints("tested\n");
    assert!(!outcome.stdout.contains("main") && project.has("app-test-library"));
    project.write("source/sums.d", "module maths.sums; unittest { assert(1 + 1 == 3); }");
    project.dubseal(&["test", "--compiler", compiler]).exits(1);
}

#[test]
fn a_test_runner_package_finds_the_modules() {
    let world = World::new();
    let runner = "version (unittest) shared static this() { import dub_test_root, core.stdc.stdio; static foreach (m; allModules) puts(m.stringof); }";
    library(&world, "runner", "targetType \"sourceLibrary\"", runner);
    let project = library(
        &world,
        "base",
        "configuration \"library\" {\n}\nconfiguration \"unittest\" {\ndependency \"runner\" path=\"../runner\"\n}",
        "",
    );
    project.dubseal(&["test"]).ok().prints("module base\n");
}

#[test]
fn describe_prints_single_settings() {
    let world = World::new();
    let project = app(&world, "versions \"Wet\"", "", "\"\"");
    let flags = project
        .dubseal(&["describe", "--compiler=ldc2", "--data", "versions,import-paths"])
        .ok()
        .stdout;
    assert_eq!(
        flags,
        format!("-d-version=Wet -d-version=Have_app -I{}\n", project.path("source").display())
    );
    assert_eq!(
        project.dubseal(&["describe", "--data", "target-name", "--data-list"]).ok().stdout,
        "app\n"
    );
    project.dubseal(&["describe", "--data", "nothing"]).exits(2);
}

const SUITE: &str = r#"
name "suite"
targetType "none"
dependency ":tool" version="*"
dependency ":demo" version="*"
dependency ":core" version="*"
x:postInstallCommands "mkdir -p $DOC_PREFIX && cp NOTES $DOC_PREFIX/ && ln -s $BIN_PREFIX/tool $BIN_PREFIX/alias"
x:preCleanCommands "test -e tool && touch cleaned"
subPackage {
    name "tool"
    targetName "tool"
    targetType "executable"
    sourceFiles "tool.d"
}
subPackage {
    name "demo"
    targetName "demo"
    targetType "executable"
    sourceFiles "tool.d"
    x:noInstall true
}
subPackage {
    name "core"
    targetName "core"
    sourcePaths "lib"
    copyFiles "lib/table"
}
"#;

#[test]
fn install_writes_programs_libraries_imports_and_hooks_files_with_a_manifest() {
    let world = World::new();
    let project = world.project("suite");
    project
        .write("dub.sdl", SUITE)
        .write("tool.d", printing("", "\"tool\""))
        .write("lib/x.d", "module suite.parts;")
        .write("NOTES", "notes")
        .write("lib/table", "");
    let installed = project
        .dubseal(&["install", "--prefix", "/opt/suite", "--destdir", "../stage", "--json"])
        .ok()
        .json();
    let staged = world.project("stage/opt/suite");
    let expected =
        ["bin/alias", "bin/tool", "include/d/suite/parts.d", "lib/libcore.a", "share/doc/NOTES"];
    assert_eq!(
        staged.read("share/dubseal/suite.manifest"),
        expected.map(|name| format!("/opt/suite/{name}\n")).concat()
    );
    assert_eq!(installed["files"].as_array().unwrap().len(), expected.len());
    assert!(expected.iter().all(|name| staged.has(name)));
    assert_eq!(staged.program("bin/tool"), "tool\n");
    assert_eq!(staged.path("bin/alias").read_link().unwrap().to_str(), Some("/opt/suite/bin/tool"));

    project.dubseal(&["clean"]).ok();
    assert!(
        ["tool", "demo", "libcore.a", "table", ".dubseal/outputs.json"]
            .iter()
            .all(|name| !project.has(name))
    );
    assert!(["cleaned", "tool.d", "NOTES", "lib/table"].iter().all(|name| project.has(name)));
}

#[test]
fn cleaning_the_cache_leaves_other_files_in_its_folder() {
    let world = World::new();
    let project = app(&world, "", "", "\"\"");
    project.dubseal(&["build"]).ok();
    world.project("cache").write("mine", "");
    project.dubseal(&["clean", "--cache"]).ok();
    assert_eq!(std::fs::read_dir(world.path("cache")).unwrap().count(), 1);
    project.dubseal(&["build"]).ok().says("Compiling");
}

#[test]
fn tests_in_a_lone_main_file_run_and_find_their_data() {
    let world = World::new();
    let test = "unittest { import core.stdc.stdio; assert(fopen(__FILE_FULL_PATH__, \"r\")); puts(\"found\"); }";
    let project = app(&world, "", test, "\"\"");
    project.dubseal(&["test"]).ok().prints("found\n");
    project.dubseal(&["test"]).ok().says("Up to date").prints("found\n");
}

#[test]
fn the_projects_dub_settings_give_defaults() {
    let world = World::new();
    let project =
        app(&world, "versions \"$CHOSEN\"", "version (GNU) version (Set) enum v = \"both\";", "v");
    project.write(
        "dub.settings.json",
        r#"{"defaultCompiler": "gdc", "defaultEnvironments": {"CHOSEN": "Set"}}"#,
    );
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "both\n");
    project.write("dub.settings.json", r#"{"defaultCompiler": "./ldc2"}"#);
    project.dubseal(&["build"]).exits(2).says("--compiler");
}

#[test]
fn a_packagers_dub_command_line_works_as_it_is() {
    let world = World::new();
    let project = app(&world, "", "", "\"packaged\"");
    let line = "build --build=release --compiler=ldc2 --skip-registry=all --cache=local --nodeps --parallel -y -n";
    project.dubseal(&line.split(' ').collect::<Vec<_>>()).ok();
    assert_eq!(project.program("app"), "packaged\n");
}
