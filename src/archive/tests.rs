//! Packing and unpacking, and the trees that are refused.

use super::*;
use rstest::rstest;
use std::io;

fn file(path: &str, content: impl Into<Vec<u8>>) -> Item<Vec<u8>> {
    let data = content.into();
    Item {
        path: path.into(),
        kind: Kind::File { executable: false, size: data.len() as u64 },
        data,
    }
}

fn other(path: &str, kind: Kind) -> Item<Vec<u8>> {
    Item { path: path.into(), kind, data: Vec::new() }
}

fn link(path: &str, target: &str) -> Item<Vec<u8>> {
    other(path, Kind::Link(target.into()))
}

fn pack(items: Vec<Item<Vec<u8>>>, rules: &Rules, step: usize) -> io::Result<(Vec<u8>, Packed)> {
    let mut bytes = Vec::new();
    let packed = write(&mut bytes, "test", "top", items, rules, |content, out| {
        content.chunks(step).try_for_each(|chunk| out.write_all(chunk))
    })?;
    Ok((bytes, packed))
}

fn sample() -> Vec<Item<Vec<u8>>> {
    let long = "é".repeat(70);
    let large: String = (0..150_000_u64).map(|n| format!("{} ", n * n % 9973)).collect();
    vec![
        file("source/large.d", large),
        other("source", Kind::Folder),
        other("empty", Kind::Folder),
        other("run", Kind::File { executable: true, size: 0 }),
        file(&format!("{long}/x"), "x"),
        link("source/far", &format!("./../{long}/")),
        link("loop", "loop"),
    ]
}

#[test]
fn a_tree_comes_back_as_it_went_in() {
    let (bytes, written) = pack(sample(), &Rules::PACKAGE, 4096).unwrap();
    let dir = tempfile::tempdir().unwrap();
    let found = read(&bytes[..], "top", &Rules::PACKAGE, Extract::All(dir.path())).unwrap();
    let on_disk = Listing::of_folder(dir.path(), &Rules::PACKAGE).unwrap();
    assert_eq!(found.sha256, crate::hash::of_bytes(&bytes));
    assert_eq!(found.sha256, written.sha256);
    assert_eq!(found.listing.tree_hash(), written.listing.tree_hash());
    assert_eq!(on_disk.tree_hash(), written.listing.tree_hash());
    assert_eq!(std::fs::read(dir.path().join("source/far/x")).unwrap(), b"x");
}

#[test]
fn the_bytes_depend_on_the_tree_alone() {
    let reordered = sample().into_iter().rev().filter(|item| item.path != "source").collect();
    let (first, _) = pack(sample(), &Rules::PACKAGE, 1 << 20).unwrap();
    assert!(first == pack(reordered, &Rules::PACKAGE, 777).unwrap().0);
}

#[rstest]
#[case(vec![file("../a", "")], "leaves")]
#[case(vec![file("/a", "")], "leaves")]
#[case(vec![file("a\\..\\..\\b", "")], "leaves")]
#[case(vec![link("a", "/etc")], "leaves")]
#[case(vec![link("a/b", "../..")], "leaves")]
#[case(vec![link("a", "."), link("b", "a/..")], "leaves")]
#[case(vec![link("a", "b"), file("a/c", "")], "not a folder")]
#[case(vec![file("a", "1"), file("a", "2")], "twice")]
#[case(vec![other("a", Kind::File { executable: false, size: 3 << 30 })], "size limit")]
#[case(vec![other("a", Kind::File { executable: false, size: 1 })], "stated size")]
fn bad_trees_are_not_packed(#[case] items: Vec<Item<Vec<u8>>>, #[case] reason: &str) {
    let refusal = pack(items, &Rules::PACKAGE, 1).err().unwrap().to_string();
    assert!(refusal.contains(reason), "{refusal}");
}

#[test]
fn reading_applies_the_rules_before_it_makes_a_link() {
    let loose = Rules { outward_links: true, ..Rules::PACKAGE };
    let (bytes, _) = pack(vec![link("out", ".."), file("a", "ab")], &loose, 1).unwrap();
    let dir = tempfile::tempdir().unwrap();
    assert!(read(&bytes[..], "top", &Rules::PACKAGE, Extract::All(dir.path())).is_err());
    assert!(dir.path().join("out").symlink_metadata().is_err());
    let reads = |bytes, top, rules| read(bytes, top, &rules, Extract::Nothing).is_ok();
    assert!(reads(&bytes[..], "top", loose));
    assert!(!reads(&bytes[..], "to", loose));
    assert!(!reads(&bytes[..], "top", Rules { max_entries: 1, ..loose }));
    assert!(!reads(&bytes[..], "top", Rules { max_bytes: 1, ..loose }));
    assert!(!reads(&bytes[..bytes.len() - 4], "top", loose));
}
