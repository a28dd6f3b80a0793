//! `init`, `add`, `remove`, `upgrade`, `outdated` and `fetch`.

use super::{app, json_file, locked, state};
use crate::support::{Outcome, Project, World};
use serde_json::json;
use std::os::unix::fs::PermissionsExt;

/// Runs a command with the world's registry, named by its relative path.
fn with_registry(project: &Project, args: &[&str]) -> Outcome {
    project.dubseal(&[args, &["--registry", "../registry"]].concat())
}

#[test]
fn a_new_project_runs_and_no_file_is_replaced() {
    let world = World::new();
    world.registry().package("lib", "1.2.0").publish();
    let top = world.project("top");
    with_registry(&top, &["init", "My App", "lib", "-n", "--format", "sdl"]).ok();
    let new = world.project("top/My App");
    assert_eq!(new.read("dub.sdl"), "name \"my-app\"\ndependency \"lib\" version=\"~>1.2.0\"\n");
    new.dubseal(&["run"]).ok().prints("Hello from D!");
    new.dubseal(&["init"]).exits(2).says("dub.sdl exists already");

    let old = world.project("old");
    old.write("src/main.d", "").write(".gitignore", "mine\n");
    assert_eq!(old.dubseal(&["init", "--json"]).ok().json()["files"], json!(["./dub.json"]));
    assert_eq!(old.read(".gitignore"), "mine\n");
    world.project("dsss").write("dsss.conf", "").dubseal(&["init"]).exits(2).says("migrate");
}

#[test]
fn an_init_that_fails_leaves_nothing_and_can_be_repeated() {
    let world = World::new();
    world.registry().package("lib", "1.2.0").publish();
    let top = world.project("top");
    top.write("old/notes", "mine");
    for dir in ["new/app", "old"] {
        with_registry(&top, &["init", dir, "lib", "lbi"]).exits(1).never_says("Created");
        assert_eq!(
            crate::support::run(&mut top.command("find")).ok().stdout,
            ".\n./old\n./old/notes\n"
        );
    }
    with_registry(&top, &["init", "new/app", "lib"]).ok().says("Created");
}

#[test]
fn add_and_remove_edit_the_recipe_and_vendor() {
    let world = World::new();
    for version in ["1.0.0", "1.1.0+b1", "2.0.0-rc.1"] {
        world.registry().package("lib", version).publish();
    }
    let app = world.project("app");
    let recipe = "// Ours.\r\nname   `app`\r\n\r\nconfiguration \"c\" {\r\n}\r\n";
    app.write("real.sdl", recipe);
    std::fs::set_permissions(app.path("real.sdl"), PermissionsExt::from_mode(0o600)).unwrap();
    std::os::unix::fs::symlink("real.sdl", app.path("dub.sdl")).unwrap();

    with_registry(&app, &["add", "lib"]).ok().prints("added lib 1.1.0+b1");
    let line = "`app`\r\ndependency \"lib\" version=\"~>1.1.0\"";
    assert_eq!(app.read("real.sdl"), recipe.replace("`app`", line));
    assert_eq!(app.path("real.sdl").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    app.dubseal(&["verify"]).ok().says("1 archive");
    with_registry(&app, &["add", "lib@1.0.0"]).ok().prints("updated lib 1.1.0+b1 -> 1.0.0");

    with_registry(&app, &["remove", "lbi"]).exits(2).says("did you mean lib?");
    with_registry(&app, &["remove", "lib"]).ok().says("1 removed");
    assert_eq!(app.read("real.sdl"), recipe);
}

#[test]
fn an_add_that_fails_changes_nothing() {
    let world = World::new();
    world.registry().package("mir-core", "1.0.0").publish();
    let app = app(&world, json!({}));
    let before = state(&app);
    with_registry(&app, &["add", "mir-cor"]).exits(1).says("did you mean mir-core?");
    with_registry(&app, &["add", "mir_core@*"]).exits(1).says("did you mean mir-core?");
    with_registry(&app, &["add", "mir-core@~>2.0"]).exits(1).says("has mir-core 1.0.0");
    with_registry(&app, &["add", "mir-core:none"]).exits(1).says("no sub-package");
    with_registry(&app, &["add", "mir-core@one"]).exits(2).says("not a version range");
    with_registry(&app, &["add", "a\" b"]).exits(2).says("not a plain package name");
    with_registry(&app, &["add", "app"]).exits(2).says("cannot depend on itself");
    assert_eq!(state(&app), before);
}

#[test]
fn outdated_says_what_upgrade_will_do_and_what_holds_the_rest() {
    let world = World::new();
    let registry = world.registry();
    for name in ["a", "b", "current"] {
        registry.package(name, "1.0.0").publish();
    }
    let app = app(&world, json!({ "a": "~>1.0", "b": "*", "current": "*" }));
    app.vendor(&[]).ok();
    with_registry(&app, &["outdated"]).ok().says("up to date");
    for (name, version) in [("a", "1.1.0"), ("a", "2.0.0"), ("b", "1.1.0"), ("b", "1.2.0-rc.1")] {
        registry.package(name, version).publish();
    }

    let before = state(&app);
    assert_eq!(
        with_registry(&app, &["outdated"]).ok().stdout,
        "Package  Locked  Fitting  Latest  Held back by\n\
         a        1.0.0   1.1.0    2.0.0   app requires a ~>1.0\n\
         b        1.0.0   1.1.0    1.1.0\n"
    );
    let listed = with_registry(&app, &["outdated", "--json"]).ok().json();
    assert_eq!(listed["packages"][0]["heldBy"], json!(["app requires a ~>1.0"]));
    with_registry(&app, &["upgrade", "--dry-run"]).ok().prints("updated a 1.0.0 -> 1.1.0");
    with_registry(&app, &["upgrade", "--missing-only", "-s"]).ok();
    assert_eq!(state(&app), before);

    with_registry(&app, &["upgrade", "a"]).ok();
    assert_eq!(locked(&app), "a 1.1.0, b 1.0.0, current 1.0.0");
    with_registry(&app, &["upgrade", "--prerelease"]).ok();
    assert_eq!(locked(&app), "a 1.1.0, b 1.2.0-rc.1, current 1.0.0");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn a_fetched_tool_runs_offline_and_stays_until_it_is_removed() {
    let world = World::new();
    for version in ["1.0.0", "2.0.0"] {
        let main = "import tool, core.stdc.stdio; void main() { puts(release); }";
        world.registry().package("tool", version).file("source/app.d", main).publish();
    }
    let app = app(&world, json!({}));
    app.vendor(&[]).ok();
    let before = state(&app);
    with_registry(&app, &["fetch", "tol"]).exits(1).says("did you mean tool?");
    with_registry(&app, &["fetch", "tool", "--version=1.0.0"])
        .ok()
        .prints("tool 1.0.0 (tool tool)");
    assert_eq!(json_file(&app, "dubseal.lock")["fetched"], json!({ "tool": "1.0.0" }));

    std::fs::remove_dir_all(world.path("registry")).unwrap();
    app.dubseal(&["vendor"]).ok();
    app.dubseal(&["verify"]).ok();
    app.dubseal(&["run", "tool"]).ok().prints("1.0.0");
    with_registry(&app, &["remove", "tool@1.0.0"]).exits(2).says("`dubseal remove tool`");
    app.dubseal(&["remove", "tool"]).ok();
    std::fs::remove_file(app.path("tool")).unwrap();
    assert_eq!(state(&app), before);
}
