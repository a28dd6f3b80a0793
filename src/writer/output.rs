//! The single file that the user names with `-o`.

use super::steering;
use crate::diagnostic::{Error, Result, shown};
use crate::files::Pending;
use crate::os;
use std::fs::Metadata;
use std::path::Path;

/// Starts to write a command's result, unless it would take the place of anything but an empty file
/// or one that `is_earlier` knows as the same command's. `noun` is what messages call the result.
pub fn begin_output(
    file: &Path,
    noun: &str,
    is_earlier: impl Fn(&Path) -> bool,
) -> Result<Pending> {
    let refusal =
        |what: &str| Error::input(format!("{} {what}", shown(file))).help("give -o another name");
    if file.is_dir() {
        return Err(refusal("is a folder"));
    }
    // Windows would write `dub.json.` as `dub.json`, past the checks below.
    if let Some(fault) = file.file_name().and_then(|name| os::name_fault(&name.to_string_lossy())) {
        return Err(refusal(&format!("cannot be written here: {fault}")));
    }
    let is_replaceable =
        |found: Metadata| found.is_file() && (found.len() == 0 || is_earlier(file));
    if file.symlink_metadata().is_ok() && !file.metadata().is_ok_and(is_replaceable) {
        return Err(refusal(&format!("exists and is not an earlier {noun}")));
    }
    if file.file_name().is_some_and(steering::is_read_by_builds) {
        return Err(refusal("is a name that builds read"));
    }
    Pending::create(file, false)
}
