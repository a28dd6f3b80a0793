//! One archive that rebuilds a release. docs/records.md describes the format.

mod choose;
mod inputs;
mod make;
mod manifest;
mod rebuild;
mod system;

pub use make::make;
pub use rebuild::{Options, rebuild};

use crate::archive::{self, Rules};
use std::path::Path;

/// The folder that holds all entries.
const TOP: &str = "bundle";
const MANIFEST: &str = "manifest.json";
const RECORD: &str = "record.intoto.json";
const STEPS: &str = "steps.json";
const SOURCES: &str = "sources";
const SYSTEM: &str = "system";

/// The gzip comment is this and the format's version.
const LABEL: &str = "bundle ";

const RULES: Rules = Rules { max_entries: 500_000, max_bytes: 8 << 30, outward_links: false };

/// The version of the format, if a file starts as a bundle does.
fn labelled_version(path: &Path) -> Option<u64> {
    archive::label(path)?.strip_prefix(LABEL)?.parse().ok()
}

pub fn is_one(path: &Path) -> bool {
    labelled_version(path).is_some()
}

/// Whether an argument that may be a package's name or a bundle's path is the latter.
pub fn is_meant_by(word: &str) -> bool {
    let path = Path::new(word);
    // A program in the working directory often has its package's name.
    let is_data = path.is_file() && !crate::os::is_program(path);
    let is_name = word.contains([':', '@']) || !word.contains(['.', '/']);
    is_one(path) || is_data || !is_name
}
