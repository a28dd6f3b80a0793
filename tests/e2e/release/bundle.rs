//! What `bundle` packs, and rebuilding from it with `reproduce`.

use super::{app, commit, edit_json, entries, hooked, repack, sha256};
use crate::support::{Outcome, Project, World, run};
use rstest::rstest;
use serde_json::json;
use std::os::unix::fs::symlink;

fn bundle(project: &Project) -> Outcome {
    project.dubseal(&["bundle", "-o", "../app.tar.gz", "--json"])
}

/// In an empty folder, with an empty cache and no network. Returns what the program prints.
fn rebuild(world: &World, bundle: &str) -> String {
    let empty = world.project("empty");
    let mut command = empty.command("unshare");
    command
        .args(["-rn", env!("CARGO_BIN_EXE_dubseal"), "reproduce", "-o", "."])
        .arg(world.path(bundle));
    run(command.env("DUBSEAL_CACHE", world.path("other cache")))
        .ok()
        .prints("Reproduced")
        .never_says("warning");
    empty.program("app").trim().to_owned()
}

#[test]
fn holds_the_sources_and_rebuilds_without_git_or_registry() {
    let world = World::new();
    world.registry().package("dep", "1.0.0").publish();
    world
        .project("lib")
        .write("dub.sdl", "name \"lib\"\n")
        .write("source/lib.d", "enum word = ` lib `;");
    let more = json!({
        "dependencies": { "dep": "~>1.0", "lib": { "path": "../lib" } },
        "preBuildCommands": ["git describe --tags > views/v"],
    });
    let project = app(&world, "checkout", more);
    let source =
        r#"import dep, lib, core.stdc.stdio; void main() { puts(release ~ word ~ import("v")); }"#;
    project.write("source/app.d", source).write("views/.keep", "").vendor(&[]).ok();
    project.write(".gitignore", "*.log\nvendor\n").write("secret.log", "").write("tracked.log", "");
    commit(&project);
    project.git(&["add", "-f", "tracked.log"]);
    project.git(&["tag", "v2.5.0"]);

    let made = bundle(&project).ok().never_says("warning").json();
    assert_eq!(
        (&made["rebuilds"], &made["sha256"]),
        (&json!(true), &json!(sha256(world.path("app.tar.gz"))))
    );
    let own = [
        ".gitignore",
        "dub.json",
        "dub.selections.json",
        "dubseal.lock",
        "source/app.d",
        "tracked.log",
        "vendor/dep-1.0.0.tar.gz",
        "views/.keep",
    ];
    let mut expected = vec!["manifest.json".to_owned(), "record.intoto.json".to_owned()];
    expected.extend(own.map(|name| format!("sources/app/{name}")));
    expected.extend(["dub.sdl", "source/lib.d"].map(|name| format!("sources/lib/{name}")));
    expected.push("steps.json".to_owned());
    assert_eq!(entries(&project, "../app.tar.gz"), expected);

    let released = sha256(project.path("app"));
    project.dubseal(&["build", "-b", "release", "--force"]).ok();
    assert_eq!(sha256(project.path("app")), released);
    for gone in ["checkout", "lib", "registry"] {
        std::fs::remove_dir_all(world.path(gone)).unwrap();
    }
    assert_eq!(rebuild(&world, "app.tar.gz"), "1.0.0 lib v2.5.0");
    assert_eq!(sha256(world.path("empty/app")), released);
}

#[rstest]
#[case::always("echo 1 > views/v; date > log")]
#[case::if_changed("grep -qs 1 views/v || echo 1 > views/v")]
#[case::if_no_folder("test -d made || { mkdir made; echo 1 > made/v; }; cp made/v views/v")]
fn is_the_same_whatever_was_built_before(#[case] hook: &str, #[values("", "v\n")] ignored: &str) {
    let world = World::new();
    let (fresh, used) = (hooked(&world, "fresh", hook), hooked(&world, "far/away/used", hook));
    fresh
        .write(".gitignore", ignored)
        .dubseal(&["bundle", "-o", "app.tar.gz"])
        .ok()
        .never_says("warning");
    used.write(".gitignore", ignored).dubseal(&["build"]).ok();
    for name in ["older.tar.gz", "app.tar.gz"] {
        used.dubseal(&["bundle", "-o", name]).ok();
        assert_eq!(sha256(used.path(name)), sha256(fresh.path("app.tar.gz")));
    }
}

#[test]
fn carries_an_ignored_file_that_the_build_needs_and_says_so() {
    let world = World::new();
    let project = hooked(&world, "app", "cp local.conf views/v");
    project.write(".gitignore", "*.conf\n").write("local.conf", "mine").write("unused.conf", "");
    assert_eq!(bundle(&project).ok().says("local.conf").json()["extra"], json!(["local.conf"]));
    assert_eq!(rebuild(&world, "app.tar.gz"), "mine");
}

#[test]
fn carries_a_file_that_a_hook_edits_in_place() {
    let world = World::new();
    let project = hooked(&world, "app", "sed -i s/old/new/ views/v");
    bundle(project.write("views/v", "old")).ok();
    assert_eq!(rebuild(&world, "app.tar.gz"), "new");
}

#[test]
fn carries_what_the_build_read_beside_the_project_and_nothing_else_there() {
    let world = World::new();
    world.project("common").write("words.d", "enum word = `shared `;").write("private.txt", "");
    world.project("elsewhere").write("v", "linked");
    let project = app(&world, "app", json!({ "importPaths": ["source", "../common"] }));
    project.write(
        "source/app.d",
        r#"import words, core.stdc.stdio; void main() { puts(word ~ import("v")); }"#,
    );
    symlink(world.path("elsewhere/v"), project.path("views/v")).unwrap();
    symlink("dub.json", project.path("inner")).unwrap();
    symlink("/nowhere", project.path("broken")).unwrap();
    assert_eq!(bundle(&project).ok().json()["rebuilds"], true);
    let expected =
        ["app/dub.json", "app/inner", "app/source/app.d", "app/views/v", "common/words.d"];
    let mut sources = entries(&project, "../app.tar.gz");
    sources.retain(|path| path.starts_with("sources/"));
    assert_eq!(sources, expected.map(|name| format!("sources/{name}")));
    project.dubseal(&["reproduce"]).ok();
    for gone in ["common", "elsewhere"] {
        std::fs::remove_dir_all(world.path(gone)).unwrap();
    }
    assert_eq!(rebuild(&world, "app.tar.gz"), "shared linked");
}

#[test]
fn leaves_out_an_output_in_a_folder_that_the_recipe_names() {
    let world = World::new();
    world.project("common").write("v", "beside");
    let more = json!({ "stringImportPaths": ["../common"], "targetPath": "../common" });
    let project = app(&world, "app", more);
    bundle(&project).ok().never_says("warning");
    let mut beside = entries(&project, "../app.tar.gz");
    beside.retain(|entry| entry.starts_with("sources/common"));
    assert_eq!(beside, ["sources/common/v"]);
}

#[test]
fn an_example_inside_its_library_keeps_its_place() {
    let world = World::new();
    world.project("repo").write("dub.sdl", "name \"lib\"\n").write("source/lib.d", "");
    let more = json!({ "dependencies": { "lib": { "path": "../../../repo" } } });
    let project = app(&world, "repo/examples/one", more);
    project.write("views/v", "example").dubseal(&["bundle", "-o", "../../../app.tar.gz"]).ok();
    assert_eq!(rebuild(&world, "app.tar.gz"), "example");
}

#[test]
fn does_not_claim_to_hold_a_file_named_by_absolute_path() {
    let world = World::new();
    let data = world.project("data");
    data.write("v", "far");
    let project = app(&world, "app", json!({ "stringImportPaths": [data.dir] }));
    let made = bundle(&project).ok().says("does not hold these files").json();
    assert_eq!((&made["rebuilds"], &made["outside"]), (&json!(false), &json!([data.path("v")])));
    data.write("v", "changed");
    project.dubseal(&["reproduce", "../app.tar.gz"]).exits(1).says("they differ here");
}

#[test]
fn does_not_claim_that_a_dated_build_rebuilds() {
    let world = World::new();
    let project = hooked(&world, "app", "date > views/v");
    assert_eq!(bundle(&project).ok().says("does not rebuild").json()["rebuilds"], false);
    let outcome = project.dubseal(&["reproduce", "../app.tar.gz"]).exits(1);
    outcome.prints("differs: preBuildCommands of app").prints("views/v");
}

#[test]
fn writes_nothing_if_the_bundle_could_not_build() {
    let world = World::new();
    let project = hooked(&world, "app", "cp .git/HEAD views/v");
    commit(&project);
    let earlier = include_bytes!("../../../testdata/formats/bundle-v1.tar.gz");
    world.project(".").write("app.tar.gz", earlier);
    bundle(&project).exits(1).says("a bundle has no .git");
    assert_eq!(std::fs::read(world.path("app.tar.gz")).unwrap(), earlier);
    project.dubseal(&["bundle", "-o", "x", "--no-sandbox"]).exits(2).says("needs the sandbox");
}

#[test]
fn says_first_how_the_toolchain_differs() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    bundle(project.write("views/v", "")).ok();
    let outcome = project.dubseal(&["reproduce", "../app.tar.gz", "--compiler", "gdc"]).exits(1);
    assert!(outcome.stderr.starts_with("warning: the toolchain differs"), "{}", outcome.stderr);
    assert!(
        outcome.stdout.starts_with("The toolchain differs from the record's:\n  compiler: ldc ")
    );
    outcome.prints("in the record, gdc ");

    repack(&project, "../app.tar.gz", "library.tar.gz", |bundle| {
        edit_json(bundle, "record.intoto.json", |record| {
            let all = record["predicate"]["buildDefinition"]["resolvedDependencies"]
                .as_array_mut()
                .unwrap();
            let start =
                all.iter_mut().find(|one| one["name"].as_str().unwrap().ends_with("crti.o"));
            start.unwrap()["digest"]["sha256"] = json!("0".repeat(64));
        });
    });
    let inputs = &project
        .dubseal(&["reproduce", "library.tar.gz", "--json"])
        .ok()
        .says("crti.o")
        .json()["inputs"];
    assert_eq!((inputs.as_array().unwrap().len(), &inputs[0]["kind"]), (1, &json!("library")));
}

#[test]
fn an_altered_source_is_not_the_release() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    bundle(project.write("views/v", "honest")).ok();
    repack(&project, "../app.tar.gz", "altered.tar.gz", |bundle| {
        bundle.write("sources/app/views/v", "altered");
    });
    let outcome = project.dubseal(&["reproduce", "altered.tar.gz"]).exits(1);
    outcome.prints("Inputs differ from the record's:\n  source: ").prints("differs: compile app");
}

#[test]
fn replays_the_options_of_the_build() {
    let world = World::new();
    let project = world.project("top");
    let sub = json!({ "name": "cli", "targetName": "app", "targetType": "executable", "sourcePaths": ["cli"],
        "stringImportPaths": ["."], "preBuildCommands": ["echo $WORD > v"],
        "configurations": [{ "name": "a" }, { "name": "b", "versions": ["B"] }] });
    project.write(
        "dub.json",
        json!({ "name": "top", "targetType": "none", "subPackages": [sub] }).to_string(),
    );
    let source = r#"import core.stdc.stdio; version (B) version (C) void main() { puts(__DATE__[7 .. $] ~ import("v")); }"#;
    let options = "bundle -o ../app.tar.gz :cli -c b -b debug --d-version C --env WORD=hi";
    let mut command = project
        .write("cli/main.d", source)
        .dubseal_command(&options.split(' ').collect::<Vec<_>>());
    run(command.env("SOURCE_DATE_EPOCH", "1000000000")).ok();
    assert_eq!(rebuild(&world, "app.tar.gz"), "2001hi");
    project.dubseal(&["reproduce", "../app.tar.gz", "-c", "a"]).exits(2).says("as its record says");
}

/// The sample's bytes come out only with the toolchain that made it; its program is the same with any.
#[test]
fn a_bundle_of_version_1_still_rebuilds() {
    let world = World::new();
    let project = world.project("empty");
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/formats/bundle-v1.tar.gz");
    let outcome = project.dubseal(&["reproduce", sample, "--json", "-o", "."]);
    assert_eq!(project.program("hello"), "hello from greeting 1.0.0 and local, v1.2.0\n\n");
    let report = outcome.json();
    let kinds: Vec<_> = report["inputs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|input| input["kind"].as_str().unwrap())
        .collect();
    assert!(
        kinds.iter().all(|kind| ["compiler", "toolchain", "library", "imports"].contains(kind)),
        "{kinds:?}"
    );
    assert!(outcome.status == 0 || !kinds.is_empty(), "{report:#}");
}

#[test]
fn a_source_is_not_overwritten() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    project
        .write("README", "words")
        .dubseal(&["bundle", "-o", "README"])
        .exits(2)
        .says("not an earlier bundle");
    assert_eq!(project.read("README"), "words");
    crate::support::run(project.command("gzip").arg("README")).ok();
    for name in ["README.gz", "dub.json", "dub.sdl", "dubseal.lock", "source/new.d"] {
        let before = std::fs::read(project.path(name)).ok();
        project.dubseal(&["bundle", "-o", name]).exits(2).says("give -o another name");
        assert_eq!(std::fs::read(project.path(name)).ok(), before);
    }
}
