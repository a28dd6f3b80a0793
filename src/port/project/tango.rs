//! Patches Tango, whose formatting prints garbage on x86-64 under LDC.
//!
//! Its `Layout` reads variadic arguments in the 64-bit way only under DMD. The patch sets the
//! identifier for that way under LDC too.

use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result};
use crate::lock::Layout;
use crate::port::source::{Code, Edits, Encoding};
use crate::project::Package;
use crate::ui::{Silent, Ui};
use crate::vendoring::{self, Sealed};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const FORMATTER: &str = "tango/text/convert/Layout.d";
const IDENTIFIER: &str = "DigitalMarsX64";

/// Patches the project's vendored Tango, if it has one with the fault. Returns the files written.
pub fn patch(root: &Path, cache: &Cache, ui: &dyn Ui) -> Result<BTreeSet<PathBuf>> {
    let package = Package::load(root, &Silent)?;
    let sealed = Sealed::open(&package, cache, &Silent).ok();
    let vendored = sealed
        .as_ref()
        .and_then(|sealed| sealed.packages.get("tango"))
        .filter(|tango| tango.tree_hash.is_some());
    let Some(path) =
        vendored.map(|tango| tango.package.dir.join(FORMATTER)).filter(|path| path.is_file())
    else {
        return Ok(BTreeSet::new());
    };
    let (encoding, text) = Encoding::decode(&std::fs::read(&path).reading(&path)?);
    let Some(mended) = mend(&Code::new(text)) else { return Ok(BTreeSet::new()) };
    ui.status("Patching", "tango, whose formatting is broken on x86-64");
    let outcome = vendoring::patch_files(
        &package,
        "tango",
        &[(FORMATTER.to_owned(), encoding.encode(&mended))],
        cache,
        &Silent,
    )?;
    Ok(outcome.patch.into_iter().chain([Layout::of(&package).lock]).collect())
}

fn mend(code: &Code) -> Option<String> {
    let sets_identifier =
        |open: usize| code.occurrences(IDENTIFIER, code.inside(open)).next().is_some();
    let block_of = |compiler| {
        code.find(&["version", "(", compiler, ")", "{"]).next().map(|keyword| keyword + 4)
    };
    let for_ldc = block_of("LDC")?;
    if sets_identifier(for_ldc) || !sets_identifier(block_of("DigitalMars")?) {
        return None;
    }
    let mut edits = Edits::default();
    edits.insert_after(code, for_ldc, format!(" version (X86_64) version = {IDENTIFIER};"));
    Some(edits.apply(code))
}
