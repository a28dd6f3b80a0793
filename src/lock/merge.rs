//! Mending a lock or a selections file that git has left with conflict markers.
//!
//! The file is split into the two texts that were being merged. Each is read by itself, and the
//! two are then joined package by package. The result only seeds the resolver, which drops what
//! nothing requires and moves what does not fit the merged recipes.

use super::{Entry, Lock, Origin, Packages};
use crate::diagnostic::{Error, Position, Result, Source, shown};
use std::sync::Arc;

/// What was read from a file that may have held a merge conflict.
pub struct Mended<T> {
    pub value: T,
    pub had_conflict: bool,
}

/// The part of a conflict that a line belongs to.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Both,
    Ours,
    /// The common ancestor, which git shows in the `diff3` style.
    Base,
    Theirs,
}

impl Side {
    /// The side that starts after this line, if the line is a marker. No line of JSON is one.
    fn after_marker(line: &str) -> Option<Self> {
        match line.get(..7)? {
            "<<<<<<<" => Some(Self::Ours),
            "|||||||" => Some(Self::Base),
            "=======" => Some(Self::Theirs),
            ">>>>>>>" => Some(Self::Both),
            _ => None,
        }
    }
}

fn first_marker(source: &Arc<Source>) -> Option<Position> {
    let index = source.text.lines().position(|line| Side::after_marker(line).is_some())?;
    Some(source.at_line(index + 1, 1))
}

/// Fails if the file holds conflict markers. This is for the commands that only read it.
pub fn refuse_conflict(source: &Arc<Source>) -> Result<()> {
    let Some(marker) = first_marker(source) else { return Ok(()) };
    let error = Error::input("this file holds the markers of a merge conflict");
    Err(error.at(marker).help("merge the recipes first; then `dubseal vendor` mends this file"))
}

/// Parses a file. If it holds a conflict, parses both sides and joins them.
pub fn mend<T>(
    source: &Arc<Source>,
    parse: impl Fn(&Arc<Source>) -> Result<T>,
    join: impl FnOnce(T, T) -> Result<T, String>,
) -> Result<Mended<T>> {
    let Some(marker) = first_marker(source) else {
        return Ok(Mended { value: parse(source)?, had_conflict: false });
    };
    let cannot_mend = |cause: String| {
        let path = shown(&source.path);
        Error::input(format!("this merge conflict cannot be mended: {cause}"))
            .at(marker.clone())
            .help(format!("take one side, with `git checkout --ours {path}`, and try again"))
    };
    let parse_side = |side| {
        parse(&Source::new(&source.path, text_of(side, &source.text)))
            .map_err(|error| cannot_mend(error.diagnostic.message))
    };
    let value = join(parse_side(Side::Ours)?, parse_side(Side::Theirs)?).map_err(cannot_mend)?;
    Ok(Mended { value, had_conflict: true })
}

fn text_of(wanted: Side, conflicted: &str) -> String {
    let mut side = Side::Both;
    let mut text = String::new();
    for line in conflicted.split_inclusive('\n') {
        match Side::after_marker(line) {
            Some(next) => side = next,
            None if side == Side::Both || side == wanted => text += line,
            None => {}
        }
    }
    text
}

/// All that either side has locked.
pub fn locks(mut ours: Lock, theirs: Lock) -> Result<Lock, String> {
    join_graph(&mut ours.packages, theirs.packages)?;
    for (tool, packages) in theirs.tools {
        join_graph(ours.tools.entry(tool).or_default(), packages)?;
    }
    for (tool, range) in theirs.fetched {
        ours.fetched.entry(tool).or_insert(range);
    }
    ours.unresolved.extend(theirs.unresolved);
    Ok(ours)
}

fn join_graph(ours: &mut Packages, theirs: Packages) -> Result<(), String> {
    for (name, their_entry) in theirs {
        let entry = match ours.remove(&name) {
            Some(our_entry) => join_entries(&name, our_entry, their_entry)?,
            None => their_entry,
        };
        ours.insert(name, entry);
    }
    Ok(())
}

/// The higher version wins, and otherwise our side does.
fn join_entries(name: &str, mut ours: Entry, theirs: Entry) -> Result<Entry, String> {
    if theirs.choice().is_newer_than(&ours.choice()) {
        return Ok(theirs);
    }
    if ours.choice() != theirs.choice() {
        return Ok(ours);
    }
    let is_branch = matches!(&ours.origin, Origin::Registry { version, .. } if version.is_branch());
    if let (Some(our_seal), Some(their_seal)) = (ours.seal(), theirs.seal()) {
        if our_seal.tree_hash == their_seal.tree_hash {
            ours.patch = ours.patch.or(theirs.patch);
        } else if !is_branch {
            return Err(format!("the two sides have different files for {name} {}", ours.version));
        }
    }
    ours.overrides.extend(theirs.overrides);
    ours.inactive &= theirs.inactive;
    Ok(ours)
}
