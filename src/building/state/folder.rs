//! Reads and writes the files in a project's state folder.

use crate::diagnostic::Result;
use crate::files;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};

/// The folder in a project for records and the lists of what builds wrote.
pub const STATE_FOLDER: &str = ".dubseal";

/// A list that is missing or damaged is empty.
pub(super) fn read_list<T: DeserializeOwned + Default>(root: &Path, name: &str) -> T {
    let text = std::fs::read(root.join(STATE_FOLDER).join(name)).unwrap_or_default();
    serde_json::from_slice(&text).unwrap_or_default()
}

/// Writes JSON in the state folder, which git is told to ignore, and returns the file's path. A file
/// that already has this content keeps its stamp.
pub fn write_file(root: &Path, name: &str, value: &impl Serialize) -> Result<PathBuf> {
    let folder = root.join(STATE_FOLDER);
    if !folder.join(".gitignore").exists() {
        files::write(&folder.join(".gitignore"), "*\n")?;
    }
    let (file, text) = (folder.join(name), format!("{:#}\n", serde_json::json!(value)));
    if !std::fs::read(&file).is_ok_and(|found| found == text.as_bytes()) {
        files::write(&file, text)?;
    }
    Ok(file)
}
