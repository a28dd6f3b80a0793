//! What a build record holds, and that equal builds leave equal records.

use super::{app, commit, sha256};
use crate::support::{Project, World, run};
use serde_json::{Value, json};

const SAMPLE: &str = include_str!("../../../testdata/formats/record-v1.intoto.json");

fn record_of(project: &Project, args: &[&str]) -> String {
    let outcome = project.dubseal(&[&["build", "--json"], args].concat()).ok().json();
    project.read(outcome["record"].as_str().unwrap())
}

fn tagged_app<'w>(world: &'w World, name: &str) -> Project<'w> {
    let more = json!({ "dependencies": { "dep": "1.0.0" }, "preBuildCommands": ["git describe --tags --abbrev=0 > views/v"] });
    let project = app(world, name, more);
    project.vendor(&[]).ok();
    commit(&project);
    project.git(&["tag", "v1.0.0"]);
    project
}

/// The path and the type of every field, where names are the format's own.
fn fields(value: &Value, path: &str, found: &mut std::collections::BTreeSet<String>) {
    match value {
        _ if path.ends_with("/configurations") || path.ends_with("/environment") => {}
        Value::Object(object) => {
            object.iter().for_each(|(key, inner)| fields(inner, &format!("{path}/{key}"), found))
        }
        Value::Array(items) => items.iter().for_each(|item| fields(item, path, found)),
        _ => {}
    }
    found.insert(format!("{path} {:?}", std::mem::discriminant(value)));
}

#[test]
fn names_all_that_went_into_the_build() {
    let world = World::new();
    world.registry().package("dep", "1.0.0").publish();
    let project = tagged_app(&world, "app");
    let record: Value =
        serde_json::from_str(&record_of(&project, &["-b", "release", "--env", "A=b"])).unwrap();
    assert_eq!(record["_type"], "https://in-toto.io/Statement/v1");
    assert_eq!(record["predicateType"], "https://slsa.dev/provenance/v1");
    assert_eq!(
        record["subject"],
        json!([{ "name": "app", "digest": { "sha256": sha256(project.path("app")) } }])
    );

    let definition = &record["predicate"]["buildDefinition"];
    let (asked, found) = (&definition["externalParameters"], &definition["internalParameters"]);
    assert_eq!(
        (&asked["buildType"], &asked["environment"]),
        (&json!("release"), &json!({ "A": "b" }))
    );
    assert_eq!(found["sandboxed"], true);
    assert!(found["git"].as_array().unwrap().iter().any(|answer| answer["stdout"] == "v1.0.0\n"));
    assert!(found["steps"].to_string().contains("\"-release\""));

    let of_kind = |kind: &str| -> Vec<(&str, &str)> {
        let all = definition["resolvedDependencies"].as_array().unwrap().iter();
        let own = all.filter(|one| one["annotations"]["kind"] == kind);
        own.map(|one| (one["name"].as_str().unwrap(), one["digest"]["sha256"].as_str().unwrap()))
            .collect()
    };
    let listing = "sha256sum dub.json source/app.d views/v | sha256sum";
    let listing = run(project.command("sh").args(["-c", listing])).ok().stdout;
    assert_eq!(of_kind("source"), [("source", &listing[..64])]);
    assert_eq!(of_kind("lock"), [("dubseal.lock", &*sha256(project.path("dubseal.lock")))]);
    assert!(project.read("dubseal.lock").contains(of_kind("package")[0].1));
    for (kind, part) in [("toolchain", "ldc2"), ("library", "libc.so")] {
        let (path, hash) = of_kind(kind)
            .into_iter()
            .find(|(path, _)| path.contains(part) && !path.starts_with("/dubseal"))
            .unwrap();
        assert_eq!(sha256(path), hash);
    }

    let (mut promised, mut written) = Default::default();
    fields(&serde_json::from_str(SAMPLE).unwrap(), "", &mut promised);
    fields(&record, "", &mut written);
    assert_eq!(promised.difference(&written).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn repeats_across_paths_and_caches() {
    let world = World::new();
    world.registry().package("dep", "1.0.0").publish();
    let (first, second) = (tagged_app(&world, "one"), world.project("deep/two"));
    second.fill(&first.dir);
    let record = record_of(&first, &[]);
    assert!(!record.contains(world.path("one").parent().unwrap().to_str().unwrap()), "{record}");
    assert_eq!(record_of(&second, &[]), record, "from the cache");
    assert_eq!(record_of(&second, &["--force", "-j1"]), record);
}

#[test]
fn says_when_there_was_no_sandbox() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    let record = record_of(project.write("views/v", ""), &["--no-sandbox"]);
    assert!(record.contains("\"sandboxed\": false"));
    assert!(!record.contains(world.path("app").to_str().unwrap()), "{record}");
}

#[test]
fn a_record_of_version_1_still_answers_for_git() {
    let world = World::new();
    let project =
        app(&world, "app", json!({ "preBuildCommands": ["git describe --tags > views/v"] }));
    project.write(".dubseal/old.intoto.json", SAMPLE).dubseal(&["build"]).ok();
    assert_eq!(project.program("app").trim(), "v1.2.0");
}

#[test]
fn a_build_without_a_sandbox_names_another_builder_and_a_check_is_about_its_sources() {
    let world = World::new();
    let project = app(&world, "app", json!({}));
    project.write("views/v", "");
    let record = |args: &[&str]| {
        project.dubseal(&[&["build", "-b", "syntax"], args].concat()).ok();
        let text = project.read(".dubseal/app-application-syntax.intoto.json");
        serde_json::from_str::<serde_json::Value>(&text).unwrap()
    };
    let builder =
        |record: serde_json::Value| record["predicate"]["runDetails"]["builder"]["id"].clone();
    assert_eq!(record(&[])["subject"][0]["name"], "source");
    assert_eq!(builder(record(&[])), "urn:dubseal:builder:local");
    assert_eq!(builder(record(&["--no-sandbox"])), "urn:dubseal:builder:local-unsandboxed");
}
