//! A copied or installed file that becomes a folder, and the reverse.

use super::bare_app;
use crate::support::{Project, World};
use rstest::rstest;

const FILE: &str = "data";
const IN_FOLDER: &str = "data/deep/table";

/// A project whose vendored package now copies and installs one file.
fn with_version<'w>(world: &'w World, version: &str, name: &str) -> Project<'w> {
    let release = world.registry().package("lib", version).set("targetType", "sourceLibrary");
    let hook = "mkdir $PREFIX/share && cp -R $LIB_PACKAGE_DIR/extra/data $PREFIX/share";
    let release = release.set("copyFiles", vec!["extra/data"]);
    let release = release.set("x:postInstallCommands", vec![hook]);
    release.file(&format!("extra/{name}"), version).publish();
    let project = bare_app(world, &format!("dependency \"lib\" version=\"{version}\""));
    project.vendor(&["--update"]).ok();
    project
}

#[rstest]
#[case(&["build"], ".")]
#[case(&["install", "lib", "--prefix", "../usr"], "../usr/share")]
fn an_unchanged_copy_gives_way(#[case] command: &[&str], #[case] folder: &str) {
    let world = World::new();
    for (version, name) in [("1.0.0", FILE), ("2.0.0", IN_FOLDER), ("3.0.0", FILE)] {
        let project = with_version(&world, version, name);
        project.dubseal(command).ok().never_says("warning");
        assert_eq!(project.read(&format!("{folder}/{name}")), version);
    }
}

#[rstest]
fn what_the_user_changed_or_added_does_not_give_way(
    #[values((FILE, FILE), (IN_FOLDER, IN_FOLDER), (IN_FOLDER, "data/mine"))] names: (&str, &str),
    #[values(false, true)] installs: bool,
) {
    let (old, users) = names;
    let (command, folder) = match installs {
        true => (&["install", "lib", "--prefix", "../usr"][..], "usr/share"),
        false => (&["build"][..], "app"),
    };
    let world = World::new();
    with_version(&world, "1.0.0", old).dubseal(command).ok();
    let folder = world.project(folder);
    folder.write(users, "mine");
    let new = if old == FILE { IN_FOLDER } else { FILE };
    with_version(&world, "2.0.0", new).dubseal(command).exits(1).never_says("os error");
    assert!(folder.has(old) && folder.read(users) == "mine");
}

#[test]
fn the_projects_own_copies_give_way_and_win() {
    let world = World::new();
    let project = with_version(&world, "1.0.0", IN_FOLDER);
    project.dubseal(&["build"]).ok();
    project.write("dub.sdl", project.read("dub.sdl") + "copyFiles \"extra/data\"\n");
    project.write("extra/data", "app's").dubseal(&["build"]).ok();
    assert_eq!(project.read(FILE), "app's");
    std::fs::remove_file(project.path("extra/data")).unwrap();
    project.write("extra/data/own", "app's").dubseal(&["build"]).ok();
    assert_eq!([project.read("data/own"), project.read(IN_FOLDER)], ["app's", "1.0.0"]);
    project.dubseal(&["clean"]).ok();
    assert!(!project.has(FILE));
}

#[test]
fn a_copy_does_not_push_out_the_target() {
    let world = World::new();
    let project = bare_app(&world, "copyFiles \"extra/app\"");
    project.write("extra/app/table", "").dubseal(&["build"]).exits(1).says("is in the way");
    assert!(project.path("app").is_file());
}
