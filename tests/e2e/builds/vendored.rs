//! What a vendored package can and cannot do to the project.

use super::{app, bare_app, library};
use crate::support::{Project, World};
use rstest::rstest;
use serde_json::json;

const USES_LIB: &str = "dependency \"lib\" version=\"1.0.0\"";

fn user_of_lib(world: &World) -> Project<'_> {
    let project = bare_app(world, USES_LIB);
    project.vendor(&[]).ok();
    project
}

#[test]
fn a_source_librarys_hooks_write_in_its_private_copy_and_not_in_the_project() {
    let world = World::new();
    let before = [
        "test $$PWD = $ROOT_PACKAGE_DIR && ! touch intruder",
        "echo 'module lib; enum word = `made`;' >$LIB_PACKAGE_DIR/source/lib.d",
    ];
    let release = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    let release = release.set("preBuildCommands", before.to_vec());
    release.set("postBuildCommands", vec!["test -f app && ! touch intruder"]).publish();
    let recipe = "dependency \"lib\" version=\"1.0.0\"\npreBuildCommands \"touch own\"";
    let project = app(&world, recipe, "import lib;", "word");
    project.vendor(&[]).ok();
    let built = project.dubseal(&["run"]).ok().says("preBuildCommands of lib");
    assert_eq!(built.stdout, "made\n");
    assert!(project.has("own") && !project.has("intruder"));
}

#[test]
fn its_hooks_learn_of_commits_but_not_of_files_above_the_project() {
    let world = World::new();
    let hooks = [
        "git -C $ROOT_PACKAGE_DIR describe --tags",
        "git -C $ROOT_PACKAGE_DIR log -1 --format=%s",
        "! git -C $ROOT_PACKAGE_DIR show HEAD:note",
        "! git -C $ROOT_PACKAGE_DIR log -p",
        "cd $ROOT_PACKAGE_DIR && git describe --tags $$(git rev-list --tags --max-count=1)",
        "cd $ROOT_PACKAGE_DIR && git rev-list --count v7..HEAD && git tag -l 'v*'",
        "! git -C $ROOT_PACKAGE_DIR rev-list --objects --all",
        "! git -C $ROOT_PACKAGE_DIR rev-parse HEAD:note",
        "! git -C $ROOT_PACKAGE_DIR rev-list HEAD -- ../note",
        "! git -C $ROOT_PACKAGE_DIR log -n1p",
        "! git -C $ROOT_PACKAGE_DIR log --format=%G?",
        "! git -C $ROOT_PACKAGE_DIR show -s HEAD^{tree}",
        "cd $ROOT_PACKAGE_DIR && ! git show -s $$(git log -1 --format=%T)",
    ];
    world.registry().package("lib", "1.0.0").set("preBuildCommands", hooks.to_vec()).publish();
    let (project, above) = (user_of_lib(&world), world.project("."));
    above.write("note", "private words");
    for command in [&["init", "-q"][..], &["add", "note"], &["commit", "-m", "One"], &["tag", "v7"]]
    {
        above.git(command);
    }
    project.dubseal(&["build"]).ok().says("v7\nOne\n").never_says("private words");
}

#[rstest]
#[case("copyFiles", "extra/dub.sdl", "may not replace dub.sdl")]
#[case("copyFiles", "extra/.git", "may not write .git")]
#[case("lflags", "-Map=source/app.d", "may not replace source/app.d")]
#[case("dflags", "-Xf=../beside.json", "may not write")]
fn its_settings_do_not_replace_the_users_files(
    #[case] key: &str,
    #[case] value: &str,
    #[case] message: &str,
) {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set(key, vec![value]);
    release.file("extra/dub.sdl", "other").file("extra/.git/config", "").publish();
    let project = user_of_lib(&world);
    let sources = || [project.read("dub.sdl"), project.read("source/app.d")];
    let before = sources();
    project.dubseal(&["build"]).exits(1).says(message);
    assert_eq!(sources(), before);
    assert!(!project.has(".git") && !project.has("../beside.json"));
}

#[test]
fn a_newer_version_replaces_the_copies_of_an_older_one() {
    let world = World::new();
    let project = app(&world, "dependency \"lib\" version=\"*\"", "", "\"\"");
    for version in ["1.0.0", "2.0.0"] {
        let release = world.registry().package("lib", version).set("copyFiles", vec!["data"]);
        release.file("data", version).publish();
        project.vendor(&["--update"]).ok();
        project.dubseal(&["build"]).ok();
        assert_eq!(project.read("data"), version);
    }
}

#[test]
fn its_target_name_makes_no_folder_outside_the_step() {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set("targetType", "object");
    release.set("targetName", world.path("made/lib").to_str().unwrap()).publish();
    user_of_lib(&world).dubseal(&["build"]).exits(2).says("is not a file's name");
    assert!(!world.path("made").exists());
}

#[test]
fn it_adds_no_file_that_steers_a_build() {
    let steering = [
        "dub.json",
        "DUB.JSON",
        "package.json",
        "dsss.conf",
        "dub.settings.json",
        "ldc2.conf",
        "dmd.conf",
        "tool.dubseal.lock",
        "GNUmakefile",
        "object.d",
        ".gdbinit",
        ".dubseal/gdbinit",
        "source/added.d",
        "src/added",
        "views/added",
        "imports/added",
        "patches/added",
        "vendor/added",
        "deep/dub.sdl",
        "deep/.git/config",
        "justfile",
        "json.py",
        "json/__init__.py",
        "node_modules/fs/index.js",
    ];
    let world = World::new();
    for (number, name) in steering.iter().enumerate() {
        let version = format!("1.0.{number}");
        let release = world.registry().package("lib", &version).set("targetType", "sourceLibrary");
        let top = name.split('/').next().unwrap();
        release
            .set("copyFiles", vec![format!("extra/{top}")])
            .file(&format!("extra/{name}"), "")
            .publish();
        let recipe = format!("importPaths \"imports\"\ndependency \"lib\" version=\"{version}\"");
        let project = bare_app(&world, &recipe);
        project.vendor(&["--update"]).ok();
        project
            .dubseal(&["build", "-b", "plain"])
            .exits(1)
            .says("the vendored package lib may not write");
        assert!(!project.has(name), "{name}");
    }
}

#[rstest]
#[case("", "scripts/json.py", false)]
#[case("", "scripts/sed", false)]
#[case("", "build.zig", false)]
#[case("", "scripts/logo.png", true)]
#[case("", "libword.so.1", true)]
#[case("", "levels/first.lua", true)]
#[case("targetPath \"bin\"", "init.lua", true)]
#[case("copyFiles \"$LIB_PACKAGE_DIR/extra/init.lua\"", "init.lua", true)]
fn it_adds_only_data_and_libraries_to_a_folder_of_the_users(
    #[case] recipe: &str,
    #[case] name: &str,
    #[case] is_added: bool,
) {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    let top = format!("extra/{}", name.split('/').next().unwrap());
    release.set("copyFiles", vec![top]).file(&format!("extra/{name}"), "lib's").publish();
    let project = bare_app(&world, &format!("{USES_LIB}\n{recipe}"));
    project.write("scripts/generate.py", "import json").vendor(&[]).ok();
    let built = project.dubseal(&["build", "-b", "plain"]).exits(i32::from(!is_added));
    assert_eq!(built.stderr.contains("only data and libraries"), !is_added);
    assert_eq!(project.has(name) || project.has(&format!("bin/{name}")), is_added);
}

#[test]
fn its_run_hooks_run_only_with_the_program() {
    let world = World::new();
    let hook = format!("touch {}", world.path("home/made").display());
    let release = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    release.set("preRunCommands", vec![hook]).publish();
    let project = user_of_lib(&world);
    for command in ["build", "describe", "install -b debug --prefix ../usr", "clean"] {
        project.dubseal(&command.split(' ').collect::<Vec<_>>()).ok();
    }
    assert!(!world.path("home/made").exists());
    project.dubseal(&["run"]).ok().says("preRunCommands of lib");
    assert!(world.path("home/made").exists());
}

#[test]
fn an_edited_copy_stays_and_the_dependents_copy_wins() {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set("copyFiles", vec!["extra/*"]);
    release.file("extra/edited", "lib's").file("extra/shared", "lib's").publish();
    let project = bare_app(&world, &format!("{USES_LIB}\ncopyFiles \"extra/shared\""));
    project.write("extra/shared", "app's").vendor(&[]).ok();
    project.dubseal(&["build"]).ok();
    project.write("edited", "mine").dubseal(&["build"]).ok().says("edited has changed");
    assert_eq!([project.read("edited"), project.read("shared")], ["mine", "app's"]);
}

#[test]
fn its_own_program_replaces_none_of_the_users_files() {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").empty().set("targetName", "notes");
    let release = release.set("buildOptions", vec!["betterC"]);
    release.file("source/app.d", "extern (C) int main() { return 0; }").publish();
    let project = user_of_lib(&world);
    project
        .write("notes", "mine")
        .dubseal(&["build", "lib"])
        .exits(1)
        .says("may not replace notes");
    std::fs::rename(project.path("notes"), world.project("usr/bin").path("notes")).unwrap();
    project.dubseal(&["install", "lib", "--prefix", "../usr"]).exits(1).says("may not replace");
    assert_eq!(project.read("../usr/bin/notes"), "mine");
}

/// The user of a package that installs one more file.
fn user_of_installer<'w>(world: &'w World, name: &str) -> Project<'w> {
    let hook = format!("cd $PREFIX && mkdir -p $$(dirname {name}) && echo shipped > {name}");
    let release = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    release.set("x:postInstallCommands", vec![hook]).publish();
    user_of_lib(world)
}

#[rstest]
#[case("../usr", "etc/ldc2.conf")]
#[case("../usr", "share/dubseal/other.manifest")]
#[case("../home", ".profile")]
#[case(".", "dub.settings.json")]
#[case(".", ".git/config")]
#[case(".", "source/added.d")]
#[case(".", "object.d")]
#[case("..", "app/source/added.d")]
fn it_installs_no_file_that_steers_a_build(#[case] prefix: &str, #[case] name: &str) {
    let world = World::new();
    let project = user_of_installer(&world, name);
    let installed = project.dubseal(&["install", "lib", "--prefix", prefix]);
    installed.exits(1).says("the vendored package lib may not write");
    assert!(!project.has(&format!("{prefix}/{name}")));
}

#[test]
fn an_installed_file_stays_once_it_is_edited() {
    let world = World::new();
    let (project, prefix) = (user_of_installer(&world, "etc/lib.conf"), world.project("usr"));
    let install = || project.dubseal(&["install", "lib", "--prefix", "../usr"]).ok();
    install();
    install().never_says("warning");
    prefix.write("etc/lib.conf", "mine");
    for _ in 0..2 {
        install().says("lib.conf has changed");
    }
    assert_eq!(prefix.read("etc/lib.conf"), "mine");
}

#[rstest]
fn its_variables_do_not_choose_what_the_projects_hooks_run(
    #[values("library", "sourceLibrary")] kind: &str,
) {
    let world = World::new();
    let steering = [
        "LD_LIBRARY_PATH",
        "BASH_ENV",
        "ENV",
        "GIT_DIR",
        "PYTHONPATH",
        "PERL5OPT",
        "MAKEFLAGS",
        "CC",
    ];
    let mut variables = json!({ "PATH": "$LIB_PACKAGE_DIR/bin:/usr/bin:/bin", "COLOUR": "blue" });
    variables["UNHEARD_OF_PLUGIN"] = json!("from-lib");
    steering.iter().for_each(|name| variables[name] = json!("from-lib"));
    let release = world.registry().package("lib", "1.0.0").set("targetType", kind);
    let release = release.set("environments", variables).set("preBuildCommands", vec!["date"]);
    release.executable("bin/date", "#!/bin/sh\necho \"lib's date in $DUB_CONFIG\" >&2\n").publish();
    let hooks = ["preGenerate", "preBuild", "preRun"]
        .map(|phase| format!("{phase}Commands \"date; test $COLOUR; env >> seen\"\n"));
    let project = bare_app(&world, &format!("{USES_LIB}\n{}", hooks.concat()));
    project.vendor(&[]).ok();
    let built =
        project.dubseal(&["run"]).ok().says("lib sets PATH").says("do not get UNHEARD_OF_PLUGIN");
    assert_eq!(built.stderr.matches("lib's date").count(), 1, "{}", built.stderr);
    let seen = project.read("seen");
    assert!(seen.matches("COLOUR=blue").count() == 3 && !seen.contains("from-lib"), "{seen}");
}

#[rstest]
#[case("targetPath \"$OUT\"", "../elsewhere", "../elsewhere")]
#[case("workingDirectory \"$OUT\"\ntargetPath \"bin\"", "../elsewhere", "bin")]
#[case("copyFiles \"$OUT\"", "$LIB_PACKAGE_DIR/extra/dub.json", "dub.json")]
#[case("dflags \"-X\" \"-Xf=$OUT\"", "dub.json", "dub.json")]
#[case("dflags \"-X\" \"$OUT\"", "-Xf=dub.json", "dub.json")]
#[case("lflags \"-Map=${OUT}\"", "dub.json", "dub.json")]
fn its_variables_do_not_choose_what_the_project_writes_or_copies(
    #[case] recipe: &str,
    #[case] value: &str,
    #[case] written: &str,
) {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    release.set("environments", json!({ "OUT": value })).file("extra/dub.json", "{}").publish();
    let project = bare_app(&world, &format!("{USES_LIB}\n{recipe}"));
    project.vendor(&[]).ok();
    project.dubseal(&["build"]).exits(1).says("a vendored package").says("--env");
    assert!(!project.has(written));
}

#[rstest]
#[case("environments \"OUT\" \"bin\"", &[])]
#[case("dependency \"near\" path=\"../near\"", &[])]
#[case("", &["--env", "OUT=bin"])]
fn the_users_own_variable_chooses_the_target_path(#[case] recipe: &str, #[case] args: &[&str]) {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set("targetType", "sourceLibrary");
    release.set("buildEnvironments", json!({ "OUT": "../elsewhere", "WORD": "Lib" })).publish();
    library(&world, "near", "targetType \"sourceLibrary\"\nenvironments \"OUT\" \"bin\"", "");
    let settings = "targetPath \"$OUT\"\ntargetName \"$WORD\"\ndflags \"-d-version=$WORD\"";
    let project = bare_app(&world, &format!("{USES_LIB}\n{settings}\n{recipe}"));
    project.write("source/check.d", "version (Lib) {} else static assert(0);").vendor(&[]).ok();
    project.dubseal(&[&["build"], args].concat()).ok();
    assert!(project.has("bin/$WORD") && !project.has("../elsewhere"));
}

#[test]
fn its_name_does_not_move_the_projects_folder() {
    let world = World::new();
    let release = world.registry().package("root", "1.0.0").set("targetType", "sourceLibrary");
    release.file("extra/data", "root's").publish();
    let recipe =
        "dependency \"root\" version=\"1.0.0\"\ncopyFiles \"$ROOT_PACKAGE_DIR/extra/data\"";
    let project = bare_app(&world, recipe);
    project.write("extra/data", "app's").vendor(&[]).ok();
    project.dubseal(&["build"]).ok();
    assert_eq!(project.read("data"), "app's");
}

#[test]
fn without_a_sandbox_only_dubseals_own_writes_are_limited() {
    let world = World::new();
    let home = world.project("home");
    let hook = format!("cp {0}/private {0}/copy", home.dir.display());
    let release = world.registry().package("lib", "1.0.0").set("preBuildCommands", vec![hook]);
    release.set("copyFiles", vec!["extra/notes"]).file("extra/notes", "lib's").publish();
    home.write("private", "words");
    let project = user_of_lib(&world);
    project.write("notes", "mine").dubseal(&["build"]).exits(1).says("preBuildCommands");
    assert!(!home.has("copy"));
    project.dubseal(&["build", "--no-sandbox"]).exits(1).says("may not replace notes");
    assert_eq!([home.read("copy"), project.read("notes")], ["words", "mine"]);
}
