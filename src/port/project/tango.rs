//! Patches Tango 1.0.7 where it fails with today's LDC.
//!
//! Its formatting prints garbage on x86-64, and most of its containers do not compile. Building
//! Tango shows neither, since the one fails when it runs and the others are templates.

use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result};
use crate::lock::Layout;
use crate::port::source::{Code, Edits, Encoding};
use crate::project::Package;
use crate::ui::{Silent, Ui};
use crate::vendoring::{self, Sealed};
use serde::Deserialize;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// A row of `tango.json`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Repair {
    #[serde(rename = "why")]
    _why: String,
    /// Below the folder `tango`.
    files: Vec<String>,
    /// The tokens to look for.
    old: String,
    /// What takes their place.
    new: Option<String>,
    /// What is put after them, unless it is there.
    after: Option<String>,
}

static REPAIRS: LazyLock<Vec<Repair>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("../../../migrations/tango.json"))
        .expect("migrations/tango.json is valid")
});

/// Patches the project's vendored Tango, if it has one with the faults. Returns the files written.
pub fn patch(root: &Path, cache: &Cache, ui: &dyn Ui) -> Result<BTreeSet<PathBuf>> {
    let package = Package::load(root, &Silent)?;
    let sealed = Sealed::open(&package, cache, &Silent).ok();
    let tango = sealed.as_ref().and_then(|sealed| sealed.packages.get("tango"));
    let Some(tango) = tango.filter(|tango| tango.tree_hash.is_some()) else {
        return Ok(BTreeSet::new());
    };
    let mut contents = Vec::new();
    for file in REPAIRS.iter().flat_map(|repair| &repair.files).collect::<BTreeSet<_>>() {
        let name = format!("tango/{file}");
        let path = tango.package.dir.join(&name);
        if !path.is_file() {
            continue;
        }
        let (encoding, text) = Encoding::decode(&std::fs::read(&path).reading(&path)?);
        let code = Code::new(text);
        let mut edits = Edits::default();
        for repair in REPAIRS.iter().filter(|repair| repair.files.contains(file)) {
            repair.propose(&code, &mut edits);
        }
        if !edits.is_empty() {
            contents.push((name, encoding.encode(&edits.apply(&code))));
        }
    }
    if contents.is_empty() {
        return Ok(BTreeSet::new());
    }
    ui.status("Patching", "tango, whose formatting and containers are broken");
    let outcome = vendoring::patch_files(&package, "tango", &contents, cache, &Silent)?;
    Ok(outcome.patch.into_iter().chain([Layout::of(&package).lock]).collect())
}

impl Repair {
    fn propose(&self, code: &Code, edits: &mut Edits) {
        let old = Code::new(self.old.clone());
        let after = Code::new(self.after.clone().unwrap_or_default());
        let old_words: Vec<_> = old.all().map(|index| old.at(index)).collect();
        let after_words: Vec<_> = after.all().map(|index| after.at(index)).collect();
        for start in code.find(&old_words) {
            let end = start + old_words.len();
            match &self.new {
                Some(new) => edits.replace_all(code, start..end, new),
                None if code.reads(end, &after_words) => {}
                None => edits.insert_after(code, end - 1, after.text()),
            }
        }
    }
}
