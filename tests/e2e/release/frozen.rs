//! A bundle of each version, and a record, of a project whose vendored static library has 62 modules.
//!
//! In version 1, one LDC process writes all of a library's objects, and their bytes follow that
//! process's memory addresses. With this many modules, any change to how such a bundle's compiler
//! is started shows in the program's bytes.

use super::sha256;
use crate::support::{World, run};
use serde_json::Value;

const BUNDLE: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/formats/bundle-v1-modules.tar.gz");
const RECORD: &str = include_str!("../../../testdata/formats/record-v1-modules.intoto.json");

const BUNDLE_2: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/formats/bundle-v2-modules.tar.gz");

/// The series of the kernel that laid out the compiler's addresses when the sample was made.
const KERNEL: &str = "6.18.";

#[test]
fn a_bundle_of_version_1_with_a_library_of_many_modules_rebuilds() {
    let world = World::new();
    let project = world.project("empty");

    let outcome = project.dubseal(&["reproduce", BUNDLE, "--json", "-o", "."]);

    // The library's unimported module would print a line of its own.
    assert_eq!(project.program("tour"), "180 places of size 16650, up to town 60\n");
    let report = outcome.json();
    let record: Value = serde_json::from_str(RECORD).unwrap();
    let recorded = &record["subject"][0]["digest"]["sha256"];
    assert_eq!(report["artifacts"][0]["expected"], *recorded);

    let differing_inputs = report["inputs"].as_array().unwrap();
    for input in differing_inputs {
        let kind = input["kind"].as_str().unwrap();
        assert!(["compiler", "toolchain", "library", "imports"].contains(&kind), "{input}");
    }

    // Version 1 promises the bytes only with the same toolchain and the same address layout.
    let kernel = run(project.command("uname").arg("-r")).ok().stdout;
    if differing_inputs.is_empty() && kernel.starts_with(KERNEL) {
        assert_eq!(sha256(project.path("tour")), *recorded, "{report:#}");
        outcome.ok();
    }
}

#[test]
fn a_bundle_of_version_2_with_a_library_of_many_modules_rebuilds_with_random_addresses() {
    let world = World::new();
    let project = world.project("empty");

    let outcome =
        project.dubseal(&["reproduce", BUNDLE_2, "--random-addresses", "--json", "-o", "."]);

    assert_eq!(project.program("tour"), "180 places of size 16650, up to town 60\n");
    let report = outcome.json();
    // The sample's own steps run, whatever steps this dubseal would plan.
    let mut differing_inputs = report["inputs"].as_array().unwrap().clone();
    differing_inputs.retain(|input| input["kind"] != "steps");
    for input in &differing_inputs {
        let kind = input["kind"].as_str().unwrap();
        assert!(["compiler", "toolchain", "library", "imports"].contains(&kind), "{input}");
    }
    // Another toolchain gives other bytes.
    assert!(report["reproducible"] == true || !differing_inputs.is_empty(), "{report:#}");
}
