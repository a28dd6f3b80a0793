//! The frozen samples of the lock, and its schema.

use super::{json_file, state};
use crate::support::{Project, World};
use rstest::rstest;
use serde_json::{Value, json};

fn sample(world: &World) -> Project<'_> {
    let sample = world.project("sample");
    sample.fill("lockfiles/v1");
    sample
}

pub fn schema_accepts(lock: &Value) -> bool {
    let schema = serde_json::from_str(include_str!("../../../lockfiles/dubseal-lock.schema.json"));
    let mut compiler = boon::Compiler::new();
    let mut schemas = boon::Schemas::new();
    compiler.add_resource("urn:lock", schema.unwrap()).unwrap();
    let index = compiler.compile("urn:lock", &mut schemas).unwrap();
    schemas.validate(lock, index).is_ok()
}

#[test]
fn the_frozen_version_1_sample_still_opens_and_is_not_rewritten() {
    let world = World::new();
    let sample = sample(&world);
    let before = state(&sample);
    assert!(schema_accepts(&json_file(&sample, "dubseal.lock")));
    sample.dubseal(&["verify"]).ok().says("5 archives");
    sample.vendor(&[]).ok();
    assert_eq!(state(&sample), before);
}

#[test]
fn the_frozen_version_2_sample_still_opens_and_is_not_rewritten() {
    let world = World::new();
    let sample = world.project("sample");
    sample.fill("lockfiles/v2");
    let before = state(&sample);
    let mut lock = json_file(&sample, "dubseal.lock");
    assert!(schema_accepts(&lock));
    sample.dubseal(&["verify"]).ok().says("2 archives");
    sample.vendor(&[]).ok();
    assert_eq!(state(&sample), before);

    lock["lockVersion"] = 1.into();
    assert!(!schema_accepts(&lock));
    sample.write("dubseal.lock", lock.to_string());
    sample.dubseal(&["verify"]).exits(2).says("need lock version 2");
}

/// A change of compressor would give the same project other archives than before.
#[test]
fn the_samples_archives_are_made_again_to_the_byte() {
    let world = World::new();
    let sample = sample(&world);
    let before = state(&sample);
    sample
        .dubseal(&["export", "registry", "-o", "../registry"])
        .ok()
        .says("`dub fetch stamp@0.1.0`");
    std::fs::remove_file(sample.path("vendor/greeting-1.2.0.tar.gz")).unwrap();
    sample.vendor(&["--locked"]).ok().says("1 written");
    assert_eq!(state(&sample), before);
}

#[test]
fn a_lock_from_a_newer_release_is_left_alone() {
    let world = World::new();
    let sample = sample(&world);
    let text = json!({ "lockVersion": 3, "packages": [], "new": true }).to_string();
    sample.write("dubseal.lock", &text);
    for command in ["verify", "tree", "lock", "vendor"] {
        sample.dubseal(&[command]).exits(2).says("lock version 3, from a newer release");
    }
    assert_eq!(sample.read("dubseal.lock"), text);
}

#[rstest]
#[case("/packages/greeting", "treeHash", json!("abc"))]
#[case("/packages/greeting", "commit", json!("a".repeat(40)))]
#[case("/packages/greeting", "path", json!("x"))]
#[case("/packages/greeting", "colour", json!("red"))]
#[case("/packages/greeting", "patchSha256", json!("a".repeat(64)))]
#[case("/packages/words", "path", json!("../../out"))]
#[case("/tools", "../up", json!({}))]
#[case("", "lockVersion", json!(0))]
fn the_reader_and_the_schema_refuse_the_same(
    #[case] place: &str,
    #[case] key: &str,
    #[case] value: Value,
) {
    let world = World::new();
    let sample = sample(&world);
    let mut lock = json_file(&sample, "dubseal.lock");
    lock.pointer_mut(place).unwrap()[key] = value;
    assert!(!schema_accepts(&lock));
    sample
        .write("dubseal.lock", format!("{lock:#}"))
        .dubseal(&["verify"])
        .exits(2)
        .says("dubseal.lock:");
}
