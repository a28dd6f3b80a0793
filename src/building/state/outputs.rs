//! The list of the files that builds have put among the project's.

use super::folder;
use crate::diagnostic::Result;
use crate::files;
use crate::inputs::InputTracker;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const LIST: &str = "outputs.json";

/// What builds have written, by path from the project's folder, with its hash.
pub fn read(root: &Path) -> BTreeMap<String, String> {
    folder::read_list(root, LIST)
}

/// Adds files to the list, with the content that they have now.
pub fn add(root: &Path, delivered: &[PathBuf], inputs: &InputTracker) -> Result<()> {
    let mut all = read(root);
    for path in delivered {
        if let Ok(digest) = inputs.digest_of_output(path) {
            all.insert(files::relative(root, path), digest.to_string());
        }
    }
    folder::write_file(root, LIST, &all).map(drop)
}
