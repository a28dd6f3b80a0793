//! `reproduce` on a project: its verdict, and the step that it blames for a difference.

use super::{app, commit, hooked, sha256};
use crate::support::{Project, World, run};
use rstest::rstest;
use serde_json::json;

fn listing(project: &Project) -> String {
    run(project.command("find").args([".", "-printf", "%p %T@ %s\\n"])).ok().stdout
}

#[rstest]
fn gives_the_bytes_that_build_gives_and_leaves_the_project_alone(
    #[values("ldc2", "gdc")] compiler: &str,
) {
    let world = World::new();
    world.registry().package("dep", "1.0.0").publish();
    world
        .project("lib")
        .write("dub.sdl", "name \"lib\"\n")
        .write("source/lib.d", "enum here = __FILE_FULL_PATH__;");
    let more = json!({
        "dependencies": { "dep": "~>1.0", "lib": { "path": "../lib" } },
        "preGenerateCommands": ["echo $$USER $$HOME $$TZ $$(umask) $$(ulimit -s) $$(git describe --tags) > views/v"],
    });
    let project = app(&world, "checkout", more);
    let source = r#"import dep, lib, core.stdc.stdio; void main() { puts(release ~ here ~ __TIMESTAMP__ ~ import("v")); }"#;
    project.write("source/app.d", source).vendor(&[]).ok();
    commit(&project);
    project.git(&["tag", "v2.5.0"]);
    let before = listing(&project);

    let report = project.dubseal(&["reproduce", "--json", "--compiler", compiler]).ok().json();
    assert_eq!(listing(&project), before);
    assert!(!world.path("lib/liblib.a").exists());
    project.dubseal(&["build", "--compiler", compiler]).ok();
    assert!(project.program("app").contains("v2.5.0"));
    let hash = sha256(project.path("app"));
    assert_eq!(report["artifacts"], json!([{ "path": "app", "expected": hash, "actual": hash }]));
    assert_eq!((&report["reproducible"], &report["difference"]), (&json!(true), &json!(null)));
}

#[test]
fn names_the_hook_and_the_file_that_hold_the_date() {
    let world = World::new();
    let project = app(
        &world,
        "app",
        json!({ "preBuildCommands": ["echo same > views/w", "date > views/v"] }),
    );
    let outcome = project.dubseal(&["reproduce", "-o", "../kept"]).exits(1);
    let outcome =
        outcome.prints("differs: preBuildCommands of app\n  $ date > views/v\n  views/v\n");
    let outcome = outcome.prints("\n    -").prints("\n    +").prints("compile app, link app");
    assert!(!outcome.stdout.contains("views/w"));
    assert_ne!(sha256(world.path("kept/first/app")), sha256(world.path("kept/second/app")));
}

#[test]
fn names_a_vendored_hook() {
    let world = World::new();
    let hook = json!([r#"echo "enum stamp = $$(date +%s);" > source/stamp.d"#]);
    world.registry().package("dep", "1.0.0").set("preGenerateCommands", hook).publish();
    let project = app(&world, "app", json!({ "dependencies": { "dep": "1.0.0" } }));
    project
        .write("source/app.d", "import stamp : s = stamp; int main() { return s & 0xffff; }")
        .vendor(&[])
        .ok();
    let difference = &project.dubseal(&["reproduce", "--json"]).exits(1).json()["difference"];
    assert_eq!(difference["step"], "preGenerateCommands of dep");
    assert_eq!(difference["files"][0]["path"], "dep/source/stamp.d");
}

#[test]
fn names_the_elf_section() {
    let world = World::new();
    let stamp = "date > /tmp/now && objcopy --add-section .built=/tmp/now app";
    let project = app(&world, "app", json!({ "postBuildCommands": [stamp] }));
    let difference = &project
        .write("views/v", "")
        .dubseal(&["reproduce", "--json"])
        .exits(1)
        .json()["difference"];
    assert_eq!(difference["step"], "postBuildCommands of app");
    assert_eq!(difference["files"][0]["sections"], json!([".built"]));
}

#[rstest]
#[case::file_times("stat -c %Y dub.json > views/v")]
#[case::modes("stat -c %a dub.json > views/v")]
fn finds_what_a_checkout_leaks(#[case] command: &str) {
    let world = World::new();
    hooked(&world, "app", command).dubseal(&["reproduce"]).exits(1).prints(command);
}

#[test]
fn claims_another_directory_order_only_if_there_was_one() {
    let world = World::new();
    let project = hooked(&world, "app", "ls -U data > views/v");
    let outcome = project.write("data/a", "").write("data/b", "").dubseal(&["reproduce", "--json"]);
    let varied = outcome.json()["varied"].as_array().unwrap().contains(&json!("directory order"));
    assert_eq!(outcome.stderr.contains("could not be changed"), !varied);
    outcome.exits(i32::from(varied));
}

#[test]
fn without_the_sandbox_the_path_shows() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    project
        .write("source/app.d", "import core.stdc.stdio; void main() { puts(__FILE_FULL_PATH__); }");
    project
        .dubseal(&["reproduce", "--no-sandbox"])
        .exits(1)
        .says("without a sandbox")
        .prints("differs: compile app")
        .prints(".rodata");
}

const ONLY_ONCE: &str = "test -f views/v || date > views/v";

#[test]
fn a_file_that_a_hook_left_hides_nothing_even_after_clean() {
    let world = World::new();
    let project = hooked(&world, "app", ONLY_ONCE);
    project.dubseal(&["build"]).ok();
    project.dubseal(&["clean"]).ok();
    project.dubseal(&["reproduce"]).exits(1).prints("views/v");
    // Once the user has written it, it is a source.
    project.write("views/v", "mine").dubseal(&["reproduce"]).ok();
}

#[test]
fn an_ignored_file_that_another_tool_left_hides_nothing() {
    let world = World::new();
    let project = hooked(&world, "app", &format!("mkdir -p views; {ONLY_ONCE}"));
    project.write(".gitignore", "/views\n").write("views/v", "long ago");
    project.dubseal(&["reproduce"]).exits(1).prints("views/v").never_says("git ignores");
}

#[test]
fn says_when_the_build_needs_an_ignored_file() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    project.write(".gitignore", "v\n").write("views/v", "local");
    project.dubseal(&["reproduce"]).ok().says("files that git ignores: views/v");
}

#[test]
fn a_log_that_reaches_no_artifact_is_no_difference() {
    let world = World::new();
    hooked(&world, "app", "date > log; echo 1 > views/v").dubseal(&["reproduce"]).ok();
}

#[test]
fn a_failed_build_shows_the_projects_own_paths() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    let outcome = project.write("source/app.d", "void main() { nope; }").dubseal(&["reproduce"]);
    let source = project.path("source/app.d(1").display().to_string();
    outcome.exits(1).says(&source).says("the first build failed");
    assert!(
        !run(project.command("ls").arg("-A").arg(world.path("cache/scratch")))
            .stdout
            .contains("dubseal-")
    );
}

#[test]
fn a_build_without_artifacts_proves_nothing() {
    let world = World::new();
    let project = world.project("app");
    let recipe =
        json!({ "name": "app", "targetType": "library", "postBuildCommands": ["rm libapp.a"] });
    project.write("dub.json", recipe.to_string()).write("source/one.d", "");
    project.dubseal(&["reproduce"]).exits(1).says("no artifact to compare");
}
