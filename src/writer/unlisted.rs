//! Writes in a folder that has no ledger: one in the cache, or the prefix of an installation, which
//! has its manifest. Files get the modes 644 and 755.

use super::place::Place;
use crate::diagnostic::{IoContext, Result};
use crate::os;
use std::io::Write;
use std::path::Path;

/// Copies a file's content, and whether it is executable.
pub fn copy(place: &Place, source: &Path) -> Result<()> {
    let executable = os::is_executable(&source.metadata().reading(source)?);
    copy_as(place, source, executable)
}

pub fn copy_as(place: &Place, source: &Path, executable: bool) -> Result<()> {
    place.copy(source, executable, true)
}

pub fn text(place: &Place, text: &str) -> Result<()> {
    place.replace(|folder, name| folder.create_file(name, false, true)?.write_all(text.as_bytes()))
}

pub fn link(place: &Place, target: &Path) -> Result<()> {
    place.replace(|folder, name| folder.create_link(name, target))
}

pub fn folder(place: &Place) -> Result<()> {
    place.create_folder()
}
