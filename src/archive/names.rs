//! Whether the disk can hold the names in a tree. Windows forbids some, and its disks and those of
//! macOS take names that differ only in case for the same.

use super::kinds::NOTE;
use super::read::make_folder;
use super::refusal;
use crate::files::TEMPORARY_PREFIX;
use crate::os;
use std::collections::HashMap;
use std::io;
use std::path::Path;

/// The paths that are to be written in one folder.
pub struct Names<'a> {
    dir: &'a Path,
    /// The first spelling of each path, and of the folders above it, by its lower-case form.
    spellings: HashMap<String, String>,
    /// The disk is asked only when two names come to depend on it.
    is_known_to_heed_case: bool,
}

impl<'a> Names<'a> {
    pub fn new(dir: &'a Path) -> Self {
        Self { dir, spellings: HashMap::new(), is_known_to_heed_case: false }
    }

    /// Fails if a path cannot be written beside those that were admitted before it.
    pub fn admit(&mut self, path: &str) -> io::Result<()> {
        if let Some(fault) = path.split('/').find_map(os::name_fault) {
            return Err(refusal(format!("entry {path:?} cannot be written here: {fault}")));
        }
        let top = path.split('/').next().unwrap_or_default();
        if !os::HAS_MODES_AND_LINKS && top.eq_ignore_ascii_case(NOTE) {
            return Err(refusal(format!("entry {path:?} has a name that dubseal needs here")));
        }
        let ends = path.match_indices('/').map(|(slash, _)| slash).chain([path.len()]);
        for start in ends.map(|end| &path[..end]) {
            let first = self.spellings.entry(start.to_lowercase()).or_insert_with(|| start.into());
            if first == start || self.is_known_to_heed_case {
                continue;
            }
            if ignores_case(self.dir)? {
                return Err(refusal(format!(
                    "{first:?} and {start:?} differ only in case, and this disk cannot hold both"
                )));
            }
            self.is_known_to_heed_case = true;
        }
        Ok(())
    }
}

fn ignores_case(dir: &Path) -> io::Result<bool> {
    make_folder(dir)?;
    let probe = tempfile::NamedTempFile::with_prefix_in(TEMPORARY_PREFIX, dir)?;
    let name = probe.path().file_name().unwrap_or_default();
    Ok(dir.join(name.to_ascii_uppercase()).exists())
}
