//! `patch`, and what patches mean to the other commands.

use super::{app, json_file, locked, state};
use crate::support::{Outcome, Project, World};
use serde_json::json;
use std::fs;

const PATCH: &str = "patches/lib-1.0.0.patch";
const MENDED: &str = "module lib;\nenum release = \"mended\";\n";

fn vendored(world: &World) -> Project<'_> {
    world.registry().package("lib", "1.0.0").file("notes", "old\n").publish();
    let app = app(world, json!({ "lib": "*" }));
    app.write("source/app.d", "import lib, core.stdc.stdio; void main() { puts(release); }");
    app.vendor(&[]).ok();
    app
}

/// The editable copy of a package.
fn copy<'w>(app: &Project<'w>, name: &str) -> Project<'w> {
    let folder = app.dubseal(&["patch", name]).ok().stdout;
    Project { world: app.world, dir: folder.trim_end().into() }
}

/// Edits one file of a package, and saves the patch.
pub fn save(app: &Project, name: &str, path: &str, content: impl AsRef<[u8]>) -> Outcome {
    copy(app, name).write(path, content);
    app.dubseal(&["patch", name, "--save", "--registry", &app.world.registry().url()])
}

#[test]
fn a_saved_patch_is_built_and_removing_it_restores_the_lock() {
    let world = World::new();
    let app = vendored(&world);
    let before = state(&app);
    fs::remove_dir_all(world.path("registry")).unwrap();
    app.dubseal(&["patch", "lib", "--save"]).exits(1).says("no edits of lib");

    let lib = copy(&app, "lib");
    lib.write("source/lib.d", MENDED).write("data", b"\0\xff\r\n").write(".dub/junk", "");
    fs::remove_file(lib.path("notes")).unwrap();
    app.dubseal(&["run"]).ok().prints("1.0.0");
    app.dubseal(&["clean"]).ok();
    let saved = app.dubseal(&["patch", "lib", "--save"]).ok();
    assert_eq!(saved.stdout, "added data\nremoved notes\nchanged source/lib.d\n");
    assert_eq!(json_file(&app, "dubseal.lock")["lockVersion"], 2);
    app.dubseal(&["run"]).ok().prints("mended");
    app.dubseal(&["verify"]).ok();
    app.dubseal(&["vendor", "--locked"]).ok();
    app.dubseal(&["tree"]).ok().prints("lib 1.0.0 (patched)");

    app.dubseal(&["patch", "lib", "--remove"]).ok();
    app.dubseal(&["run"]).ok().prints("1.0.0");
    fs::remove_file(app.path("app")).unwrap();
    assert_eq!(state(&app), before);
    assert!(!app.has("patches") && !lib.dir.exists());
}

#[test]
fn a_bundle_carries_a_patch_that_git_ignores() {
    let world = World::new();
    let app = vendored(&world);
    save(&app, "lib", "source/lib.d", MENDED).ok();
    app.write(".gitignore", "*.patch\n");
    app.dubseal(&["bundle", "-b", "debug", "-o", "../app.tar.gz"]).ok();
    let listing = crate::support::run(app.command("tar").args(["tf", "../app.tar.gz"])).ok();
    assert!(listing.stdout.contains(PATCH) && !listing.stdout.contains(".dubseal-edit"));
    fs::remove_dir_all(&app.dir).unwrap();
    world.project("other").dubseal(&["reproduce", "../app.tar.gz"]).ok();
}

#[test]
fn only_the_lock_makes_a_patch_count() {
    let world = World::new();
    let app = vendored(&world);
    let by_hand = "Why.\n--- a/notes\n+++ b/notes\n@@ -1 +1 @@\n-old\n+new\n";
    app.write(PATCH, by_hand).dubseal(&["verify"]).ok().says("is not in the lock");
    assert_eq!(copy(&app, "lib").read("notes"), "old\n");
    app.dubseal(&["patch", "lib", "--save"]).ok().prints("changed notes");
    assert_eq!(app.read(PATCH), by_hand);
    assert_eq!(copy(&app, "lib").read("notes"), "new\n");

    app.write(PATCH, by_hand.replace("new", "other"));
    for command in ["verify", "describe", "vendor"] {
        app.dubseal(&[command]).exits(1).says("lib-1.0.0.patch is altered");
    }
    app.write(PATCH, by_hand);
    save(&app, "lib", "notes", "newer\n").ok();
    assert!(app.read(PATCH).starts_with("Why.\ndiff --git"));

    fs::remove_file(app.path(PATCH)).unwrap();
    let report = app.dubseal(&["verify", "--json"]).exits(1).json();
    assert_eq!(report["problems"][0]["kind"], "missing");
    app.dubseal(&["patch", "lib", "--remove"]).ok();
    app.dubseal(&["verify"]).ok();
}

#[test]
fn a_warm_cache_does_not_vouch_for_another_patch() {
    let world = World::new();
    let app = vendored(&world);
    save(&app, "lib", "source/lib.d", MENDED).ok();
    app.dubseal(&["describe"]).ok();
    let other = app.read(PATCH).replace("mended", "swapped");
    let mut lock = json_file(&app, "dubseal.lock");
    lock["packages"]["lib"]["patchSha256"] = super::sha256(&other).into();
    app.write(PATCH, other).write("dubseal.lock", lock.to_string());
    for command in ["verify", "describe"] {
        app.dubseal(&[command]).exits(1).says("the files that the lock names");
    }
}

#[test]
fn saving_never_overwrites_other_work() {
    let world = World::new();
    let app = vendored(&world);
    save(&app, "lib", "notes", "first\n").ok();
    let (first_patch, first_lock) = (app.read(PATCH), app.read("dubseal.lock"));

    let lib = copy(&app, "lib");
    lib.write("notes", "second\n");
    app.write(PATCH, first_patch.replace("first", "by hand"));
    app.dubseal(&["patch", "lib", "--save"]).exits(1).says("saving would overwrite");
    app.write(PATCH, &first_patch).dubseal(&["patch", "lib", "--save"]).ok();

    // As after a checkout of another branch.
    lib.write("notes", "third\n");
    app.write(PATCH, &first_patch).write("dubseal.lock", first_lock);
    app.dubseal(&["patch", "lib", "--save"]).exits(1).says("have changed since");
    app.dubseal(&["patch", "lib", "--remove"]).ok().says("never saved");
    assert_eq!(lib.read("notes"), "third\n");
}

#[test]
fn a_patch_follows_an_update_if_it_applies_and_stops_it_otherwise() {
    let world = World::new();
    let app = vendored(&world);
    save(&app, "lib", "notes", "new\n").ok();

    world.registry().package("lib", "1.1.0").file("notes", "more\nold\n").publish();
    app.vendor(&["--update"]).ok().says("is now patches/lib-1.1.0.patch");
    assert!(!app.has(PATCH));
    assert_eq!(copy(&app, "lib").read("notes"), "more\nnew\n");

    world.registry().package("lib", "1.2.0").file("notes", "rewritten\n").publish();
    let before = state(&app);
    app.vendor(&["--update"]).exits(1).says("lib-1.1.0.patch does not apply to lib 1.2.0");
    assert_eq!(state(&app), before);

    app.write("dub.json", r#"{"name": "app"}"#).vendor(&[]).ok().says("left the lock");
    assert!(app.has("patches/lib-1.1.0.patch"));
    assert_eq!(json_file(&app, "dubseal.lock")["lockVersion"], 1);
}

#[test]
fn a_patched_recipe_decides_the_graph() {
    let world = World::new();
    let app = vendored(&world);
    world.registry().package("extra", "2.0.0").publish();
    let recipe = json!({ "name": "lib", "dependencies": { "extra": "*" } });
    save(&app, "lib", "dub.json", format!("{recipe:#}\n")).ok().prints("added extra 2.0.0");
    app.dubseal(&["verify"]).ok().says("2 archives");

    world.registry().package("lib", "1.1.0").publish();
    app.vendor(&["--update"]).ok();
    assert_eq!(locked(&app), "extra 2.0.0, lib 1.1.0");

    let before = state(&app);
    save(&app, "lib", "dub.json", "{").exits(1).says("dub.json");
    save(&app, "lib", "dub.json", r#"{"name": "other"}"#).exits(1).says("not lib");
    assert_eq!(state(&app), before);
    app.dubseal(&["patch", "lib", "--remove"]).ok().prints("removed extra 2.0.0");
}

#[test]
fn what_cannot_be_patched_is_refused_with_advice() {
    let world = World::new();
    let app = vendored(&world);
    app.dubseal(&["patch", "lbi"]).exits(2).says("did you mean lib?");
    app.dubseal(&["patch", "lib@2.0.0"]).exits(2).says("not in the lock");
    app.dubseal(&["patch", "lib", "--remove"]).exits(1).says("has no patch");

    std::os::unix::fs::symlink("../..", copy(&app, "lib").path("up")).unwrap();
    app.dubseal(&["patch", "lib", "--save"]).exits(1).says("leaves the package");
    assert!(!app.has("patches"));
}
