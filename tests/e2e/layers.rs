//! Imports point one way: between modules as the table in ARCHITECTURE.md says, and inside some of
//! them in any order that has no circle.

use rstest::rstest;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn top() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|ending| ending == "rs") => vec![path.to_owned()],
        Err(_) => Vec::new(),
    }
}

/// The first word of each path that follows `start`, which may open a group in braces.
fn words_after<'t>(start: &str, text: &'t str) -> Vec<&'t str> {
    let starts = text.match_indices(start).map(|(at, _)| at);
    // In `super::super::x`, only the whole run of `super` counts.
    let starts = starts.filter(|&at| !text[..at].ends_with("super::"));
    let paths = starts.flat_map(|at| match text[at + start.len()..].strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').collect(),
        None => vec![&text[at + start.len()..]],
    });
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let words = paths.filter_map(|path| path.trim_start().split(|c| !is_in_word(c)).next());
    words.filter(|word| !matches!(*word, "super" | "")).collect()
}

#[test]
fn each_module_imports_only_from_the_layers_below() {
    let map = fs::read_to_string(top().join("ARCHITECTURE.md")).unwrap();
    let table = map.lines().skip_while(|line| !line.starts_with("| Layer"));
    let depths: BTreeMap<_, _> = table
        .take_while(|line| line.starts_with('|'))
        .enumerate()
        .flat_map(|(depth, row)| row.split('`').skip(1).step_by(2).map(move |name| (name, depth)))
        .collect();
    for path in fs::read_dir(top().join("src")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&name) {
            continue;
        }
        let own = depths.get(name).unwrap_or_else(|| panic!("the table lacks {name}"));
        let text: String =
            rust_files(&path).iter().map(|file| fs::read_to_string(file).unwrap()).collect();
        for other in words_after("crate::", &text).into_iter().filter(|other| *other != name) {
            assert!(depths.get(other).is_none_or(|depth| depth > own), "{name} imports {other}");
        }
    }
}

/// For each file or folder in a module's folder, the others there that it imports. A name that it
/// takes from the module's own `mod.rs` counts as an import of `mod`, which imports all its parts.
fn imports_within(dir: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let module = dir.strip_prefix(top().join("src")).unwrap().to_str().unwrap().replace('/', "::");
    let name_of = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let mut parts: Vec<_> = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).collect();
    parts.retain(|part| !rust_files(part).is_empty() && name_of(part) != "tests");
    let names: BTreeSet<_> = parts.iter().map(|part| name_of(part)).collect();
    let mut imports = BTreeMap::<_, BTreeSet<_>>::new();
    for part in parts.iter().filter(|part| name_of(part) != "mod") {
        for file in rust_files(part).into_iter().filter(|file| name_of(file) != "tests") {
            let text = fs::read_to_string(&file).unwrap();
            let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let depth =
                file.strip_prefix(dir).unwrap().iter().filter(|name| *name != "mod.rs").count();
            let mut words = words_after(&"super::".repeat(depth), text);
            words.extend(words_after(&format!("crate::{module}::"), text));
            let known = |word: &str| if names.contains(word) { word } else { "mod" }.to_owned();
            let own = name_of(part);
            let others = words.into_iter().map(known).filter(|other| *other != own);
            imports.entry(own.clone()).or_default().extend(others);
        }
    }
    imports.insert("mod".to_owned(), imports.keys().cloned().collect());
    imports
}

fn assert_no_circle(dir: &Path) {
    let mut left = imports_within(dir);
    while let Some(leaf) =
        left.keys().find(|part| left[*part].iter().all(|other| !left.contains_key(other))).cloned()
    {
        left.remove(&leaf);
    }
    assert!(left.is_empty(), "{} has a circle among {left:#?}", dir.display());
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            assert_no_circle(&path);
        }
    }
}

#[rstest]
fn no_files_of_a_module_import_each_other(
    #[values("building", "exec", "inputs", "dsss", "recipe", "release")] module: &str,
) {
    assert_no_circle(&top().join("src").join(module));
}
