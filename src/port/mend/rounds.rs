//! Compiles, mends and compiles again, until no mend has anything new to propose.
//!
//! The number of errors says nothing, because each layer of them hides the next. So a round is
//! judged edit by edit: one that leaves its error in place, or breaks the syntax, is taken back
//! and not proposed again.

use super::messages::quoted_after;
use super::{MENDS, MIXIN_MENDS, Mend, Message, Proposal, Site};
use crate::diagnostic::Result;
use crate::port::rewrite::Rule;
use crate::port::source::Edits;
use crate::port::sources::Sources;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// A safeguard: real projects end well before.
const MOST_ROUNDS: usize = 60;

/// A mend's name, and the file, line and text of the message that it answered.
type Attempt = (&'static str, PathBuf, usize, String);

/// A proposal, with the message that it answers.
struct Fix<'m> {
    rule: &'static Rule,
    message: &'m Message,
    attempt: Attempt,
    proposal: Proposal,
}

/// Remembers, across targets, which edits did not help.
#[derive(Default)]
pub struct Rounds {
    failed: BTreeSet<Attempt>,
}

impl Rounds {
    /// Mends one target, and returns the messages that are left. `compile` sees the files as
    /// `sources` last saved them.
    pub fn run(
        &mut self,
        sources: &mut Sources,
        import_paths: &[PathBuf],
        compile: &mut dyn FnMut() -> Result<Vec<Message>>,
    ) -> Result<Vec<Message>> {
        let mut messages = compile()?;
        for _ in 0..MOST_ROUNDS {
            let fixes = self.propose(&messages, sources, import_paths);
            if fixes.is_empty() {
                break;
            }
            let mut by_file = BTreeMap::<_, Edits>::new();
            for fix in &fixes {
                by_file
                    .entry(fix.proposal.path.clone())
                    .or_default()
                    .extend(fix.proposal.edits.clone());
            }
            let lines: Vec<_> = fixes.iter().map(|fix| changed_lines(fix, sources)).collect();
            let earlier = sources.edit(by_file)?;
            let later = compile()?;
            let failed = judge(&fixes, &lines, &messages, &later);
            if !failed.is_empty() {
                self.failed.extend(failed);
                sources.restore(earlier)?;
                continue;
            }
            for (fix, lines) in fixes.iter().zip(lines) {
                lines
                    .into_iter()
                    .for_each(|line| sources.record(&fix.proposal.path, line, fix.rule));
            }
            messages = later;
        }
        Ok(messages)
    }

    /// One proposal for each message that has one. Of two that collide, the second waits.
    fn propose<'m>(
        &self,
        messages: &'m [Message],
        sources: &Sources,
        import_paths: &[PathBuf],
    ) -> Vec<Fix<'m>> {
        let mut fixes: Vec<Fix> = Vec::new();
        for message in messages {
            let Some(location) = &message.location else { continue };
            let Some((path, code)) = sources.get(&location.path) else { continue };
            // Code from a string mixin has no tokens of its own, but an import can still serve it.
            let Some(token) = code.token_at(location.line, location.column.unwrap_or(1)) else {
                continue;
            };
            let site = Site { message, path, code, token, sources, import_paths };
            let try_mend = |mend: &'static Mend| {
                let attempt =
                    (mend.rule.name, path.to_owned(), location.line, message.text.clone());
                let proposal =
                    (!self.failed.contains(&attempt)).then(|| (mend.propose)(&site))??;
                let fix = Fix { rule: &mend.rule, message, attempt, proposal };
                sources.may_change(&fix.proposal.path).then_some(fix)
            };
            let is_from_mixin = location.column.is_none();
            let is_placed = |fix: &Fix| {
                !is_from_mixin
                    || fix.proposal.path != path
                    || fix.proposal.edits.lines(code).is_empty()
            };
            let in_strings = MIXIN_MENDS.iter().filter(|_| is_from_mixin).filter_map(try_mend);
            let fix = MENDS.iter().filter_map(try_mend).filter(is_placed).chain(in_strings).next();
            let Some(fix) = fix else { continue };
            let mut in_same_file =
                fixes.iter().filter(|other| other.proposal.path == fix.proposal.path);
            if !in_same_file.any(|other| other.proposal.edits.collides_with(&fix.proposal.edits)) {
                fixes.push(fix);
            }
        }
        fixes
    }
}

/// An edit that only adds an import is reported at the line that needed it.
fn changed_lines(fix: &Fix, sources: &Sources) -> BTreeSet<usize> {
    let lines = sources.get(&fix.proposal.path).map(|(_, code)| fix.proposal.edits.lines(code));
    lines.filter(|lines| !lines.is_empty()).unwrap_or_else(|| BTreeSet::from([fix.attempt.2]))
}

/// The attempts that made things no better, or worse.
fn judge(
    fixes: &[Fix],
    lines: &[BTreeSet<usize>],
    before: &[Message],
    after: &[Message],
) -> Vec<Attempt> {
    let is_fatal = |message: &&Message| {
        message.is_about_syntax() || message.text.contains("unable to read module")
    };
    let is_new = |message: &&Message| !before.iter().any(|old| old.text == message.text);
    let fatal: Vec<_> = after
        .iter()
        .filter(is_fatal)
        .filter(is_new)
        .filter_map(|message| message.location.as_ref())
        .collect();
    let attempts = |is_guilty: &dyn Fn(&Fix, &BTreeSet<usize>) -> bool| -> Vec<Attempt> {
        fixes
            .iter()
            .zip(lines)
            .filter(|(fix, lines)| is_guilty(fix, lines))
            .map(|(fix, _)| fix.attempt.clone())
            .collect()
    };
    // Blame the edits on the very line, and failing that all those in the file.
    let on_line = attempts(&|fix, lines| {
        fatal.iter().any(|place| place.path == fix.proposal.path && lines.contains(&place.line))
    });
    if !on_line.is_empty() {
        return on_line;
    }
    let in_file = attempts(&|fix, _| {
        fatal.iter().any(|place| place.path == fix.proposal.path && place.column.is_some())
    });
    if !in_file.is_empty() {
        return in_file;
    }
    let count = |messages: &[Message], like: &Message| {
        let line = |message: &Message| {
            message
                .location
                .as_ref()
                .map(|place| (place.path.clone(), place.line, place.column.is_some()))
        };
        messages
            .iter()
            .filter(|message| message.subject() == like.subject() && line(message) == line(like))
            .count()
    };
    let not_found =
        after.iter().filter(is_new).filter(|message| message.text.contains("not found"));
    let not_found: Vec<_> =
        not_found.filter_map(|message| quoted_after(&message.text, "import ")).collect();
    attempts(&|fix, _| {
        let has_imported_nothing =
            not_found.iter().any(|name| fix.proposal.edits.imports_name(name));
        has_imported_nothing || count(after, fix.message) >= count(before, fix.message)
    })
}
