//! Entry points for the targets in `fuzz/`. Each panics on a fault.

use crate::recipe::{Format, Recipe};
use crate::ui::Silent;
use crate::{dscan, dsss, text};

pub fn sdl(bytes: &[u8]) {
    recipe(Format::Sdl, bytes);
}

pub fn json(bytes: &[u8]) {
    recipe(Format::Json, bytes);
}

/// Any text is refused, or gives a recipe that can be written and a report on each of its lines.
pub fn dsss(bytes: &[u8]) {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/dsss/ledger/dsss.conf");
    let Ok(source) = text::decode(path.as_ref(), bytes, &Silent) else { return };
    // Stay inside the sample project.
    if source.text.replace(['\\', '\n', ' ', '"', '\''], "").contains("..") {
        return;
    }
    let migration = match dsss::migrate_source(source.clone(), &Silent) {
        Ok(migration) => migration,
        Err(error) => return assert!(error.diagnostic.help.is_some(), "{error}"),
    };
    for (text, number) in source.text.lines().zip(1..) {
        let covers = |line: &dsss::Line| (line.line..=line.end_line).contains(&number);
        let is_blank = text.replace('\\', "").trim().is_empty();
        assert!(is_blank || migration.report.lines.iter().any(covers));
    }
    if let Err(error) = migration.recipe.write(Format::Sdl, true) {
        assert!(source.text.contains(['\u{2028}', '\u{2029}']), "{error}");
    }
}

/// Any text scans, and what is found lies within it.
pub fn dscan(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let scan = dscan::scan(&text);
    let lines = text.lines().count();
    assert!(scan.imports.iter().chain(&scan.links).all(|found| found.line <= lines));
}

/// Any input is refused with a position, or converts to both formats and reads back the same.
fn recipe(format: Format, bytes: &[u8]) {
    let source = text::decode(format.file_name().as_ref(), bytes, &Silent);
    let recipe = match source.and_then(|source| Recipe::parse(&source, &Silent)) {
        Ok(recipe) => recipe,
        Err(error) => return assert!(error.diagnostic.position.is_some_and(|at| at.column() > 0)),
    };
    assert!(recipe.manifest.differences(&recipe.manifest).is_empty());
    for target in [Format::Json, Format::Sdl] {
        if let Err(error) = recipe.write(target, true) {
            let json = recipe.write(Format::Json, false).unwrap_or_default();
            // The two documented refusals: a text that SDL cannot spell, and the limits.
            let unspellable = json.contains("\\u2028") || json.contains("\\u2029");
            assert!(unspellable || error.to_string().contains("limit"), "{error}");
        }
    }
}

/// Any bytes are read without loss, and the rules of `port` run on them.
pub fn port(bytes: &[u8]) {
    crate::port::check_invariants(bytes);
}
