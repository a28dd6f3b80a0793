//! Writes the patch that makes given edits to a tree.

use super::quoting::quote;
use super::{Blob, Edits, Mode, lines};
use crate::archive::items_in;
use similar::{Algorithm, DiffOp, DiffTag};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

/// How many unchanged lines stand on each side of a change.
const CONTEXT: usize = 3;
/// git's name for a file with no content. `patch` needs it to add or remove an empty file.
const EMPTY_BLOB: &str = "e69de29";
const NO_BLOB: &str = "0000000";

/// The patch that makes `edits` to the tree in `dir`. It is empty if they change nothing.
pub fn create(dir: &Path, edits: &Edits) -> io::Result<Vec<u8>> {
    let items = items_in(dir)?;
    let by_path: BTreeMap<_, _> = items.iter().map(|item| (&item.path, item)).collect();
    // Removals come first, since a new file may take the place of a folder, or the reverse.
    let mut removals = Vec::new();
    let mut others = Vec::new();
    for (path, new) in edits {
        let old = match by_path.get(path) {
            Some(item) => Blob::read(dir, item)?,
            None => None,
        };
        match (&old, new) {
            _ if old == *new => {}
            (Some(old), None) => write_file(&mut removals, path, Some(old), None)?,
            // The format cannot turn a file into a link, so links are removed and added anew.
            (Some(old), Some(new)) if old.mode == Mode::Link || new.mode == Mode::Link => {
                write_file(&mut others, path, Some(old), None)?;
                write_file(&mut others, path, None, Some(new))?;
            }
            _ => write_file(&mut others, path, old.as_ref(), new.as_ref())?,
        }
    }
    Ok([removals, others].concat())
}

/// The patch that gives one ordinary file new content. Without `old`, it adds the file.
pub fn file_diff(path: &str, old: Option<&[u8]>, new: &[u8]) -> Vec<u8> {
    let blob = |bytes: &[u8]| Blob { mode: Mode::File, bytes: bytes.to_vec() };
    let mut diff = Vec::new();
    write_file(&mut diff, path, old.map(blob).as_ref(), Some(&blob(new)))
        .expect("writing to memory cannot fail");
    diff
}

fn write_file(
    out: &mut Vec<u8>,
    path: &str,
    old: Option<&Blob>,
    new: Option<&Blob>,
) -> io::Result<()> {
    let old_name = quote(&format!("a/{path}"));
    let new_name = quote(&format!("b/{path}"));
    writeln!(out, "diff --git {old_name} {new_name}")?;
    write_modes(out, old, new)?;

    let old_lines = old.map(|blob| lines(&blob.bytes)).unwrap_or_default();
    let new_lines = new.map(|blob| lines(&blob.bytes)).unwrap_or_default();
    if old_lines == new_lines {
        return Ok(());
    }
    writeln!(out, "--- {}", if old.is_some() { &old_name } else { "/dev/null" })?;
    writeln!(out, "+++ {}", if new.is_some() { &new_name } else { "/dev/null" })?;
    let operations = similar::capture_diff_slices(Algorithm::Myers, &old_lines, &new_lines);
    let mut lines_added = 0;
    for hunk in similar::group_diff_ops(operations, CONTEXT) {
        lines_added += write_hunk(out, &hunk, &old_lines, &new_lines, lines_added)?;
    }
    Ok(())
}

fn write_modes(out: &mut Vec<u8>, old: Option<&Blob>, new: Option<&Blob>) -> io::Result<()> {
    match (old, new) {
        (None, Some(new)) => {
            writeln!(out, "new file mode {}", new.mode.octal())?;
            if new.bytes.is_empty() {
                writeln!(out, "index {NO_BLOB}..{EMPTY_BLOB}")?;
            }
        }
        (Some(old), None) => {
            writeln!(out, "deleted file mode {}", old.mode.octal())?;
            if old.bytes.is_empty() {
                writeln!(out, "index {EMPTY_BLOB}..{NO_BLOB}")?;
            }
        }
        (Some(old), Some(new)) if old.mode != new.mode => {
            writeln!(out, "old mode {}", old.mode.octal())?;
            writeln!(out, "new mode {}", new.mode.octal())?;
        }
        _ => {}
    }
    Ok(())
}

/// `shift` is how many lines the earlier hunks add. Returns how many this one adds.
fn write_hunk(
    out: &mut Vec<u8>,
    hunk: &[DiffOp],
    old: &[&[u8]],
    new: &[&[u8]],
    shift: isize,
) -> io::Result<isize> {
    let old_start = hunk.iter().map(|operation| operation.old_range().start).min().unwrap_or(0);
    let new_start = old_start.saturating_add_signed(shift);
    let old_count: usize = hunk.iter().map(|operation| operation.old_range().len()).sum();
    let new_count: usize = hunk.iter().map(|operation| operation.new_range().len()).sum();
    writeln!(out, "@@ -{} +{} @@", range(old_start, old_count), range(new_start, new_count))?;
    for operation in hunk {
        if operation.tag() == DiffTag::Equal {
            write_lines(out, b' ', &old[operation.old_range()]);
        } else {
            write_lines(out, b'-', &old[operation.old_range()]);
            write_lines(out, b'+', &new[operation.new_range()]);
        }
    }
    Ok(new_count as isize - old_count as isize)
}

/// Lines count from 1, and an empty range is named by the line before it.
fn range(start: usize, count: usize) -> String {
    match count {
        0 => format!("{start},0"),
        _ => format!("{},{count}", start + 1),
    }
}

fn write_lines(out: &mut Vec<u8>, sign: u8, lines: &[&[u8]]) {
    for line in lines {
        out.push(sign);
        out.extend_from_slice(line);
        if !line.ends_with(b"\n") {
            out.extend_from_slice(b"\n\\ No newline at end of file\n");
        }
    }
}
