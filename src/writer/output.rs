//! The single file that the user names with `-o`.

use super::steering;
use crate::diagnostic::{Error, Result, shown};
use crate::files::Pending;
use std::path::Path;

/// Starts to write an archive, unless it would take the place of anything but an empty file or one
/// that `is_earlier` knows as the same command's.
pub fn begin_output(file: &Path, is_earlier: impl Fn(&Path) -> bool) -> Result<Pending> {
    let refusal = |what: &str| {
        Error::input(format!("{} {what}", shown(file)))
            .help("give -o another name, such as app.tar.gz")
    };
    if let Ok(found) = file.metadata() {
        if found.is_dir() {
            return Err(refusal("is a folder"));
        }
        if !found.is_file() || (found.len() > 0 && !is_earlier(file)) {
            return Err(refusal("exists, and is no archive that this command wrote"));
        }
    }
    let is_source = file.extension().is_some_and(|ending| ending == "d" || ending == "di");
    if is_source || file.file_name().is_some_and(steering::is_setting) {
        return Err(refusal("is the name of a file that builds read"));
    }
    Pending::create(file, false)
}
