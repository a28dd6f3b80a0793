//! Keeps a user's file that the project's own build or installation is about to replace.
//!
//! As under dub, a build takes the places that the recipe names for its targets and its copies. What
//! someone else put there goes to `.dubseal/replaced` first, and dubseal never removes it from there.

use super::ledger::state_place;
use super::place::Place;
use crate::diagnostic::{Diagnostic, IoContext, Result, shown};
use crate::hash::Digest;
use crate::os;
use std::io::Read;
use std::path::{Path, PathBuf};

const FOLDER: &str = "replaced";

/// How programs, libraries and objects start: ELF, archives, PE, Mach-O, WebAssembly and bitcode.
const MAGIC_NUMBERS: [&[u8]; 7] = [
    b"\x7fELF",
    b"!<arch>\n",
    b"MZ\x90\0",
    b"\xcf\xfa\xed\xfe",
    b"\xca\xfe\xba\xbe",
    b"\0asm",
    b"BC\xc0\xde",
];

/// Whether a file is what a compiler or a linker makes. One at a target's place was built by dub, or
/// was stripped, and is not worth keeping.
pub fn is_compiled(place: &Place) -> bool {
    let mut start = Vec::new();
    let read = place.open().and_then(|file| file.take(8).read_to_end(&mut start));
    read.is_ok() && MAGIC_NUMBERS.iter().any(|magic| start.starts_with(magic))
}

/// Copies the file or the link at `path` into the state folder of `project`, and returns the copy's
/// path. Each content has a folder of its own, so that no copy replaces another.
pub(super) fn keep(path: &Path, project: &Path) -> Result<Option<PathBuf>> {
    let place_for = |digest: Digest| {
        let name = Path::new(FOLDER).join(digest.prefix(12));
        state_place(project, name.join(path.file_name().unwrap_or_default()))
    };
    let found = path.symlink_metadata().reading(path)?;
    if found.is_symlink() {
        let target = path.read_link().reading(path)?;
        let place = place_for(Digest::of_parts([target.as_os_str().as_encoded_bytes()]));
        place.replace(|folder, name| folder.create_link(name, &target))?;
        return Ok(Some(place.path()));
    }
    if !found.is_file() || found.len() == 0 {
        return Ok(None);
    }
    let place = place_for(Digest::of_file(path).reading(path)?);
    // The file may have been one that only its owner could read.
    if let Some(folder) = place.parent() {
        folder.create_folder()?;
        os::set_mode(&folder.path(), 0o700).writing(&folder.path())?;
    }
    place.copy(path, os::is_executable(&found), false)?;
    Ok(Some(place.path()))
}

/// Tells the user that what was at `path` is now at `kept`. `action` is such as `the build`.
pub fn warning_of_replacement(action: &str, path: &Path, kept: &Path) -> Diagnostic {
    let message =
        format!("{action} has replaced {}, which held something that no build wrote", shown(path));
    Diagnostic::new(message).help(format!("that is now {}", shown(kept)))
}
