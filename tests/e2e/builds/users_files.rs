//! What builds, `clean` and `install` write and remove, and what they leave alone.

use super::bare_app;
use crate::support::{Project, World, run};
use rstest::rstest;
use serde_json::json;
use sha2::{Digest, Sha256};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipWriter};

/// Writes the ledger as version 0.1 does, with the content that the files have now.
fn write_plain_ledger(project: &Project, names: &[&str]) {
    let hash = |name: &str| -> String {
        let digest = Sha256::digest(fs::read(project.path(name)).unwrap());
        digest.iter().map(|byte| format!("{byte:02x}")).collect()
    };
    let entries: serde_json::Map<_, _> =
        names.iter().map(|name| ((*name).to_owned(), json!(hash(name)))).collect();
    project.write(".dubseal/outputs.json", json!(entries).to_string());
}

#[test]
fn clean_removes_only_what_a_build_wrote_and_nobody_changed() {
    let world = World::new();
    let project = bare_app(&world, "targetPath \"bin\"\ncopyFiles \"data/*\"");
    project.write("bin/app", "by hand").dubseal(&["clean"]).ok();
    assert_eq!(project.read("bin/app"), "by hand");

    for name in ["data/copied", "data/edited", "data/equal", "bin/equal"] {
        project.write(name, "data");
    }
    project.dubseal(&["build"]).ok();
    fs::remove_dir_all(world.path("cache")).unwrap();
    project.write("bin/edited", "mine").write(".dubseal/notes", "mine");
    project.dubseal(&["clean"]).ok().says("bin/edited has changed");
    assert!(!project.has("bin/app") && !project.has("bin/copied"));
    assert!(["bin/edited", "bin/equal", ".dubseal/notes"].iter().all(|name| project.has(name)));
}

#[test]
fn what_a_build_replaces_is_kept_unless_a_compiler_made_it() {
    let world = World::new();
    let project = bare_app(&world, "targetPath \"bin\"\ncopyFiles \"app.ini\"");
    let kept = || {
        let script = "cat .dubseal/replaced/*/* | sort";
        run(project.command("sh").args(["-c", script])).ok().stdout
    };
    project.write("app.ini", "shipped\n").write("bin/app", "by hand\n");
    project.dubseal(&["build"]).ok().says("has replaced bin/app").says(".dubseal/replaced/");
    for edit in ["edited\n", "edited again\n"] {
        project.write("bin/app.ini", edit).dubseal(&["build"]).ok().says("replaced bin/app.ini");
    }
    assert_eq!(project.read("bin/app.ini"), "shipped\n");

    run(project.command("strip").arg("bin/app")).ok();
    project.write("app.ini", "newer\n").dubseal(&["build"]).ok().never_says("warning");
    project.dubseal(&["clean"]).ok();
    assert_eq!(kept(), "by hand\nedited\nedited again\n");
}

#[test]
fn other_users_cannot_read_a_file_that_was_kept() {
    let world = World::new();
    let project = bare_app(&world, "");
    project.write("app", "secret").dubseal(&["build"]).ok().says("has replaced app");
    let folder = fs::read_dir(project.path(".dubseal/replaced")).unwrap().next().unwrap().unwrap();
    assert_eq!(folder.metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn no_output_takes_the_place_of_a_users_file_or_of_one_that_builds_read() {
    let world = World::new();
    let project = bare_app(&world, "");
    symlink("nowhere", project.path("link")).unwrap();
    let names = ["dub.sdl", "source/app.d", "link", "source/new.di", "ldc2.conf", "dubseal.lock"];
    for command in [&["bundle"][..], &["export", "nix"], &["export", "compile-commands"]] {
        for name in names {
            project.dubseal(&[command, &["-o", name]].concat()).exits(2).says("give -o another");
        }
    }
}

#[test]
fn an_exported_registry_replaces_only_the_zips_of_an_earlier_one() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let project = bare_app(&world, "dependency \"lib\" version=\"1.0.0\"");
    project.vendor(&[]).ok();
    let export = || project.dubseal(&["export", "registry", "-o", "../zips"]);
    export().ok();
    export().ok();
    let zips = world.project("zips");
    let mut zip = ZipWriter::new(fs::File::create(zips.path("lib-1.0.0.zip")).unwrap());
    let date = DateTime::from_date_and_time(2020, 1, 1, 0, 0, 0).unwrap();
    let options = SimpleFileOptions::DEFAULT.last_modified_time(date);
    zip.start_file("lib-1.0.0/dub.sdl", options).unwrap();
    zip.finish().unwrap();
    let published = fs::read(zips.path("lib-1.0.0.zip")).unwrap();
    export().exits(2).says("is not an earlier export");
    assert_eq!(fs::read(zips.path("lib-1.0.0.zip")).unwrap(), published);
}

#[test]
fn clean_removes_a_target_that_a_hook_went_on_to_change() {
    let world = World::new();
    let project = bare_app(&world, "postBuildCommands \"echo signed >> app\"");
    project.dubseal(&["build"]).ok();
    project.dubseal(&["clean"]).ok();
    assert!(!project.has("app") && !project.has(".dubseal"));
}

#[test]
fn nothing_is_written_or_removed_through_a_link_beneath_the_target_path() {
    let world = World::new();
    let project = bare_app(&world, "targetPath \"bin\"\ncopyFiles \"data\"");
    project.write("data/f", "only copy").write("bin/other", "");
    symlink("../data", project.path("bin/data")).unwrap();
    project.dubseal(&["build"]).ok();
    project.dubseal(&["clean"]).ok();
    assert_eq!(project.read("data/f"), "only copy");

    fs::remove_file(project.path("bin/data")).unwrap();
    symlink(world.path("home"), project.path("bin/data")).unwrap();
    project.dubseal(&["build"]).exits(1).says("bin/data is a link");
    assert!(!world.path("home/f").exists());
}

#[test]
fn nothing_is_written_through_a_link_in_the_state_folders_place() {
    let world = World::new();
    let project = bare_app(&world, "");
    symlink(world.path("home"), project.path(".dubseal")).unwrap();
    project.dubseal(&["build"]).exits(1).says(".dubseal is a link");
    project.dubseal(&["clean"]).ok();
    assert_eq!(fs::read_dir(world.path("home")).unwrap().count(), 0);
}

#[rstest]
fn a_target_path_may_be_a_link_or_lie_outside(#[values("bin", "bin/deep", "../out")] path: &str) {
    let world = World::new();
    let hook = "cd $DUB_TARGET_PATH && test -x app && touch made";
    let project = bare_app(&world, &format!("targetPath \"{path}\"\npostBuildCommands \"{hook}\""));
    symlink("../out", project.path("bin")).unwrap();
    world.project("out");
    project.dubseal(&["run"]).ok();
    project.dubseal(&["build"]).ok().says("Up to date");
    // The ledger finds the program even when the recipe has moved on.
    bare_app(&world, "").dubseal(&["clean"]).ok();
    assert!(project.has(&format!("{path}/made")) && !project.has(&format!("{path}/app")));
}

#[test]
fn a_build_does_not_replace_the_recipe() {
    let world = World::new();
    let project = bare_app(&world, "copyFiles \"template/dub.sdl\"");
    project.write("template/dub.sdl", "name \"other\"");
    project.dubseal(&["build"]).exits(1).says("may not replace dub.sdl");
    assert!(project.read("dub.sdl").contains("copyFiles"));
}

#[test]
fn hooks_cannot_alter_the_ledger() {
    let world = World::new();
    let hooks = r#""! touch .dubseal/outputs.json" "! rm -rf .dubseal" "! mv .dubseal old""#;
    let project =
        bare_app(&world, &format!("preGenerateCommands {hooks}\npostBuildCommands {hooks}"));
    project.dubseal(&["build"]).ok();
    project.dubseal(&["clean"]).ok();
    assert!(!project.has("app"));
}

#[test]
fn a_ledger_from_elsewhere_removes_nothing_outside_the_named_folders() {
    let world = World::new();
    let project = bare_app(&world, "");
    world.project("home").write("one", "mine").write("two", "mine");
    symlink("../home", project.path("link")).unwrap();
    write_plain_ledger(&project, &["../home/one", "link/two"]);
    project.dubseal(&["clean"]).ok().says("lies outside");
    assert!(project.has("../home/one") && project.has("../home/two"));
}

#[test]
fn the_ledger_of_version_0_1_still_counts() {
    let world = World::new();
    let release = world.registry().package("lib", "1.0.0").set("copyFiles", vec!["table"]);
    release.file("table", "new").publish();
    let project = bare_app(&world, "targetPath \"bin\"\ndependency \"lib\" version=\"1.0.0\"");
    project.vendor(&[]).ok();
    symlink(world.project("out").dir, project.path("bin")).unwrap();
    project.write("bin/table", "old").write("bin/app-test", "old");
    write_plain_ledger(&project, &["bin/table", "bin/app-test"]);
    project.dubseal(&["build"]).ok();
    assert_eq!(project.read("bin/table"), "new");
    project.dubseal(&["clean"]).ok();
    assert_eq!(fs::read_dir(world.path("out")).unwrap().count(), 0);
}

#[rstest]
fn empty_folders_and_latin_1_names_are_copied_and_cleaned(#[values("data", "d*")] written: &str) {
    let world = World::new();
    let project = bare_app(&world, &format!("targetPath \"bin\"\ncopyFiles \"{written}\""));
    let name = OsStr::from_bytes(b"caf\xe9");
    fs::create_dir_all(project.path("data/saves")).unwrap();
    fs::write(project.path("data").join(name), "text").unwrap();
    project.dubseal(&["build"]).ok();
    assert_eq!(fs::read(project.path("bin/data").join(name)).unwrap(), b"text");
    assert!(project.path("bin/data/saves").is_dir());
    project.dubseal(&["clean"]).ok();
    assert!(!project.has("bin/data"));
}

#[test]
fn a_dependency_may_lie_in_a_read_only_folder() {
    let world = World::new();
    let dependency = super::library(&world, "base", "buildOptions \"betterC\"", "");
    let project = bare_app(&world, "dependency \"base\" path=\"../base\"");
    let mut command = project.command("bwrap");
    command.args(["--dev-bind", "/", "/", "--ro-bind"]).args([&dependency.dir, &dependency.dir]);
    run(command.args([env!("CARGO_BIN_EXE_dubseal"), "run"])).ok();
}

#[test]
fn a_build_with_debug_information_leaves_a_source_map() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").set("preBuildCommands", vec!["true"]).publish();
    let project = bare_app(&world, "dependency \"lib\" version=\"1.0.0\"");
    project.vendor(&[]).ok();
    project.dubseal(&["build", "-b", "plain"]).ok();
    assert!(!project.has(".dubseal/gdbinit"));
    project.dubseal(&["build"]).ok();
    let map = project.read(".dubseal/gdbinit");
    let host = |fixed: &str| {
        let start = format!("set substitute-path \"{fixed}\" ");
        let rest = map.lines().find_map(|line| line.strip_prefix(&start)).expect(&map);
        std::path::PathBuf::from(rest.trim_matches('"'))
    };
    assert_eq!(host("/dubseal/src/app"), project.dir);
    assert!(host("/dubseal/deps/lib-1.0.0").join("lib/source/lib.d").is_file());
    assert_eq!(host("dubseal/deps/lib-1.0.0"), host("/dubseal/deps/lib-1.0.0"));
}

#[test]
fn a_second_installation_keeps_the_first_in_the_manifest() {
    let world = World::new();
    let recipe = "configuration \"a\" {\ntargetName \"one\"\n}\nconfiguration \"b\" {\ntargetName \"two\"\n}";
    let (project, prefix) = (bare_app(&world, recipe), world.project("usr"));
    symlink(world.project("programs").dir, prefix.path("bin")).unwrap();
    for configuration in ["a", "b", "a"] {
        project.dubseal(&["install", "-c", configuration, "--prefix", "../usr"]).ok();
    }
    let expected = ["bin/one", "bin/two"].map(|name| format!("{}\n", prefix.path(name).display()));
    assert_eq!(prefix.read("share/dubseal/app.manifest"), expected.concat());
    assert!(world.path("programs/one").is_file());
}

#[test]
fn what_an_installation_replaces_is_kept_unless_it_installed_that() {
    let world = World::new();
    let hook = "x:postInstallCommands \"mkdir $ETC_PREFIX\" \"cp app.conf $ETC_PREFIX\"";
    let (project, prefix) = (bare_app(&world, hook), world.project("usr"));
    let install = || project.dubseal(&["install", "-b", "debug", "--prefix", "../usr"]).ok();
    project.write("app.conf", "shipped\n");
    prefix.write("bin/app", "\x7fELF of another\n");
    install().says("usr/bin/app, which held").says(".dubseal/replaced/");
    project.write("app.conf", "newer\n");
    run(prefix.command("strip").arg("bin/app")).ok();
    install().never_says("warning");
    prefix.write("etc/app.conf", "edited\n");
    install().says("usr/etc/app.conf, which held");
    assert_eq!(prefix.read("etc/app.conf"), "newer\n");
    let kept = run(project.command("sh").args(["-c", "cat .dubseal/replaced/*/app*"])).ok();
    assert_eq!(kept.stdout.lines().count(), 2);
    kept.prints("ELF of another\n").prints("edited\n");
}

#[test]
fn install_follows_no_link_that_a_hook_made() {
    let world = World::new();
    let link = format!("\"ln -s {} $PREFIX/etc\"", world.path("home").display());
    let install =
        |hook: String| bare_app(&world, &hook).dubseal(&["install", "--prefix", "../usr"]);
    install(format!("x:preInstallCommands {}", link.replace("/etc", "/bin")))
        .exits(1)
        .says("is a link");
    install(format!("x:postInstallCommands {link}")).ok();
    let through = "x:postInstallCommands \"mkdir $PREFIX/etc\" \"touch $PREFIX/etc/file\"";
    install(through.to_owned()).exits(1).says("is a link");
    assert_eq!(fs::read_dir(world.path("home")).unwrap().count(), 0);
}
