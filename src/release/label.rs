//! The gzip comment by which a bundle is known without unpacking it.

use crate::archive;
use std::path::Path;

/// The comment is this text and the format's version.
const PREFIX: &str = "bundle ";

/// The comment for a bundle of some version.
pub fn of_version(version: u64) -> String {
    format!("{PREFIX}{version}")
}

/// The version of the format, if a file starts as a bundle does.
pub fn version_of(path: &Path) -> Option<u64> {
    archive::label(path)?.strip_prefix(PREFIX)?.parse().ok()
}

pub fn is_bundle(path: &Path) -> bool {
    version_of(path).is_some()
}
