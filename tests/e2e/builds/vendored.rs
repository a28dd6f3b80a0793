//! What a vendored package can and cannot do to the project.

use super::app;
use crate::support::{Project, World};
use rstest::rstest;

fn user_of_lib(world: &World) -> Project<'_> {
    let project = app(world, "dependency \"lib\" version=\"1.0.0\"", "", "\"\"");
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
#[case("copyFiles", "extra/.git", "may not write .git/config")]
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
