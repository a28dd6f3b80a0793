//! Rules for the names of modules and of version identifiers.

use super::Facts;
use crate::port::libraries;
use crate::port::source::{Code, Edits, Tokens};
use std::collections::BTreeMap;

/// Identifiers that old compilers set, and today's name for each.
const RENAMED_VERSIONS: [(&str, &str); 6] = [
    ("Unix", "Posix"),
    ("unix", "Posix"),
    ("darwin", "OSX"),
    ("freebsd", "FreeBSD"),
    ("solaris", "Solaris"),
    ("LLVM64", "D_LP64"),
];

pub fn versions(code: &Code, _: &Facts, edits: &mut Edits) {
    for (old, new) in RENAMED_VERSIONS {
        if code.find(&["version", "=", old]).next().is_none() {
            for keyword in code.find(&["version", "(", old, ")"]) {
                edits.replace(code, keyword + 2, new);
            }
        }
    }
}

/// Old code set these itself, under the very conditions on which compilers set them now.
pub fn reserved_versions(code: &Code, _: &Facts, edits: &mut Edits) {
    for keyword in code.find(&["version", "="]) {
        if matches!(
            code.at(keyword + 2),
            "Posix" | "OSX" | "FreeBSD" | "Solaris" | "Windows" | "linux" | "D_LP64" | "LDC"
        ) {
            edits.insert_before(code, keyword + 2, "Own_");
        }
    }
}

pub fn moved(code: &Code, facts: &Facts, edits: &mut Edits) {
    rename(code, facts, libraries::successor, edits);
}

/// A file that asks for `D_Version2` already knows today's Phobos.
pub fn old_interfaces(code: &Code, facts: &Facts, edits: &mut Edits) {
    if code.find(&["D_Version2"]).next().is_none() {
        rename(code, facts, libraries::stand_in_for, edits);
    }
}

/// Renames modules in imports, and wherever their full names qualify something.
fn rename(code: &Code, facts: &Facts, new_name: fn(&str) -> Option<String>, edits: &mut Edits) {
    let mut known = BTreeMap::new();
    let starts = ["std", "tango", "win32", "crc32", "core"]
        .into_iter()
        .flat_map(|top| code.occurrences(top, code.all()));
    for start in starts.filter(|&start| !matches!(code.before(start), "." | "module")) {
        let import = code.imports().iter().find(|import| import.start == start);
        let is_prefix = |import: &&Tokens| {
            code.spelled(start..start + import.len()) == code.spelled((*import).clone())
        };
        let ends = match import
            .or_else(|| code.imports().iter().filter(is_prefix).max_by_key(|import| import.len()))
        {
            Some(import) => start + import.len()..start + import.len() + 1,
            None => start + 3..code.dotted_end(start),
        };
        for end in ends.step_by(2).rev() {
            let old: String = (start..end).map(|index| code.at(index)).collect();
            if facts.modules.contains(&old) {
                break;
            }
            if let Some(new) = known.entry(old).or_insert_with_key(|old| new_name(old)) {
                edits.replace_all(code, start..end, new.as_str());
                break;
            }
        }
    }
}
