//! One archive that rebuilds a release. docs/records.md describes the format.
//!
//! `make` builds the release, has `choose` find the sources that suffice and `system` the files of
//! the toolchain, and packs them. `rebuild` unpacks a bundle and builds it, and `inputs` tells it
//! where this machine differs from the record. `format` and `manifest` are what both agree on.

mod choose;
mod format;
mod inputs;
mod make;
mod manifest;
mod rebuild;
mod system;

pub use make::make;
pub use rebuild::{Options, rebuild};

use super::label;
use std::path::Path;

/// Whether an argument that may be a package's name or a bundle's path is the latter.
pub fn is_meant_by(word: &str) -> bool {
    let path = Path::new(word);
    // A program in the working directory often has its package's name.
    let is_data = path.is_file() && !crate::os::is_program(path);
    let is_name = word.contains([':', '@']) || !word.contains(['.', '/']);
    label::is_bundle(path) || is_data || !is_name
}
