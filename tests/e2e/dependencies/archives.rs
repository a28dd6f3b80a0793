//! What the vendor folder holds, and what `verify` finds in it.

use super::{app, forget_downloads, json_file, locked, noise, sha256, state};
use crate::support::registry::Release;
use crate::support::{World, run};
use rstest::rstest;
use serde_json::json;
use std::fs;

fn lib(world: &World) -> Release {
    let lib =
        world.registry().package("lib", "1.0.0").executable("tool.sh", "#!/bin/sh\necho ran\n");
    lib.link("docs/tool", "../tool.sh").folder("views").file("data.bin", noise(600_000, 1))
}

#[test]
fn another_machine_gets_the_same_bytes() {
    let world = World::new();
    lib(&world).publish();
    let here = app(&world, json!({ "lib": "*" }));
    here.vendor(&[]).ok();
    let first = state(&here);
    here.vendor(&[]).ok().says("0 written");
    assert_eq!(state(&here), first);

    let there = world.project("deep/down/there");
    there.write("dub.json", here.read("dub.json"));
    let script = "umask 077; exec taskset -c \"$(taskset -pc $$ | grep -o '[0-9]*$')\" \"$@\"";
    let mut command = there.command("sh");
    command.args([
        "-c",
        script,
        "sh",
        env!("CARGO_BIN_EXE_dubseal"),
        "vendor",
        "--registry",
        &world.registry().url(),
    ]);
    run(command.env("TZ", "Asia/Tokyo").env("DUBSEAL_CACHE", world.path("other"))).ok();
    assert_eq!(state(&there), first);
}

#[test]
fn tar_finds_modes_links_and_the_locked_hashes() {
    let world = World::new();
    lib(&world).publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok();
    run(app.command("tar").args(["xzf", "vendor/lib-1.0.0.tar.gz"])).ok();
    assert_eq!(app.program("lib/docs/tool"), "ran\n");
    assert!(
        app.path("lib/views").is_dir()
            && fs::read(app.path("lib/data.bin")).unwrap() == noise(600_000, 1)
    );

    let entry = &json_file(&app, "dubseal.lock")["packages"]["lib"];
    let of_file = |path| sha256(fs::read(path).unwrap());
    assert_eq!(entry["archiveSha256"], of_file(app.path("vendor/lib-1.0.0.tar.gz")));
    assert_eq!(entry["zipSha256"], of_file(world.registry().zip("lib", "1.0.0")));
    let file = |kind, path| format!("{kind} {} {path}\0", of_file(app.path("lib").join(path)));
    let records = [
        file("file", "data.bin"),
        format!("link {} docs/tool\0", sha256("../tool.sh")),
        file("file", "dub.json"),
        file("file", "source/lib.d"),
        file("exec", "tool.sh"),
        format!("dir {} views\0", sha256("")),
    ];
    assert_eq!(entry["treeHash"], sha256(records.concat()));
}

#[test]
fn verify_names_every_problem_and_vendor_mends_what_is_its_own() {
    let world = World::new();
    for name in ["a", "b", "c", "d"] {
        world.registry().package(name, "1.0.0").publish();
    }
    let project = app(&world, json!({ "a": "*", "b": "*", "c": "*", "d": "*" }));
    project.vendor(&[]).ok();
    app(&world, json!({ "a": "*", "b": "*", "c": "*" })).dubseal(&["lock"]).ok();
    fs::rename(project.path("vendor/a-1.0.0.tar.gz"), project.path("vendor/backup.tar.gz"))
        .unwrap();
    let longer = [fs::read(project.path("vendor/b-1.0.0.tar.gz")).unwrap(), vec![0]].concat();
    project
        .write("vendor/b-1.0.0.tar.gz", longer)
        .write("vendor/c-1.0.0.tar.gz", "")
        .write("vendor/README", "mine");
    app(&world, json!({ "a": "*", "b": "~>2.0", "c": "*" }));

    let report = project
        .dubseal(&["verify", "--json"])
        .exits(1)
        .says("vendor/a-1.0.0.tar.gz is missing")
        .json();
    let problems = report["problems"].as_array().unwrap().iter();
    let problems: Vec<_> =
        problems.map(|one| format!("{} {}", one["kind"], one["name"]).replace('"', "")).collect();
    assert_eq!(
        problems.join(", "),
        "missing a-1.0.0.tar.gz, altered b-1.0.0.tar.gz, altered c-1.0.0.tar.gz, \
         extra backup.tar.gz, extra d-1.0.0.tar.gz, stale b"
    );

    app(&world, json!({ "a": "*", "b": "*", "c": "*" }));
    project
        .vendor(&["--locked"])
        .ok()
        .says("3 written, 1 removed")
        .says("backup.tar.gz is not in the lock");
    assert!(project.has("vendor/README"));
    fs::remove_file(project.path("vendor/backup.tar.gz")).unwrap();
    project.dubseal(&["verify"]).ok();
}

#[test]
fn an_archive_must_have_the_tree_hash_as_well() {
    let world = World::new();
    lib(&world).publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok();
    let mut lock = json_file(&app, "dubseal.lock");
    lock["packages"]["lib"]["treeHash"] = sha256("other").into();
    app.write("dubseal.lock", lock.to_string()).dubseal(&["verify"]).exits(1).says("tree hash");
}

#[test]
fn files_that_changed_upstream_are_refused_and_listed() {
    let world = World::new();
    lib(&world).file("gone.txt", "").publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok();
    let before = state(&app);
    lib(&world).file("tool.sh", "#!/bin/sh\necho ran\n").file("new.d", "").publish();

    app.vendor(&[]).ok();
    app.vendor(&["--update"])
        .exits(1)
        .says("\n  removed gone.txt\n  added   new.d\n  changed tool.sh\n");
    assert_eq!(state(&app), before);
    forget_downloads(&app);
    app.vendor(&[]).exits(1).says("the files of lib 1.0.0").says("tree hash");
    assert!(!app.has("vendor"));

    app.write("dubseal.lock", r#"{"lockVersion": 1, "packages": {}}"#).vendor(&[]).ok();
    fs::remove_file(world.registry().zip("lib", "1.0.0")).unwrap();
    forget_downloads(&app);
    app.vendor(&[]).exits(1).says("has no zip of lib 1.0.0");
}

#[test]
fn a_zip_that_was_only_packed_anew_gives_the_same_archive() {
    let world = World::new();
    lib(&world).publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok();
    let before = state(&app);
    lib(&world).folder("source").repacked().publish();
    forget_downloads(&app);
    app.vendor(&["--locked"]).ok().says("packed differently");
    assert_eq!(state(&app), before);
    app.vendor(&["--update", "lib"]).ok().says("0 written");
    let zip = fs::read(world.registry().zip("lib", "1.0.0")).unwrap();
    assert_eq!(json_file(&app, "dubseal.lock")["packages"]["lib"]["zipSha256"], sha256(zip));
}

#[test]
fn a_branch_is_locked_to_its_content() {
    let world = World::new();
    world.registry().package("lib", "~master").publish();
    let app = app(&world, json!({ "lib": "~master" }));
    app.vendor(&[]).ok();
    world.registry().package("lib", "~master").file("new.d", "").publish();
    app.vendor(&[]).ok().says("0 written");
    app.vendor(&["--update"]).ok().prints("updated lib ~master (").says("1 written, 1 removed");
    world.registry().package("lib", "~master").publish();
    forget_downloads(&app);
    app.vendor(&[]).exits(1).says("follows the branch");
    assert_eq!(locked(&app), "lib ~master");
}

#[rstest]
#[case(|lib: Release| lib.file("../../out", ""), "leaves the package")]
#[case(|lib: Release| lib.repacked().file("/out", ""), "leaves the package")]
#[case(|lib: Release| lib.link("in", "source").file("in/x", ""), "not a folder")]
#[case(|lib: Release| lib.file(&"b/b".repeat(600), ""), "over the limit")]
#[case(|lib: Release| lib.set("name", "other"), "holds the package \"other\"")]
#[case(|lib: Release| lib.depends("../up", "*"), "../up")]
fn a_package_that_breaks_the_rules_is_refused(
    #[case] spoil: fn(Release) -> Release,
    #[case] reason: &str,
) {
    let world = World::new();
    spoil(world.registry().package("lib", "1.0.0")).publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).exits(1).says(reason);
    assert_eq!(state(&app).len(), 1);
}

#[rstest]
#[case(3 << 30, "size limit of 2048 MiB")]
#[case(10, "cannot vendor lib 1.0.0")]
fn a_zips_word_on_sizes_is_held_to_the_limit_and_to_the_truth(
    #[case] size: u32,
    #[case] reason: &str,
) {
    let world = World::new();
    world.registry().package("lib", "1.0.0").file("zeros", vec![0; 1 << 20]).publish();
    let path = world.registry().zip("lib", "1.0.0");
    let mut zip = fs::read(&path).unwrap();
    let last_record = zip.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[last_record + 24..][..4].copy_from_slice(&size.to_le_bytes());
    fs::write(path, zip).unwrap();
    app(&world, json!({ "lib": "*" })).vendor(&[]).exits(1).says(reason);
}

#[test]
fn a_recipe_behind_a_link_is_found() {
    let world = World::new();
    world.registry().package("leaf", "1.0.0").publish();
    let lib = world.registry().package("lib", "1.0.0").link("dub.sdl", "meta/recipe");
    lib.file("meta/recipe", "name \"lib\"\ndependency \"leaf\" version=\"*\"").publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok().prints("added leaf");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn links_that_lead_out_are_left_out_with_a_warning() {
    let world = World::new();
    lib(&world).link("up", "../other").link("far", "/tmp").link("near", "source").publish();
    let app = app(&world, json!({ "lib": "*" }));
    app.vendor(&[]).ok().says("its link \"up\"").says("its link \"far\"").never_says("near");
    let copy = world.project(app.dubseal(&["patch", "lib"]).ok().stdout.trim_end());
    assert!(copy.has("near") && !copy.has("up") && !copy.has("far"));
}

#[rstest]
#[case("description", json!("Unrelated"), false)]
#[case("sourcePaths", json!(["source", "third/d"]), false)]
#[case("sourcePaths", json!(["third"]), true)]
#[case("sourceFiles-posix", json!(["third/*.c"]), true)]
#[case("preBuildCommands", json!(["make -C $PACKAGE_DIR/third/c"]), true)]
fn a_submodule_that_a_zip_lacks_is_warned_of_if_the_recipe_touches_it(
    #[case] key: &str,
    #[case] value: serde_json::Value,
    #[case] is_touched: bool,
) {
    let world = World::new();
    let modules = "[submodule \"c\"]\n\tpath = third/c\n\turl = ../c\n\
        [submodule \"d\"]\n\tpath = third/d\n\turl = ../d\n";
    let release = lib(&world).file(".gitmodules", modules).folder("third/c").file("third/d/x", "");
    release.set(key, value).publish();
    let outcome = app(&world, json!({ "lib": "*" })).vendor(&[]).ok().never_says("third/d");
    assert_eq!(outcome.stderr.contains("submodule third/c"), is_touched, "{}", outcome.stderr);
}
