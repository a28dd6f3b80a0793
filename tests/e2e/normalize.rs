//! `normalize` and `diff`.

use crate::support::{World, run};
use rstest::rstest;
use serde_json::json;

#[rstest]
#[case(
    r#"dependency "b" version="==1.0.0""#,
    r#""dependencies": {"b": {"version": "1.0.0"}}"#,
    true
)]
#[case(r#"dependency "b" version="~>1.2""#, r#""dependencies": {"b": "^1.2.0"}"#, true)]
#[case(r#"dependency "b" version="~>1.2""#, r#""dependencies": {"b": "~>1.2.0"}"#, false)]
#[case(r#"dependency ":b" version="*""#, r#""dependencies": {"a:b": "*"}"#, true)]
#[case(
    r#"dependency "b" path="./b/" version="*""#,
    r#""dependencies": {"b": {"path": "b"}}"#,
    true
)]
#[case(r#"libs "x"; license "MIT"; libs "y""#, r#""license": "MIT", "libs": ["x", "y"]"#, true)]
#[case(r#"libs "x" "y""#, r#""libs": ["y", "x"]"#, false)]
#[case(r#"versions "X" "Y""#, r#""versions": ["Y", "X", "Y"]"#, true)]
#[case("libs", r#""comment": "nothing", "dependencies": {}, "targetType": "autodetect""#, true)]
#[case(r#"dependency "b" path="""#, r#""dependencies": {"b": {"path": "."}}"#, true)]
#[case(
    r#"dependency "b" version="*""#,
    r#""dependencies": {"b": {"path": "", "version": "*"}}"#,
    true
)]
#[case("", r#""homepage": null, "license": """#, true)]
#[case("sourcePaths", r#""libs": []"#, false)]
#[case(
    r#"toolchainRequirements frontend=">=2.090" ldc="*""#,
    r#""toolchainRequirements": {"frontend": ">=2.90.0"}"#,
    true
)]
#[case(
    r#"configuration "c""#,
    r#""configurations": [{"name": "c", "targetType": "library"}]"#,
    true
)]
#[case(
    r#"configuration "c"; configuration "d""#,
    r#""configurations": [{"name": "d"}, {"name": "c"}]"#,
    false
)]
#[case(r#"ext:e b=1 a="x" version="*""#, r#""ext:e": {"a": "x", "b": 1}"#, true)]
#[case("ext:e; ext:f", r#""ext:f": {}, "ext:e": {}"#, false)]
fn equal_bytes_exactly_for_equal_meaning(
    #[case] sdl: &str,
    #[case] json: &str,
    #[case] equal: bool,
) {
    let world = World::new();
    let project = world.project("p");
    project
        .write("a.sdl", format!("name \"a\"\n{sdl}"))
        .write("b.json", format!("{{{json}, \"name\": \"a\"}}"));
    let normal = |file| project.dubseal(&["normalize", file]).ok().stdout;
    assert_eq!(normal("a.sdl") == normal("b.json"), equal);
    let outcome = project.dubseal(&["diff", "a.sdl", "b.json"]).exits(i32::from(!equal));
    assert_eq!(outcome.stdout.is_empty(), equal);
    project.write("normal.json", normal("a.sdl"));
    assert_eq!(normal("normal.json"), normal("a.sdl"));
}

#[test]
fn the_form_and_its_hash_are_fixed() {
    let world = World::new();
    let project = world.project("p");
    project.write("dub.sdl", "name \"a\"\nlibs \"z\"\ndependency \"b\" version=\"==1.0.0\"");
    let expected = "{\n  \"dependencies\": {\n    \"b\": \"1.0.0\"\n  },\n  \"libs\": [\n    \"z\"\n  ],\n  \"name\": \"a\"\n}\n";
    assert_eq!(project.dubseal(&["normalize"]).ok().stdout, expected);
    let sum = run(project.write("normal", expected).command("sha256sum").arg("normal")).ok().stdout;
    assert_eq!(project.dubseal(&["normalize", "--hash"]).ok().stdout.trim(), &sum[..64]);
    assert_eq!(
        project.dubseal(&["normalize", "--hash", "--json"]).ok().json()["sha256"],
        &sum[..64]
    );
}

#[test]
fn diff_names_each_setting() {
    let world = World::new();
    let project = world.project("p");
    project.write("old/dub.sdl", "name \"a\"\nconfiguration \"c\" {\nlibs \"x\"\n}");
    project.write(
        "new/dub.json",
        r#"{"name": "a", "dependencies": {"b": "*"}, "configurations": [{"name": "c", "libs": ["y"]}]}"#,
    );
    let expected =
        "configurations > c > libs\n  - [\"x\"]\n  + [\"y\"]\ndependencies > b\n  + \"*\"\n";
    assert_eq!(project.dubseal(&["diff", "old", "new"]).exits(1).stdout, expected);
    let differences = json!([
        { "setting": ["configurations", "c", "libs"], "change": "changed", "a": ["x"], "b": ["y"] },
        { "setting": ["dependencies", "b"], "change": "added", "a": null, "b": "*" },
    ]);
    let report = project.dubseal(&["diff", "old", "new", "--json"]).exits(1).json();
    assert_eq!(report, json!({ "equal": false, "differences": differences }));
    project.dubseal(&["diff", "old", "absent.sdl"]).exits(2).says("absent.sdl");
}

#[test]
fn a_dsss_conf_means_what_its_migration_does() {
    let world = World::new();
    let project = world.project("p");
    project
        .write("dsss.conf", "name=a\n[main.d]\nbuildflags=-llz\n")
        .write("main.d", "void main() {}");
    let normal = project.dubseal(&["normalize"]).ok().prints("\"z\"").stdout;
    project.dubseal(&["migrate"]).ok();
    assert_eq!(project.dubseal(&["normalize", "dub.sdl"]).ok().stdout, normal);
    project.dubseal(&["diff", "dsss.conf", "dub.sdl"]).ok();
}
