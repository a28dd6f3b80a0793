//! Which versions are selected, which stay, and how a conflict is explained.

use super::{app, json_file, locked, state};
use crate::support::World;
use rstest::rstest;
use serde_json::json;

#[rstest]
#[case("*", "1.10.0")]
#[case("~>1.2.0", "1.2.5+build.7")]
#[case("1.2.5", "1.2.5+build.7")]
#[case("^0.2.1", "0.2.1")]
#[case(">1.10.0", "2.0.0-rc.10")]
#[case("~master", "~master")]
fn the_newest_release_comes_before_any_pre_release(#[case] range: &str, #[case] chosen: &str) {
    let world = World::new();
    for version in
        "0.2.1 0.2.2 1.2.5+build.7 1.9.0 1.10.0 2.0.0-rc.9 2.0.0-rc.10 ~master".split(' ')
    {
        world.registry().package("my-lib", version).publish();
    }
    world.registry().package("my-lib-2", "7.0.0").publish();
    let app = app(&world, json!({ "my-lib": range }));
    app.vendor(&[]).ok();
    assert_eq!(locked(&app), format!("my-lib {chosen}"));
    app.dubseal(&["verify"]).ok();
}

#[test]
fn a_sub_package_has_its_parents_version_and_only_its_own_dependencies() {
    let world = World::new();
    let registry = world.registry();
    registry.package("leaf", "1.0.0").publish();
    let subs = json!([{ "name": "a", "dependencies": { ":b": "*" } }, "b"]);
    let kit = registry.package("kit", "1.0.0").depends("absent", "*").set("subPackages", subs);
    kit.file(
        "b/dub.sdl",
        "name \"b\"\nconfiguration \"other\" {\ndependency \"leaf\" version=\"*\"\n}",
    )
    .publish();
    registry.package("kit", "1.1.0").publish();
    let app = app(&world, json!({ "kit:a": "~>1.0" }));
    app.vendor(&[]).ok();
    assert_eq!(locked(&app), "kit 1.0.0, leaf 1.0.0");

    super::app(&world, json!({ "kit:c": "~>1.0" }));
    app.dubseal(&["verify"]).exits(1).says("kit has no such sub-package");
}

#[test]
fn optional_dependencies_are_taken_only_when_selected_or_by_default_at_first() {
    let world = World::new();
    for name in ["plain", "preset", "later"] {
        world.registry().package(name, "1.0.0").publish();
    }
    let optional = |default| json!({ "version": "*", "optional": true, "default": default });
    let mut all =
        json!({ "plain": optional(false), "preset": optional(true), "absent": optional(true) });
    let project = app(&world, all.clone());
    project.vendor(&[]).ok();
    assert_eq!(locked(&project), "preset 1.0.0");

    all["later"] = optional(true);
    app(&world, all).vendor(&["--update"]).ok();
    assert_eq!(locked(&project), "preset 1.0.0");
    project.vendor(&["--update", "plain"]).ok();
    assert_eq!(locked(&project), "plain 1.0.0, preset 1.0.0");
}

#[test]
fn a_selected_option_moves_with_its_range_and_is_not_dropped() {
    let world = World::new();
    world.registry().package("opt", "1.0.0").publish();
    world.registry().package("opt", "2.0.0").publish();
    let option = |range| json!({ "opt": { "version": range, "optional": true, "default": true } });
    app(&world, option("~>1.0")).vendor(&[]).ok();
    app(&world, option("~>2.0")).vendor(&[]).ok().prints("updated opt 1.0.0 -> 2.0.0");
}

#[test]
fn the_lock_is_kept_until_an_update_which_moves_only_what_it_names() {
    let world = World::new();
    let registry = world.registry();
    registry.package("a", "1.0.0").depends("c", "*").publish();
    registry.package("b", "1.0.0").publish();
    registry.package("c", "1.0.0").publish();
    let app = app(&world, json!({ "a": "*", "b": "*" }));
    app.vendor(&[]).ok();
    registry.package("a", "1.1.0").depends("c", "*").publish();
    registry.package("a", "1.2.0").depends("c", "~>2.0").publish();
    registry.package("b", "1.1.0").publish();
    registry.package("c", "2.0.0").publish();

    assert_eq!(app.vendor(&[]).ok().stdout, "");
    assert_eq!(app.vendor(&["--update", "a"]).ok().stdout, "updated a 1.0.0 -> 1.1.0\n");
    let all = app.vendor(&["--update", "--json"]).ok().json();
    assert_eq!(
        all["changes"][2],
        json!({ "package": "c", "tool": null, "from": "1.0.0", "to": "2.0.0" })
    );
    assert_eq!(all["removed"], json!(["a-1.1.0.tar.gz", "b-1.0.0.tar.gz", "c-1.0.0.tar.gz"]));
    assert_eq!(locked(&app), "a 1.2.0, b 1.1.0, c 2.0.0");
    app.vendor(&["--update", "bb"]).exits(2).says("did you mean b?");
}

#[test]
fn a_changed_recipe_moves_no_more_than_it_must() {
    let world = World::new();
    let registry = world.registry();
    for name in ["a", "b", "c"] {
        registry.package(name, "1.0.0").publish();
    }
    let project = app(&world, json!({ "a": "~>1.0", "b": "*", "c": "*" }));
    project.vendor(&[]).ok();
    registry.package("a", "2.0.0").depends("b", "~>2.0").publish();
    registry.package("b", "2.0.0").publish();
    registry.package("c", "2.0.0").publish();

    app(&world, json!({ "a": "~>2.0", "b": "*", "c": "*" }));
    project
        .dubseal(&["verify"])
        .exits(1)
        .says("dub.json:1:")
        .says("app requires a ~>2.0, but the lock has 1.0.0");
    let before = state(&project);
    project.vendor(&["--locked"]).exits(1).says("--locked");
    assert_eq!(state(&project), before);
    project.vendor(&[]).ok();
    assert_eq!(locked(&project), "a 2.0.0, b 2.0.0, c 1.0.0");

    app(&world, json!({ "a": "~>2.0", "d": "*" }));
    project.dubseal(&["verify"]).exits(1).says("app requires d *, which is not in the lock");
    app(&world, json!({ "a": "~>2.0" }));
    project.dubseal(&["verify"]).exits(1).says("the lock has c, which nothing requires");
}

#[test]
fn a_conflict_is_told_in_the_recipes_words() {
    let world = World::new();
    let registry = world.registry();
    for minor in 0..5 {
        registry.package("a", &format!("1.{minor}.0")).depends("c", "~>1.0").publish();
    }
    registry.package("b", "1.0.0").depends("c", "~>2.0").publish();
    registry.package("c", "1.0.0").publish();
    registry.package("c", "2.0.0").publish();
    let project = app(&world, json!({ "a": "~>1.0", "b": "*" }));
    project.vendor(&[]).exits(1).says(
        "no version of c fits:\n  app requires a ~>1.0\n  app requires b *\n  \
         a 1.0.0 ... 1.4.0 requires c ~>1.0\n  b 1.0.0 requires c ~>2.0\n",
    );
    assert_eq!(state(&project).len(), 1);
    app(&world, json!({ "c": "~>3.0" }))
        .vendor(&[])
        .exits(1)
        .says("the registry has c 1.0.0, 2.0.0");
    app(&world, json!({ "d": "*" })).vendor(&[]).exits(1).says("no registry has d (file://");
}

#[test]
fn a_release_with_an_unreadable_recipe_is_passed_over() {
    let world = World::new();
    world.registry().package("a", "1.0.0").publish();
    world.registry().package("a", "1.1.0").file("dub.sdl", "name \"a\"\nlibs \"x").publish();
    app(&world, json!({ "a": "1.1.0" })).vendor(&[]).exits(1).says("a 1.1.0: dub.sdl:2:");
    app(&world, json!({ "a": "*" })).vendor(&[]).ok().prints("added a 1.0.0");
}

#[test]
fn a_folder_stands_for_every_version_and_brings_its_dependencies() {
    let world = World::new();
    world.registry().package("leaf", "1.0.0").publish();
    world
        .registry()
        .package("mid", "1.0.0")
        .depends("local", "~>7.0")
        .depends("app", "9.0.0")
        .publish();
    world.project("local").write("dub.sdl", "name \"local\"\ndependency \"leaf\" version=\"*\"");
    let project = app(&world, json!({ "mid": "*", "local": { "path": "../local/" } }));
    project.vendor(&[]).ok().never_says("warning");
    let entry = json!({ "dependencies": ["leaf"], "path": "../local", "version": "~master" });
    assert_eq!(json_file(&project, "dubseal.lock")["packages"]["local"], entry);

    let tree = "app\n├── local path ../local\n│   └── leaf 1.0.0\n\
        └── mid 1.0.0\n    └── local path ../local (*)\n";
    assert_eq!(project.dubseal(&["tree"]).ok().stdout, tree);
    let why =
        "leaf 1.0.0\n└── local path ../local\n    ├── app\n    └── mid 1.0.0\n        └── app\n";
    assert_eq!(project.dubseal(&["tree", "--invert", "leaf"]).ok().stdout, why);
    let json = project.dubseal(&["tree", "--invert", "mid", "--json"]).ok().json();
    assert_eq!(json["graphs"][0]["packages"]["app"]["dependencies"], json!(["mid"]));
    project.dubseal(&["tree", "--invert", "nothing"]).exits(2);

    std::fs::rename(world.path("local"), world.path("moved")).unwrap();
    project.dubseal(&["verify"]).exits(1).says("../local, which does not exist");
    app(&world, json!({ "mid": "*", "local": { "path": "../moved" } }));
    project.vendor(&[]).ok().prints("path ../local -> path ../moved");
}

#[test]
fn a_download_cannot_name_a_folder_of_this_machine() {
    let world = World::new();
    let secret = world.project("secret");
    secret.write("dub.sdl", "name \"secret\"");
    world
        .registry()
        .package("a", "1.0.0")
        .depends("secret", json!({ "path": secret.dir }))
        .publish();
    app(&world, json!({ "a": "*" })).vendor(&[]).exits(1).says("lies outside its package");
}

#[test]
fn the_projects_own_sub_packages_share_the_lock_unless_they_cannot() {
    let world = World::new();
    world.registry().package("a", "1.0.0").publish();
    world.registry().package("a", "2.0.0").publish();
    let sub = |name, on: &str, range| json!({ "name": name, "dependencies": { on: range } });
    let subs = json!([sub("old", "a", "~>1.0"), sub("broken", "absent", "*")]);
    let project = app(&world, json!({}));
    project.write(
        "dub.json",
        json!({ "name": "app", "dependencies": { "a": "*" }, "subPackages": subs }).to_string(),
    );
    project.vendor(&[]).ok().says("the sub-package app:broken is left out");
    assert_eq!(locked(&project), "a 1.0.0");
    project.dubseal(&["verify"]).ok();
    world.registry().package("absent", "1.0.0").publish();
    project.vendor(&["--update", "app:broken"]).ok().prints("added absent");
}

#[test]
fn a_single_file_has_a_lock_of_its_own() {
    let world = World::new();
    world.registry().package("a", "1.0.0").publish();
    let project = app(&world, json!({}));
    project.write(
        "go.d",
        "/+ dub.sdl:\nname \"go\"\ndependency \"a\" version=\"*\"\n+/\nvoid main() {}\n",
    );
    project.vendor(&["--root", "go.d"]).ok();
    assert!(project.has("go.dubseal.lock") && project.has("go.vendor/a-1.0.0.tar.gz"));
    assert!(!project.has("dubseal.lock") && !project.has("dub.selections.json"));
    project.dubseal(&["verify", "--root", "go.d"]).ok().says("1 archive");
}

#[test]
fn locking_a_package_for_a_sub_package_does_not_switch_an_option_on() {
    let world = World::new();
    world.registry().package("extra", "1.0.0").publish();
    let app = world.project("app");
    let main = "import core.stdc.stdio;
        void main() { version (Have_extra) puts(\"with extra\"); else puts(\"plain\"); }";
    app.write("source/app.d", main).write("demo/source/app.d", main);
    app.write("demo/dub.sdl", "name \"demo\"\ndependency \"extra\" version=\"*\"");
    let option = "dependency \"extra\" version=\"*\" optional=true";
    app.write("dub.sdl", format!("name \"app\"\n{option}\nsubPackage \"demo\""));

    app.vendor(&[]).ok();
    assert_eq!(app.vendor(&["--update"]).ok().stdout, "");
    assert_eq!(json_file(&app, "dub.selections.json")["versions"], json!({}));
    assert!(super::format::schema_accepts(&json_file(&app, "dubseal.lock")));
    app.dubseal(&["run"]).ok().prints("plain");
    app.dubseal(&["run", ":demo"]).ok().prints("with extra");

    app.vendor(&["--update", "extra"]).ok().prints("dub.selections.json: added extra 1.0.0");
    assert_eq!(json_file(&app, "dubseal.lock")["lockVersion"], 1);
    app.dubseal(&["run"]).ok().prints("with extra");
}

/// The sample has no lock, an optional folder, and an unused sub-package that requires that folder.
#[test]
fn a_bundle_of_version_1_keeps_the_options_that_it_was_built_with() {
    let world = World::new();
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/formats/bundle-v1-option.tar.gz");
    let project = world.project("empty");
    let outcome = project.dubseal(&["reproduce", sample, "--json", "-o", "."]);
    assert_eq!(project.program("p"), "extra\n");
    let report = outcome.json();
    let is_same_toolchain = report["inputs"].as_array().unwrap().is_empty();
    assert!(outcome.status == 0 || !is_same_toolchain, "{report:#}");
}

#[test]
fn thousands_of_configurations_and_sub_packages_resolve() {
    let world = World::new();
    world.registry().package("a", "1.0.0").publish();
    let blocks = |bad: usize| -> Vec<_> {
        let range = |index| if index == bad { "9.0.0".to_owned() } else { format!("<{index}.0.0") };
        let block =
            |index| json!({ "name": format!("n{index}"), "dependencies": { "a": range(index) } });
        (2..2002).map(block).collect()
    };
    let recipe =
        json!({ "name": "app", "configurations": blocks(0), "subPackages": blocks(777)[700..900] });
    let app = world.project("app");
    app.write("dub.json", recipe.to_string()).vendor(&[]).ok();
    assert_eq!(json_file(&app, "dubseal.lock")["unresolved"], json!(["app:n777"]));
}
