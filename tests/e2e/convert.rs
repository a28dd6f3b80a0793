//! `convert`: what it keeps, and what it does to files.

use crate::support::{Project, World};
use rstest::rstest;
use serde_json::{Value, json};

const COMMENTED: &str = include_str!("../../testdata/convert/commented.sdl");
const LANGUAGE: &str = include_str!("../../testdata/convert/language.sdl");
const LOOSE: &str = include_str!("../../testdata/convert/loose.json");
const SHAPES: &str = include_str!("../../testdata/convert/shapes.json");

/// Compact text, in which the order of keys counts.
fn ordered(json: &str) -> String {
    serde_json::from_str::<Value>(json).unwrap().to_string()
}

fn names(project: &Project) -> String {
    let entries = std::fs::read_dir(&project.dir).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names.join(" ")
}

#[test]
fn commented_sdl_keeps_every_setting_and_its_original() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.sdl", COMMENTED);
    let outcome = project.dubseal(&["convert", "sdl", "json"]).ok();
    outcome.says("dub.sdl:17:1").says("did you mean `dflags`?").says("kept as dub.sdl.orig");
    assert_eq!(names(&project), "dub.json dub.sdl.orig");
    assert_eq!(project.read("dub.sdl.orig"), COMMENTED);
    let expected = json!({
        "name": "tides",
        "authors": ["A. Example", "B. Exämple"],
        "license": "MIT",
        "dependencies": {
            "solver": { "version": "~>1.4", "dflags": ["-preview=dip1000"] },
            "plot": { "path": "../plot", "version": "~>2.0" },
        },
        "toolchainRequirements": { "frontend": ">=2.090", "gdc": "no" },
        "sourcePaths": [],
        "preBuildCommands-posix": [r#"echo "a\b" > $$TMPDIR/x"#],
        "dflag": "-g",
        "ext:stamp": { "platform": "linux", "version": "~>1.0", "files": ["a.txt", "b/**"] },
        "configurations": [{ "name": "cli", "mainSourceFile": "cli/main.d", "versions": ["Cli"] }],
    });
    assert_eq!(ordered(&project.read("dub.json")), expected.to_string());
    project.dubseal(&["diff", "dub.sdl.orig", "dub.json"]).ok();
}

#[test]
fn kept_comments_return_beside_their_settings() {
    let world = World::new();
    let project = world.project("p");
    project
        .write("dub.sdl", COMMENTED)
        .dubseal(&["convert", "sdl", "json", "--keep-comments"])
        .ok();
    assert_eq!(names(&project), "dub.json");
    project.dubseal(&["convert", "json", "sdl"]).ok().never_says("`//");
    let sdl = project.read("dub.sdl");
    for expected in [
        "// Tide tables for harbour offices.\nname ",
        "license \"MIT\" # until the audit ends\n",
        "/* The solver is pinned:\n   later releases change rounding. */\ndependency \"solver\"",
        "-- raw string on purpose\npreBuildCommands ",
        "\t// only this one has a main\n\tmainSourceFile ",
    ] {
        assert!(sdl.contains(expected), "no {expected:?} in:\n{sdl}");
    }
}

#[test]
fn loose_json_keeps_order_and_unknown_keys() {
    let world = World::new();
    let project = world.project("p");
    let outcome = project.write("dub.json", LOOSE).dubseal(&["convert", "json", "sdl"]).ok();
    outcome.says("dub ignores `dependencies-posix`").says("did you mean `targetName`?");
    let expected = r#"x:key "$schema" "./dub.schema.json"
name "tides"
comment "keep zeta first"
description `Tides 🌊 and "surges"`
dependency "zeta" version="*"
dependency "alpha" version="~>0.3" optional=true default=true {
	dflags "-O"
}
dependency "near" path="../near" version="~>2.0"

dependencies-posix {
	tty "==1.0.0"
}

targetNAme "tide"
libs "m" platform="linux-x86_64"
"#;
    assert_eq!(project.read("dub.sdl"), expected);
    project.dubseal(&["convert", "sdl", "json"]).ok();
    let strict = LOOSE[3..].replace("\r\n", "").replace('\t', "").replace(", }", "}");
    let strict = strict.replace(",}", "}").replace(",]", "]");
    assert_eq!(ordered(&project.read("dub.json")), ordered(&strict));
}

#[rstest]
#[case::shapes(SHAPES)]
#[case::blanks(r#"{"name":"a","homepage":null,"dependencies":{"b":{"path":"","version":"*"}}}"#)]
fn json_of_any_shape_comes_back_in_the_same_order(#[case] json: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.json", json).dubseal(&["convert", "json", "sdl"]).ok();
    project.dubseal(&["convert", "sdl", "json"]).ok();
    assert_eq!(names(&project), "dub.json");
    assert_eq!(ordered(&project.read("dub.json")), ordered(json));
}

#[test]
fn what_dub_passes_over_in_sdl_comes_back() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.sdl", LANGUAGE).dubseal(&["convert", "sdl", "json"]).ok();
    let json: Value = serde_json::from_str(&project.read("dub.json")).unwrap();
    assert_eq!(json["description"], "one line\twith \"escapes\"\\");
    assert_eq!(json["copyright"], "raw \\n\nover two lines");
    assert_eq!(json["libs"], json!(["a", "b", "c", "d"]));
    assert_eq!((&json["targetName"], &json["libs-posix"]), (&json!("second"), &Value::Null));
    let sdl = project.dubseal(&["convert", "json", "sdl", "--stdout"]).ok().stdout;
    let kept = ["libs-", "environments", "dependency", "subConf", "moments", "tool", "rep", "ext:"];
    for line in LANGUAGE.lines().filter(|line| kept.iter().any(|start| line.starts_with(start))) {
        assert!(sdl.contains(line), "no {line:?} in:\n{sdl}");
    }
    assert!(sdl.contains("targetName \"first\" platform=\"windows\"\ntargetName \"second\"\n"));

    project.write("dub.json", project.read("dub.json").replace(": \"second\"", ": \"edited\""));
    project.dubseal(&["convert", "json", "sdl"]).ok();
    assert_eq!(project.dubseal(&["normalize"]).ok().json()["targetName"], "edited");
}

/// What dub makes of the project, without what depends on the recipe's file.
fn described(project: &Project) -> Value {
    let mut description = project.dub(&["describe", "--compiler=ldc2"]).ok().json();
    for target in description["targets"].as_array_mut().unwrap() {
        target.as_object_mut().unwrap().remove("cacheArtifactPath");
    }
    description
}

#[rstest]
#[case::shapes("json", "sdl", SHAPES)]
#[case::language("sdl", "json", LANGUAGE)]
#[case::commented("sdl", "json", &COMMENTED.replace("version=\"~>1.4\"", "path=\"../solver\""))]
#[case::windows_only("sdl", "json", "name \"a\"\ntargetName \"w\" platform=\"windows\"\n")]
fn dub_reads_the_result_as_it_read_the_original(
    #[case] from: &str,
    #[case] to: &str,
    #[case] recipe: &str,
) {
    let world = World::new();
    for name in ["solver", "plot"] {
        world.project(name).write("dub.sdl", format!("name \"{name}\"")).write("source/l.d", "");
    }
    let project = world.project("p");
    project.write(&format!("dub.{from}"), recipe).write("source/a.d", "").write("cli/main.d", "");
    let before = described(&project);
    for (from, to) in [(from, to), (to, from)] {
        project.dubseal(&["convert", from, to, "--keep-comments"]).ok();
        assert_eq!(described(&project), before, "as {to}");
    }
}

#[test]
fn a_sibling_is_spelt_out_where_sdl_refuses_the_short_name() {
    let world = World::new();
    let project = world.project("p");
    let json =
        r#"{"name":"p","subPackages":[{"name":"a","dependencies":{":b":"*"}},{"name":"b"}]}"#;
    project.write("dub.json", json).dubseal(&["convert", "json", "sdl"]).ok();
    assert!(project.read("dub.sdl").contains("dependency \"p:b\""));
    assert_eq!(
        ordered(&project.dubseal(&["convert", "sdl", "json", "--stdout"]).ok().stdout),
        json
    );
}

#[rstest]
#[case::destination("dub.json")]
#[case::original("dub.sdl.orig")]
fn overwriting_needs_force(#[case] other: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.sdl", "name \"a\" // b").write(other, "precious");
    let before = names(&project);
    project.dubseal(&["convert", "sdl", "json"]).exits(2).says(other).says("--force");
    assert_eq!((names(&project), project.read(other)), (before, "precious".to_owned()));
    project.dubseal(&["convert", "sdl", "json", "--force"]).ok();
    assert_eq!(names(&project), "dub.json dub.sdl.orig");
}

#[test]
fn a_recipe_is_never_converted_onto_itself() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.sdl", "name \"a\"");
    project.dubseal(&["convert", "sdl", "sdl", "--force"]).exits(2).says("same file");
    project.dubseal(&["convert", "json", "sdl"]).exits(2).says("its recipe is dub.sdl");
    assert_eq!(project.read("dub.sdl"), "name \"a\"");
}

#[test]
fn previews_write_nothing_and_paths_keep_the_source() {
    let world = World::new();
    let project = world.project("p");
    project.write("package.json", "{\"name\": \"a\"}\n");
    assert_eq!(
        project.dubseal(&["convert", "json", "sdl", "--stdout"]).ok().stdout,
        "name \"a\"\n"
    );
    let diff = project.dubseal(&["convert", "json", "sdl", "--diff"]).ok().stdout;
    assert_eq!(
        diff,
        "--- package.json\n+++ dub.sdl\n@@ -1 +1 @@\n-{\"name\": \"a\"}\n+name \"a\"\n"
    );
    let report = project.dubseal(&["convert", "json", "sdl", "--stdout", "--json"]).ok().json();
    assert_eq!(
        (&report["written"], &report["recipes"][0]["text"]),
        (&json!(false), &json!("name \"a\"\n"))
    );
    assert_eq!(names(&project), "package.json");
    project.dubseal(&["convert", "package.json", "copy.sdl"]).ok();
    assert_eq!(names(&project), "copy.sdl package.json");
}

#[test]
fn recursive_converts_all_sub_packages_or_none() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.json", r#"{"name":"p","subPackages":["./a/","b","c","."]}"#);
    project.write("a/dub.json", r#"{"name":"a"}"#).write("b/dub.sdl", "name   \"b\"");
    project.write("c/dub.json", "{");
    project.dubseal(&["convert", "json", "sdl", "--recursive"]).exits(2).says("c/dub.json:1:2");
    assert!(!project.has("dub.sdl") && !project.has("a/dub.sdl"));
    project.write("c/dub.json", r#"{"name":"c"}"#);
    project.dubseal(&["convert", "json", "sdl", "--recursive"]).ok();
    for dir in [".", "a", "b", "c"] {
        assert!(project.has(&format!("{dir}/dub.sdl")) && !project.has(&format!("{dir}/dub.json")));
    }
    assert_eq!(project.read("b/dub.sdl"), "name   \"b\"");
}

#[rstest]
#[case("#!/usr/bin/env dub\n/+ dub.sdl:\n\tlibs \"m\"\n+/\nvoid main() {}")]
#[case("/+dub.json: {\"name\": \"tool\", \"libs\": [\"m\"]} +/")]
fn a_single_file_gives_up_its_recipe(#[case] source: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("tool.d", source).dubseal(&["convert", "tool.d", "sdl"]).ok();
    assert_eq!(project.read("dub.sdl"), "name \"tool\"\nlibs \"m\"\n");
    assert_eq!(project.read("tool.d"), source);
    let normal = project.dubseal(&["normalize", "tool.d"]).ok().json();
    assert_eq!((&normal["mainSourceFile"], &normal["sourcePaths"]), (&json!("tool.d"), &json!([])));
}

#[test]
fn a_result_that_would_read_back_differently_is_not_written() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.json", r#"{"name": "a", "description": "`\u2028"}"#);
    project.dubseal(&["convert", "json", "sdl"]).exits(1).says("cannot be written as dub.sdl");
    assert_eq!(names(&project), "dub.json");
}

#[test]
fn version_filters_that_sdl_switches_off_are_named() {
    let world = World::new();
    let project = world.project("p");
    project.write(
        "dub.json",
        r#"{"name":"a","configurations":[{"name":"c","versionFilters":["V"]}]}"#,
    );
    project
        .dubseal(&["convert", "json", "sdl"])
        .ok()
        .says("ignores a configuration's `versionFilters`");
}

#[test]
fn json_comments_and_overridden_values_become_comments() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.json", "{\n\"name\": \"a\", // why\n\"libs\": [\"x\"],\n\"libs\": [\"y\"]}");
    let expected = "name \"a\" // why\n// overridden: \"libs\": [\"x\"]\nlibs \"y\"\n";
    assert_eq!(project.dubseal(&["convert", "json", "sdl", "--stdout"]).ok().stdout, expected);
}

#[rstest]
fn naming_the_new_format_is_enough(#[values(&[], &["-f"], &["--format"])] option: &[&str]) {
    let world = World::new();
    let project = world.project("p");
    let convert = |format| project.dubseal(&[&["convert"], option, &[format]].concat());
    project.write("dub.json", r#"{"name": "a"}"#);
    convert("sdl").ok();
    assert_eq!(names(&project), "dub.sdl");
    project.write("dub.sdl", "name   \"a\"");
    convert("sdl").ok().says("already dub.sdl");
    assert_eq!(project.read("dub.sdl"), "name   \"a\"");
    assert_eq!(project.dubseal(&["convert", "sdl", "-s"]).ok().stdout, "name \"a\"\n");
    convert("json").ok();
    assert_eq!(names(&project), "dub.json");
}

#[test]
fn a_lone_argument_that_cannot_be_followed_gets_advice() {
    let world = World::new();
    let project = world.project("p");
    project.write("dsss.conf", "[a.d]");
    project.dubseal(&["convert", "sdl"]).exits(2).says("dubseal migrate");
    project.dubseal(&["convert", "dub.json"]).exits(2).says("dubseal convert sdl");
}

#[rstest]
fn even_force_spares_the_lock_and_the_sources(
    #[values("dubseal.lock", "dub.selections.json", "./dub.settings.json", "app.d")] file: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.sdl", "name \"a\"").write(file, "precious");
    project.dubseal(&["convert", "sdl", file, "--force"]).exits(2);
    assert_eq!(project.read(file), "precious");
}
