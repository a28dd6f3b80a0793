//! Locks and selections that git has left with conflict markers.

use super::{app, commit, json_file, locked};
use crate::support::{Project, World, run};
use rstest::rstest;
use serde_json::json;

/// Commits `base`, makes each change on a branch of its own, and merges the two.
fn merge(app: &Project, style: &str, ours: impl Fn(), theirs: impl Fn()) {
    app.git(&["init", "-q", "-b", "ours"]);
    app.git(&["config", "merge.conflictStyle", style]);
    commit(app);
    app.git(&["checkout", "-q", "-b", "theirs"]);
    theirs();
    commit(app);
    app.git(&["checkout", "-q", "ours"]);
    ours();
    commit(app);
    let identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"];
    run(app.command("git").args(identity).args(["merge", "theirs"]))
        .exits(1)
        .prints("dubseal.lock");
}

#[rstest]
fn vendor_mends_a_conflict_and_moves_nothing_else(#[values("merge", "diff3")] style: &str) {
    let world = World::new();
    let registry = world.registry();
    for name in ["a", "b", "c"] {
        registry.package(name, "1.0.0").publish();
    }
    let project = app(&world, json!({ "a": "*" }));
    project.vendor(&[]).ok();
    let change = |version, added: &str| {
        registry.package("a", version).publish();
        app(&world, json!({ "a": version, added: "*" })).vendor(&[]).ok();
    };
    merge(&project, style, || change("1.1.0", "b"), || change("1.2.0", "c"));
    for name in ["a", "b", "c"] {
        registry.package(name, "9.0.0").publish();
    }
    app(&world, json!({ "a": "*", "b": "*", "c": "*" }));

    for command in [&["verify"][..], &["build"], &["vendor", "--locked"]] {
        project.dubseal(command).exits(2).says("dubseal.lock:").says("merge conflict");
    }
    project.vendor(&[]).ok().says("Mended").never_says("warning");
    assert_eq!(locked(&project), "a 1.2.0, b 1.0.0, c 1.0.0");
    let selected = json!({ "a": "1.2.0", "b": "1.0.0", "c": "1.0.0" });
    assert_eq!(json_file(&project, "dub.selections.json")["versions"], selected);
    project.dubseal(&["verify"]).ok().says("3 archives");
}

#[test]
fn a_patch_that_both_sides_edited_is_locked_as_it_was_merged() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").file("a", "1\n").file("z", "1\n").publish();
    let project = app(&world, json!({ "lib": "*" }));
    project.vendor(&[]).ok();
    let save = |path, text: &str| drop(super::patches::save(&project, "lib", path, text).ok());
    save("a", "2\n");
    save("z", "2\n");
    merge(&project, "merge", || save("a", "ours\n"), || save("z", "theirs\n"));
    project.vendor(&[]).ok().says("as the merge left it");
    project.dubseal(&["verify"]).ok();
    let patch = project.read("patches/lib-1.0.0.patch");
    assert!(patch.contains("+ours") && patch.contains("+theirs"), "{patch}");
}

#[test]
fn sides_that_disagree_about_a_releases_files_are_not_joined() {
    let world = World::new();
    world.registry().package("lib", "1.0.0").publish();
    let project = app(&world, json!({ "lib": "*" }));
    project.vendor(&[]).ok();
    let ours = project.read("dubseal.lock");
    let lock = json_file(&project, "dubseal.lock");
    let theirs =
        ours.replace(lock["packages"]["lib"]["treeHash"].as_str().unwrap(), &"0".repeat(64));
    for (theirs, reason) in
        [(&*theirs, "different files for lib 1.0.0"), ("{\n", "cannot be mended")]
    {
        let conflicted = format!("<<<<<<< ours\n{ours}=======\n{theirs}>>>>>>> theirs\n");
        project.write("dubseal.lock", &conflicted).vendor(&[]).exits(2).says(reason);
        assert_eq!(project.read("dubseal.lock"), conflicted);
    }
}
