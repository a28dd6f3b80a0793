//! `port`, with real compilers. Each `expected.txt` is what DMD 1.076 made the program print.

mod clashes;
mod mends;
mod mixins;
mod project;
mod sockets;

use crate::support::{Project, World};
use rstest::rstest;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A project of one program, as DSSS would have built it.
fn program<'w>(world: &'w World, main: impl AsRef<[u8]>) -> Project<'w> {
    let project = world.project("old");
    project.write("dsss.conf", "[main.d]\ntarget = old\n").write("main.d", main);
    project
}

/// Every file below a folder, with its content.
fn snapshot(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        match path.is_dir() {
            true => files.extend(snapshot(&path)),
            false => drop(files.insert(path.clone(), std::fs::read(&path).unwrap())),
        }
    }
    files
}

#[track_caller]
fn assert_applied(report: &Value, rules: &str) {
    let changes = report["changes"].as_array().unwrap();
    let applied: BTreeSet<_> =
        changes.iter().map(|change| change["rule"].as_str().unwrap()).collect();
    let missing: Vec<_> = rules.split(' ').filter(|rule| !applied.contains(rule)).collect();
    assert!(missing.is_empty(), "{missing:?} are not among {applied:?}");
}

#[rstest]
fn a_d1_program_prints_what_it_did(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let project = world.project("stock");
    project.fill("testdata/port/stock").dubseal(&["migrate"]).ok();
    let report = project.dubseal(&["port", "--json", "--compiler", compiler]).ok().json();
    assert_eq!(report["dialect"], "d1");
    assert_applied(&report, "conversion missing-override switch-default fall-through");
    let silent = serde_json::json!({
        "file": "main.d", "line": 4, "rule": "shared-global", "silent": true,
        "summary": "global and static variables are `__gshared`, so all threads see one copy",
    });
    assert!(report["changes"].as_array().unwrap().contains(&silent));
    assert!(
        project.has("stand-ins/ported/std/string.d") && !project.has("stand-ins/ported/std/file.d")
    );

    let ported = snapshot(&project.dir);
    project.dubseal(&["port", "--from", "d1", "--compiler", compiler]).ok().prints("left alone");
    assert_eq!(snapshot(&project.dir), ported);

    project.dubseal(&["build", "--compiler", compiler]).ok();
    assert_eq!(project.program("stock-report"), project.read("expected.txt"));
}

#[test]
fn changes_that_raise_no_error_keep_the_behaviour() {
    let world = World::new();
    let project = world.project("history");
    let report = project.fill("testdata/port/history").dubseal(&["port", "--json"]).ok().json();
    assert_applied(
        &report,
        "argument appended-value written-text mutable-key array-to-printf compile-time-value",
    );
    assert_applied(&report, "own-allocator distinct-typedef hash-attributes hidden-method");
    assert_applied(&report, "skipped-declaration void-result missing-return comma-result");
    assert_applied(
        &report,
        "written-literal constant-object renamed-name renamed-member integer-as-real",
    );
    project.dubseal(&["build"]).ok();
    assert_eq!(project.program("history"), project.read("expected.txt"));
}
