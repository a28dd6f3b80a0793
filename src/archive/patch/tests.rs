//! Making and applying patches, also against `git apply` and `patch`.

use super::*;
use crate::archive::{Listing, Rules};
use crate::os;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use rstest::rstest;
use std::process::Command;
use tempfile::TempDir;

type Files = BTreeMap<String, Blob>;

fn file(bytes: impl Into<Vec<u8>>) -> Blob {
    Blob { mode: Mode::File, bytes: bytes.into() }
}

fn link(target: &str) -> Blob {
    Blob { mode: Mode::Link, bytes: target.into() }
}

fn files<const N: usize>(entries: [(&str, Blob); N]) -> Files {
    entries.into_iter().map(|(path, blob)| (path.to_owned(), blob)).collect()
}

fn lay_out(files: &Files) -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    for (path, blob) in files {
        let path = dir.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        if let Kind::Link(target) = blob.kind() {
            os::symlink(target.as_ref(), &path).unwrap();
        } else {
            fs::write(&path, &blob.bytes).unwrap();
            os::set_mode(&path, blob.kind().mode()).unwrap();
        }
    }
    dir
}

fn tree_hash(dir: &TempDir) -> String {
    Listing::of_folder(dir.path(), &Rules::PACKAGE).unwrap().tree_hash()
}

fn patch_between(old: &Files, new: &Files) -> Vec<u8> {
    let paths = old.keys().chain(new.keys());
    let edits = paths.map(|path| (path.clone(), new.get(path).cloned())).collect();
    create(lay_out(old).path(), &edits).unwrap()
}

fn random_files() -> impl Strategy<Value = Files> {
    let pieces: &[&[u8]] =
        &[b"a\n", b"b\n", b"c\r\n", b"\n", b"\0\xff", b"-- x\n", b"++ y\n", b"\\ z\n", b"@@ -\n"];
    let bytes = prop::collection::vec(select(pieces), 0..30).prop_map(|pieces| pieces.concat());
    let mode = select(&[Mode::File, Mode::Executable][..]);
    let regular = (mode, bytes).prop_map(|(mode, bytes)| Blob { mode, bytes });
    let blob = prop_oneof![5 => regular, 1 => select(&["x", "y"][..]).prop_map(link)];
    let path = select(&["a", "a/b", "a/c/d", "e f", "\"é\t\\"][..]).prop_map(str::to_owned);
    prop::collection::btree_map(path, blob, 0..5).prop_map(|mut files| {
        if files.keys().any(|path| path.starts_with("a/")) {
            files.remove("a");
        }
        files
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_patch_turns_one_tree_into_the_other(old in random_files(), new in random_files()) {
        let patch = patch_between(&old, &new);
        prop_assert_eq!(patch.is_empty(), old == new);
        let dir = lay_out(&old);
        if !patch.is_empty() {
            apply(&patch, dir.path()).unwrap();
        }
        prop_assert_eq!(tree_hash(&dir), tree_hash(&lay_out(&new)));
    }

    #[test]
    fn a_damaged_patch_applies_or_changes_nothing(
        old in random_files(),
        new in random_files(),
        place: prop::sample::Index,
        byte in select(&b"\n +-09\"\\/"[..]),
    ) {
        let mut patch = patch_between(&old, &new);
        patch.insert(place.index(patch.len() + 1), byte);
        let dir = lay_out(&old);
        let before = tree_hash(&dir);
        let applied = apply(&patch, dir.path()).is_ok();
        let after = tree_hash(&dir);
        prop_assert!(applied || after == before);
    }
}

#[rstest]
#[case::git("git", &["apply", "--whitespace=nowarn"])]
#[case::patch("patch", &["--binary", "-p1", "--force", "--input"])]
fn other_programs_apply_a_patch_alike(#[case] program: &str, #[case] arguments: &[&str]) {
    let old = files([
        ("crlf.d", file("a\r\nb\r\n")),
        ("data", file(*b"\0\x01\n\xff")),
        ("gone/empty", file("")),
        ("link", link("data")),
        ("run", file("x\n")),
        ("two words é", file("1")),
    ]);
    let new = files([
        ("crlf.d", file("a\r\nc\r\n")),
        ("data", file(*b"\0\x02\n\xfe")),
        ("link", link("run")),
        ("new/empty", file("")),
        ("run", Blob { mode: Mode::Executable, ..file("x\n") }),
        ("two words é", file("1\n")),
    ]);
    let patch = tempfile::NamedTempFile::new().unwrap();
    fs::write(&patch, patch_between(&old, &new)).unwrap();
    let dir = lay_out(&old);
    let mut command = Command::new(program);
    let output = command.args(arguments).arg(patch.path()).current_dir(&dir).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(tree_hash(&dir), tree_hash(&lay_out(&new)));
}

#[test]
fn a_plain_diff_applies_where_its_lines_have_moved() {
    let patch = "Why.\n\ndiff -ruN old/a new/a\n--- old/a\t2020-01-01\n+++ new/a\t2020-01-01\n\
        @@ -1,2 +1,2 @@\n x\n-y\n+z\n--- old/b\n+++ new/b\n@@ -0,0 +1 @@\n+b\n";
    let dir = lay_out(&files([("a", file("1\n2\nx\ny\n"))]));
    apply(patch.as_bytes(), dir.path()).unwrap();
    let expected = files([("a", file("1\n2\nx\nz\n")), ("b", file("b\n"))]);
    assert_eq!(tree_hash(&dir), tree_hash(&lay_out(&expected)));
    assert_eq!(description(patch.as_bytes()), b"Why.\n\n");
}

#[rstest]
#[case("--- /dev/null\n+++ b/../out\n@@ -0,0 +1 @@\n+x\n", "leaves the package")]
#[case("--- /dev/null\n+++ b//out\n@@ -0,0 +1 @@\n+x\n", "leaves the package")]
#[case("--- /dev/null\n+++ /out\n@@ -0,0 +1 @@\n+x\n", "must start with a folder")]
#[case("--- /dev/null\n+++ b/link/x\n@@ -0,0 +1 @@\n+x\n", "not a folder")]
#[case(
    "diff --git a/up b/up\nnew file mode 120000\n--- /dev/null\n+++ b/up\n@@ -0,0 +1 @@\n+..\n\\ \n",
    "leaves the package"
)]
#[case("--- a/dir/a\n+++ b/dir/a\n@@ -1 +1 @@\n-other\n+x\n", "line 3: \"dir/a\" lacks the lines")]
#[case("--- a/dir/a\n+++ b/dir/a\n@@ -1 +1 @@\n-a\n+x\n+y\n", "line 3: the hunk lacks the length")]
#[case("--- a/b\n+++ b/b\n@@ -1 +1 @@\n-a\n+x\n", "does not exist")]
#[case("diff --git a/dir/a b/dir/a\nGIT binary patch\n", "--text")]
#[case("diff --git a/dir/a b/b\nsimilarity index 100%\n", "--no-renames")]
#[case("words", "not a unified diff")]
fn a_bad_patch_is_refused_and_changes_nothing(#[case] patch: &str, #[case] reason: &str) {
    let dir = lay_out(&files([("dir/a", file("a\n")), ("link", link("dir"))]));
    let before = tree_hash(&dir);
    let refusal = apply(patch.as_bytes(), dir.path()).unwrap_err().to_string();
    assert!(refusal.contains(reason), "{refusal}");
    assert_eq!(tree_hash(&dir), before);
}
