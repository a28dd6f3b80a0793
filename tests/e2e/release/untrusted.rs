//! Bundles that are damaged, newer, or made to reach outside their folder.

use super::{edit_json, repack};
use crate::support::{Outcome, Project, World};
use rstest::rstest;
use serde_json::{Value, json};

const RECORD: &str = "record.intoto.json";
const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/formats/bundle-v1.tar.gz");

fn reproduce_edited(world: &World, edit: impl FnOnce(&Project)) -> Outcome {
    let project = world.project("here");
    repack(&project, SAMPLE, "edited.tar.gz", edit);
    project.dubseal(&["reproduce", "edited.tar.gz"])
}

#[rstest]
#[case("manifest.json", "/bundleVersion", json!(3), "version 3, and this dubseal reads up to version 2")]
#[case("manifest.json", "/project", json!("../.."), "manifest.json")]
#[case("manifest.json", "/project", json!("other"), "lacks the recipe")]
#[case("manifest.json", "/steps", json!(7), "manifest.json: invalid type")]
#[case(RECORD, "/subject", json!([]), "names no artifact")]
#[case(RECORD, "/predicate/buildDefinition/buildType", json!("urn:dubseal:build:v2"), "needs a newer dubseal")]
#[case(RECORD, "/predicate/buildDefinition/externalParameters/compiler", json!("./ldc2"), "not a path")]
#[case(RECORD, "/predicate/buildDefinition/externalParameters/recipe", json!("/dub.json"), RECORD)]
fn refuses(#[case] file: &str, #[case] field: &str, #[case] value: Value, #[case] message: &str) {
    let edit = |whole: &mut Value| *whole.pointer_mut(field).unwrap() = value;
    reproduce_edited(&World::new(), |bundle| edit_json(bundle, file, edit)).exits(2).says(message);
}

#[test]
fn refuses_what_is_no_bundle() {
    let world = World::new();
    let (project, sample) = (world.project("here"), std::fs::read(SAMPLE).unwrap());
    project
        .write("cut.tar.gz", &sample[..sample.len() / 2])
        .write("text", "hello")
        .write("empty.tgz", "");
    for name in ["cut.tar.gz", "text", "empty.tgz"] {
        project
            .dubseal(&["reproduce", name])
            .exits(2)
            .says(&format!("{name} is not a sound bundle"));
    }
    project.dubseal(&["reproduce", "absent.tar.gz"]).exits(2).says("cannot read absent.tar.gz");
    let label = sample.windows(8).position(|bytes| bytes == b"bundle 1").unwrap();
    project.write("newer", [&sample[..label], b"bundle 9\0in any form"].concat());
    project.dubseal(&["reproduce", "newer"]).exits(2).says("version 9");
}

#[test]
fn refuses_a_link_that_leads_out() {
    let world = World::new();
    let link = |bundle: &Project| {
        std::os::unix::fs::symlink(world.path("home"), bundle.path("sources/out")).unwrap()
    };
    reproduce_edited(&world, link).exits(2).says("sources/out");
}

#[test]
fn a_target_path_cannot_write_outside() {
    let world = World::new();
    let aim = |recipe: &mut Value| recipe["targetPath"] = json!(world.path("home"));
    let outcome =
        reproduce_edited(&world, |bundle| edit_json(bundle, "sources/hello/dub.json", aim));
    outcome.exits(1).says("may not write");
    assert_eq!(std::fs::read_dir(world.path("home")).unwrap().count(), 0);
}

#[test]
fn a_hook_cannot_write_in_a_package_of_the_host() {
    let world = World::new();
    let mine = world.project("mine");
    mine.write("dub.sdl", "name \"mine\"\n").write("source/mine.d", "");
    let recipe = json!({ "name": "hello", "dependencies": { "mine": { "path": mine.dir } },
        "preGenerateCommands": ["touch $MINE_PACKAGE_DIR/written"] });
    let outcome = reproduce_edited(&world, |bundle| {
        bundle.write("sources/hello/dub.json", recipe.to_string());
        for name in ["dubseal.lock", "dub.selections.json"] {
            std::fs::remove_file(bundle.path("sources/hello").join(name)).unwrap();
        }
    });
    outcome.exits(1).says("Read-only file system");
    assert!(!mine.has("written"));
}

#[test]
fn its_artifacts_replace_only_those_of_an_earlier_rebuild() {
    let world = World::new();
    let project = world.project("here");
    let rebuild = |name: &str, text: &str| {
        repack(&project, SAMPLE, "edited.tar.gz", |bundle| {
            bundle.write(&format!("sources/hello/extra/{name}"), text);
            edit_json(bundle, "sources/hello/dub.json", |recipe| {
                recipe["targetPath"] = json!(".");
                recipe["copyFiles"] = json!([format!("extra/{name}")]);
            });
        });
        project.dubseal(&["reproduce", "edited.tar.gz", "-o", "."])
    };
    project.write("dub.sdl", "name \"mine\"").write("notes", "mine");
    rebuild("notes", "theirs").exits(1).says("may not replace notes");
    rebuild("ldc2.conf", "").exits(1).says("may not write ldc2.conf");
    assert!(project.read("notes") == "mine" && !project.has("ldc2.conf"));
    for text in ["first", "second"] {
        rebuild("table", text);
        assert_eq!(project.read("table"), text);
    }
}
