//! dub.selections.json: how it seeds the lock, and how it is kept in step.

use super::{app, json_file, locked};
use crate::support::World;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha384, Sha512};

fn selecting(versions: Value) -> String {
    json!({ "fileVersion": 1, "versions": versions }).to_string()
}

fn two_versions() -> World {
    let world = World::new();
    world.registry().package("a", "1.0.0").publish();
    world.registry().package("a", "2.0.0").publish();
    world
}

#[test]
fn dub_builds_what_was_locked() {
    let world = two_versions();
    world.project("b").write("dub.sdl", "name \"b\"").write("source/b.d", "module b;");
    let app = app(&world, json!({ "a": "*", "b": { "path": "../b" } }));
    app.write(
        "dub.selections.json",
        "\u{feff}{\"fileVersion\": 1, \"versions\": {\"a\": \"1.0.0\", \"old\": \"1.0.0\",},}",
    );
    app.write("source/app.d", "import a, b, std.stdio; void main() { writeln(release); }");
    app.dubseal(&["lock", "--registry", &world.registry().url()]).ok();
    assert!(!app.has("vendor"));
    assert_eq!(
        json_file(&app, "dub.selections.json")["versions"],
        json!({ "a": "1.0.0", "b": { "path": "../b" } })
    );
    let registry = format!("--registry={}", world.registry().url());
    app.dub(&["run", "-q", "--compiler=ldc2", &registry]).ok().prints("1.0.0");
}

#[test]
fn a_selection_overrides_the_range_until_the_range_changes() {
    let world = two_versions();
    let project = app(&world, json!({ "a": "~>1.0" }));
    project.write("dub.selections.json", selecting(json!({ "a": "2.0.0" })));
    project.vendor(&[]).ok().says("2.0.0 is selected and overrides that");
    assert_eq!(json_file(&project, "dubseal.lock")["packages"]["a"]["overrides"], json!(["~>1.0"]));
    project.dubseal(&["verify"]).ok();
    project.vendor(&[]).ok().never_says("warning");
    assert_eq!(locked(&project), "a 2.0.0");

    app(&world, json!({ "a": "~>1.0.0" })).dubseal(&["verify"]).exits(1);
    project.vendor(&[]).ok().prints("updated a 2.0.0 -> 1.0.0");
}

#[test]
fn the_lock_has_the_last_word() {
    let world = two_versions();
    let app = app(&world, json!({ "a": "*" }));
    app.vendor(&[]).ok();
    app.write("dub.selections.json", selecting(json!({ "a": "1.0.0" })));
    app.dubseal(&["verify"]).ok().says("differs from the lock in a");
    app.vendor(&[]).ok().says("the lock decides");
    assert_eq!(json_file(&app, "dub.selections.json")["versions"]["a"], "2.0.0");
}

#[test]
fn a_selected_version_that_is_gone_is_not_replaced_unasked() {
    let world = two_versions();
    let app = app(&world, json!({ "a": "*" }));
    app.write("dub.selections.json", selecting(json!({ "a": "1.5.0" })));
    app.vendor(&[]).exits(1).says("a 1.5.0 is selected, but no registry has it");
    app.vendor(&["--update", "a"]).ok().prints("updated a 1.5.0 -> 2.0.0");
}

#[test]
fn selections_above_count_only_if_inheritable() {
    let world = two_versions();
    world.project("libs/b").write("dub.sdl", "name \"b\"");
    let above = world.project(".");
    let mut file = json!({ "fileVersion": 1, "inheritable": true });
    file["versions"] = json!({ "a": "1.0.0", "b": { "path": "libs/b" }, "other": "3.0.0" });
    above.write("dub.selections.json", file.to_string());
    let project = app(&world, json!({ "a": "*", "b": "*" }));
    project.vendor(&[]).ok();
    assert_eq!(locked(&project), "a 1.0.0, b ~master");
    assert_eq!(json_file(&project, "dubseal.lock")["packages"]["b"]["path"], "../libs/b");
    assert!(!project.has("dub.selections.json"));

    above
        .write("dub.json", r#"{"name": "top", "dependencies": {"a": "*"}}"#)
        .vendor(&["--update"])
        .ok();
    file["versions"]["a"] = "2.0.0".into();
    assert_eq!(json_file(&above, "dub.selections.json"), file);

    above.write("dub.selections.json", selecting(json!({ "a": "1.0.0" })));
    std::fs::remove_file(project.path("dubseal.lock")).unwrap();
    app(&world, json!({ "a": "*" })).vendor(&[]).ok().prints("added a 2.0.0");
}

#[test]
fn integrity_is_checked_and_then_written_plainly() {
    let world = two_versions();
    let app = app(&world, json!({ "a": "*" }));
    let select = |tag: &str| {
        app.write(
            "dub.selections.json",
            selecting(json!({ "a": { "version": "1.0.0", "integrity": tag } })),
        );
        app.vendor(&[])
    };
    let tag = |name, digest: &[u8]| format!("{name}-{}", BASE64_STANDARD.encode(digest));
    let zip = std::fs::read(world.registry().zip("a", "1.0.0")).unwrap();
    let wrong = tag("sha512", &Sha512::digest("other"));
    select(&wrong).exits(1).says("does not have the integrity");
    select("md5-AAAA").exits(2);
    assert!(!app.has("dubseal.lock"));
    for right in [
        tag("sha256", &Sha256::digest(&zip)),
        tag("sha384", &Sha384::digest(&zip)),
        tag("sha512", &Sha512::digest(&zip)),
    ] {
        let _ = std::fs::remove_file(app.path("dubseal.lock"));
        select(&right).ok();
        assert_eq!(json_file(&app, "dub.selections.json")["versions"]["a"], "1.0.0");
    }
    select(&wrong).exits(1).says("does not have the integrity");
}

#[test]
fn unreadable_selections_are_named_and_left_alone() {
    let world = two_versions();
    let app = app(&world, json!({ "a": "*" }));
    for text in [
        "",
        "[]",
        "{\"fileVersion\": 2}",
        &selecting(json!({ "a": "~>1.0" })),
        &selecting(json!({ "a": 1 })),
    ] {
        app.write("dub.selections.json", text).vendor(&[]).exits(2).says("dub.selections.json:1:");
        assert_eq!(app.read("dub.selections.json"), text);
    }
}

#[test]
fn every_change_to_the_selections_is_printed_once() {
    let world = two_versions();
    let app = app(&world, json!({ "a": "*" }));
    app.write("dub.selections.json", selecting(json!({ "a": "1.0.0", "retired": "2.0.0" })));
    assert_eq!(app.vendor(&[]).ok().stdout, "dub.selections.json: removed retired 2.0.0\n");
    assert_eq!(app.vendor(&["--update"]).ok().stdout, "updated a 1.0.0 -> 2.0.0\n");

    app.write("dub.selections.json", selecting(json!({ "a": "1.0.0" })));
    app.write("source/app.d", "void main() {}");
    app.dubseal(&["build"]).ok().says("dub.selections.json differs from the lock in a");
    let change = json!({ "package": "a", "tool": null, "from": "1.0.0", "to": "2.0.0" });
    assert_eq!(app.vendor(&["--json"]).ok().json()["selections"], json!([change]));
}
