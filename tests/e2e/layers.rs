//! Imports point one way, as the table in ARCHITECTURE.md says.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

fn sources(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path).unwrap(),
    }
}

/// The first word of each path after `crate::`.
fn imported(text: &str) -> impl Iterator<Item = &str> {
    let paths = text.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| path.trim_start().split(|c: char| !c.is_alphanumeric()).next())
}

#[test]
fn each_module_imports_only_from_the_layers_below() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR"));
    let map = fs::read_to_string(top.join("ARCHITECTURE.md")).unwrap();
    let rows = map.lines().filter(|line| line.starts_with('|')).enumerate();
    let depths: BTreeMap<_, _> = rows
        .flat_map(|(depth, row)| row.split('`').skip(1).step_by(2).map(move |name| (name, depth)))
        .collect();
    for path in fs::read_dir(top.join("src")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&name) {
            continue;
        }
        let own = depths.get(name).unwrap_or_else(|| panic!("the table lacks {name}"));
        for other in imported(&sources(&path)).filter(|other| *other != name) {
            assert!(depths.get(other).is_none_or(|depth| depth > own), "{name} imports {other}");
        }
    }
}
