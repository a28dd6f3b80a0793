//! The forms of dub's command line, typed at dubseal.

use super::{app, bare_app, library, printing, steps_run};
use crate::support::{World, run};
use std::fs::File;

/// A script that prints its first argument.
const SCRIPT: &str = "#!/usr/bin/env dub\n/+ dub.sdl:\n+/\nimport core.stdc.stdio;\n\
    void main(string[] args) { printf(\"%.*s\", cast(int) args[1].length, args[1].ptr); }\n";

#[test]
fn without_a_command_the_project_runs_from_any_folder_in_it() {
    let world = World::new();
    let project = app(&world, "", "", "\"ran\"");
    assert_eq!(project.dubseal(&[]).ok().stdout, "ran\n");
    project.dubseal(&["-q", "--", "build"]).ok().prints("ran\n").never_says("Running");
    let inner = world.project("app/source");
    inner.dubseal(&["run"]).ok().says("Up to date").prints("ran\n");
    inner.dubseal(&["--root", ".", "build"]).exits(2).says("has no dub.json");
    project.dubseal(&["-b", "plain", "--compiler", "ldc2", "build"]).ok().says("app (plain)");
    world.project("empty").dubseal(&[]).ok().prints("Commands:\n  build ");
}

#[test]
fn dubs_common_options_go_with_every_command_that_it_has() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let (project, registry) = (bare_app(&world, ""), world.registry().url());
    let inner = world.project("app/source");
    let lines = [
        "add lib --cache=local",
        "upgrade --force-remove",
        "remove -n lib",
        "fetch --recursive lib",
        "clean",
        "convert -f json",
    ];
    for line in lines {
        let common = ["--skip-registry=all", "--registry", &registry, "--color=off"];
        inner.dubseal(&line.split(' ').chain(common).collect::<Vec<_>>()).ok();
    }
    assert!(project.has("dub.json"));
    inner.dubseal(&["normalize"]).ok().prints("\"app\"");
    project.dubseal(&["build", "lib@2.0.0"]).exits(2).says("the lock has lib 1.0.0");
    project.dubseal(&["describe", "lib@~>1.0"]).ok();
}

#[test]
fn options_take_what_the_variables_of_a_script_hold() {
    let world = World::new();
    let project = app(&world, "", "", "\"ran\"");
    project.dubseal(&["build", "-b", "", "-c", ""]).ok().says("app (debug)");
    project.dubseal(&["--force=false", "build"]).ok().says("Up to date");
    project.dubseal(&["build", "--force=true"]).ok().says("Compiling app");
    project.dubseal(&["--", "--force=false"]).ok().says("Running app --force=false");
    project.dubseal(&["build", "--config=false"]).exits(2).says("no configuration `false`");
}

#[test]
fn a_tool_outside_a_project_gets_advice() {
    let world = World::new();
    let (folder, registry) = (world.project("empty"), world.registry().url());
    for command in ["fetch", "run"] {
        folder.dubseal(&[command, "tool", "--registry", &registry]).exits(2).says("dubseal init");
    }
}

#[test]
fn a_script_gets_its_arguments_and_leaves_nothing_beside_it() {
    let world = World::new();
    let folder = world.project("scripts");
    folder.write("say.d", SCRIPT).write("plain", SCRIPT);
    for name in ["say.d", "say", "./plain"] {
        let outcome = folder.dubseal(&[name, "--help"]).ok();
        assert_eq!((outcome.stdout.as_str(), outcome.stderr.as_str()), ("--help", ""));
    }
    let input = File::open(folder.path("say.d")).unwrap();
    assert_eq!(run(folder.dubseal_command(&["-", "piped"]).stdin(input)).ok().stdout, "piped");
    assert_eq!(std::fs::read_dir(&folder.dir).unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn a_program_gets_an_argument_that_is_not_utf8() {
    use std::os::unix::ffi::OsStrExt;
    let world = World::new();
    let folder = world.project("scripts");
    folder.write("last.d", "/+ dub.sdl: +/ int main(string[] args) { return args[1][$ - 1]; }");
    let latin1 = std::ffi::OsStr::from_bytes(b"caf\xe9");
    run(folder.dubseal_command(&["last.d"]).arg(latin1)).exits(0xe9);
}

#[test]
fn a_script_with_a_dependency_names_the_command_that_vendors_it() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let folder = world.project("scripts");
    folder.write("say.d", SCRIPT.replace("+/", "dependency \"lib\" version=\"1.0.0\"\n+/"));
    folder.dubseal(&["say.d"]).exits(1).says("`dubseal vendor --root say.d`");
    folder.vendor(&["--root", "say.d"]).ok();
    folder.dubseal(&["say.d", "word"]).ok().prints("word");
    std::fs::remove_dir_all(folder.path("say.vendor")).unwrap();
    folder.dubseal(&["say.d"]).exits(1).says("`dubseal vendor --root say.d` restores it");
}

#[test]
fn a_script_finds_the_files_beside_it_by_its_own_path() {
    let world = World::new();
    let script = "/+ dub.sdl: +/ import core.stdc.stdio;\n\
        void main() { assert(fopen(__FILE_FULL_PATH__ ~ \".out\", \"w\")); }";
    let folder = world.project("scripts");
    folder.write("make.d", script).dubseal(&["make.d"]).ok();
    assert!(folder.has("make.d.out"));
}

#[test]
fn a_vendored_hook_pipes_a_script_to_dub_and_is_cached() {
    let world = World::new();
    let script =
        "/+ dub.sdl: +/ import core.stdc.stdio; void main() { puts(\"enum word = `made`;\"); }";
    let hook = vec!["cat make.txt | $DUB - >source/made.d"];
    let release = world.registry().package("base", "1.0.0").set("preGenerateCommands", hook);
    release.file("make.txt", script).publish();
    let project = app(&world, "dependency \"base\" version=\"1.0.0\"", "import made;", "word");
    project.vendor(&[]).ok();
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "made\n");
    project.write("source/app.d", printing("import made;", "word, word"));
    assert_eq!(steps_run(&project, &[]), ["compile app", "link app"]);
}

#[test]
fn combined_compiles_once_and_dest_moves_the_target() {
    let world = World::new();
    library(&world, "base", "", "string word() { return \"word\"; }");
    let recipe = "dependency \"base\" path=\"../base\"\ntargetPath \"bin\"";
    let project = app(&world, recipe, "import base;", "word");
    assert_eq!(
        steps_run(&project, &["--combined", "--dest", "../out"]),
        ["compile app", "link app"]
    );
    assert_eq!(world.project("out").program("bin/app"), "word\n");
    assert!(
        project.read(".dubseal/app-application-debug.intoto.json").contains("\"combined\": true")
    );
    project.dubseal(&["run", "--combined", "--temp-build"]).ok().prints("word\n");
    assert!(!project.has("bin"));
}

#[test]
fn a_source_library_names_the_commands_that_compile_it() {
    let world = World::new();
    let project = library(&world, "base", "targetType \"sourceLibrary\"", "unittest {}");
    project.dubseal(&["build"]).exits(1).says("`dubseal test`").says("-b syntax");
    project.dubseal(&["test"]).ok();
    project.dubseal(&["build", "-b", "syntax"]).ok();
}

#[test]
fn tests_take_their_main_from_a_file() {
    let world = World::new();
    let project = library(&world, "base", "", "");
    let main = "import dub_test_root, core.stdc.stdio; void main() { puts(allModules.stringof); }";
    project.write("extra/own.d", main);
    project.dubseal(&["test", "--main-file", "extra/own.d"]).ok().prints("module base");
    for file in ["extra/own.d", "../base/extra/own.d"] {
        let outside = world.project("outside");
        outside
            .dubseal(&["test", "--root=../base", "--main-file", file])
            .ok()
            .prints("module base");
    }
    world.project("base/extra").dubseal(&["test", "--main-file=own.d"]).ok().prints("module base");
    project.dubseal(&["test", "--main-file", "absent.d"]).exits(2).says("absent.d");
}

#[test]
fn describe_gives_the_projects_folder_where_the_recipe_names_no_working_directory() {
    for (recipe, folder) in [("", "app"), ("workingDirectory \"source\"", "app/source")] {
        let world = World::new();
        let project = app(&world, recipe, "", "\"word\"");
        let listed = project.dubseal(&["describe", "--data=working-directory", "--data-list"]).ok();
        assert_eq!(listed.stdout, format!("{}\n", world.path(folder).display()));
    }
}

#[test]
fn describe_and_export_give_the_real_paths() {
    let world = World::new();
    library(&world, "base", "", "enum word = \"word\";");
    let project = app(&world, "dependency \"base\" path=\"../base\"", "import base;", "word");
    let [own, other] =
        ["app/source", "base/source"].map(|dir| world.path(dir).display().to_string());
    let listed = project.dubseal(&["describe", "--import-paths"]).ok().stdout;
    assert_eq!(listed, format!("{own}\n{other}\n"));
    let flags = project.dubseal(&["describe", "--data=import-paths", "--data-0"]).ok().stdout;
    assert_eq!(flags, format!("-I{own}\0-I{other}"));
    let asked = ["describe", "--data=configs, linker-files", "--data-list", "-bplain", "-bdebug"];
    let library = world.path("base/libbase.a").display().to_string();
    assert_eq!(project.dubseal(&asked).ok().stdout, format!("application\nlibrary\n\n{library}\n"));

    for _ in 0..2 {
        project.dubseal(&["export", "compile-commands", "-o", "compile_commands.json"]).ok();
    }
    let entries = project.dubseal(&["export", "compile-commands"]).ok().json();
    assert_eq!(entries[0]["file"], format!("{own}/app.d"));
    assert_eq!(entries[1]["file"], format!("{other}/base.d"));
    let words: Vec<String> = serde_json::from_value(entries[0]["arguments"].clone()).unwrap();
    let directory = entries[0]["directory"].as_str().unwrap();
    run(project.command(&words[0]).args(&words[1..]).current_dir(directory)).ok();
}

#[test]
fn the_debugger_finds_a_dependencys_source() {
    let world = World::new();
    library(&world, "base", "", "string word()\n{\n    return \"marker\";\n}");
    let project = app(&world, "dependency \"base\" path=\"../base\"", "import base;", "word");
    let debugger = "gdb -nx -batch -ex 'list base.d:4' -ex 'show args'";
    let outcome = project.dubseal(&["debug", "--debugger", debugger, "--", "given"]).ok();
    outcome.prints("return \"marker\"").prints("\"given\"");
}

#[test]
fn what_is_not_supported_says_what_to_use() {
    let world = World::new();
    let project = world.project("any");
    project.dubseal(&["build", "--release"]).exits(2).says("`-b release`");
    project.dubseal(&["--rdmd"]).exits(2).says("--temp-build");
    project.dubseal(&["generate", "cmake"]).exits(2).says("export compile-commands");
    project.dubseal(&["add-local", "."]).exits(2).says("`path`");
    project.dubseal(&["build", "--annotate"]).exits(2).says("dubseal describe");
    project.dubseal(&["upgrade", "--annotate"]).exits(2).says("`--dry-run`");
    project.dubseal(&["--annotate", "upgrade"]).exits(2).says("`--dry-run`");
    project.dubseal(&["biuld"]).exits(2).says("'build'");
    let help = project.dubseal(&["describe", "--help"]).ok().prints("--config").stdout;
    assert!(!help.contains("--jobs"), "{help}");
}

#[test]
fn clean_needs_no_lock_unless_it_has_hooks_to_run() {
    let world = World::new();
    let project = app(&world, "", "", "\"\"");
    project.dubseal(&["build"]).ok();
    let recipe = "name \"app\"\ndependency \"unlocked\" version=\"1.0.0\"\n";
    project.write("dub.sdl", format!("{recipe}x:preCleanCommands \"true\""));
    project.dubseal(&["clean"]).says("dubseal vendor");
    assert!(project.has("app"));
    project.write("dub.sdl", recipe).dubseal(&["clean"]).ok().says("Removed app");
    assert!(!project.has("app"));
}

#[test]
fn a_gathered_package_gets_its_copies_beside_its_own_target() {
    let world = World::new();
    let project = app(&world, "targetType \"executable\"\ncopyFiles \"data/table\"", "", "\"\"");
    project.write("data/table", "");
    let suite = world.project("suite");
    suite.write(
        "dub.sdl",
        "name \"suite\"\ntargetType \"none\"\ndependency \"app\" path=\"../app\"",
    );
    suite.dubseal(&["build"]).ok();
    assert!(project.has("table") && !suite.has("table"));
}

#[rstest::rstest]
fn a_default_configuration_named_unittest_builds_the_test_runner(
    #[values("sourceLibrary", "library")] kind: &str,
) {
    let world = World::new();
    let recipe = format!("targetType \"{kind}\"\nconfiguration \"unittest\" {{\n}}");
    let project = super::library(&world, "lib", &recipe, "");
    project.dubseal(&["build"]).ok();
    assert!(project.has("lib-test-unittest"));
    assert_eq!(project.dubseal(&["describe"]).ok().json()["configuration"], "unittest");
    project.dubseal(&["install", "-b", "debug", "--prefix", "../usr"]).ok();
    assert!(project.has("../usr/include/d/lib.d") && !project.has("../usr/bin"));
}
