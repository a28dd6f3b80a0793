//! Parses a dsss.conf into statements, each with the conditions that it stands under.
//!
//! The format looks like INI but is not: it has `version` blocks, `+=` and continued lines. No
//! condition is decided here, so one parse serves every scenario.

use crate::diagnostic::{Error, Result, Source};
use crate::text::MAX_DEPTH;
use std::sync::Arc;

/// What a statement of dsss.conf is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StatementKind {
    /// The text after `#`.
    Comment(String),
    /// The name between `[` and `]`.
    Header(String),
    /// `key = value`, `key += value`, or a key alone.
    Setting { key: String, value: String, appends: bool },
    /// A line that opens or closes a version block.
    Block,
    /// A line that DSSS refused, except where it skipped the block around it.
    Unreadable,
}

/// An identifier, and whether it must be set or unset.
pub type Condition = (String, bool);

/// One line of dsss.conf, together with the lines that backslashes join to it.
#[derive(Clone, Debug)]
pub struct Statement {
    pub line: usize,
    pub end_line: usize,
    pub text: String,
    pub kind: StatementKind,
    /// The conditions of the blocks around it, the outermost first.
    pub conditions: Vec<Condition>,
    /// Advice about a likely slip, which the report passes on to the owner.
    pub doubt: Option<&'static str>,
}

impl Statement {
    pub fn is_shebang(&self) -> bool {
        self.line == 1 && self.text.starts_with("#!")
    }
}

/// A `version` block that is open, with the `else` branches that it has had so far.
struct Block {
    /// The opposites of the earlier branches' conditions.
    passed: Vec<Condition>,
    /// The condition of the current branch. A final `else` has none.
    own: Option<Condition>,
    /// The index of the statement that opened the block.
    statement: usize,
}

pub fn parse(source: &Arc<Source>) -> Result<Vec<Statement>> {
    let mut lines = source.text.lines().zip(1..).peekable();
    let mut statements = Vec::new();
    let mut blocks: Vec<Block> = Vec::new();
    while let Some((first, line)) = lines.next() {
        let mut text = first.to_owned();
        let mut end_line = line;
        let mut doubt = None;
        while text.ends_with('\\') {
            text.pop();
            // A closing brace is never joined: where DSSS skipped the block, it saw that brace.
            let closes = |next: &str| !blocks.is_empty() && next.trim_start().starts_with('}');
            let Some((next, number)) = lines.next_if(|(next, _)| !closes(next)) else { break };
            doubt = doubt.or(doubt_about_joining(&text, next));
            text += next;
            end_line = number;
        }
        let text = text.trim().to_owned();
        if text.is_empty() {
            continue;
        }
        let fail = |message: &str, help: &str| {
            let column = first.len() - first.trim_start().len() + 1;
            Error::input(message).at(source.at_line(line, column)).help(help)
        };
        let kind = match plain_statement(&text) {
            Some(kind) => kind,
            None if is_block_line(&text) => {
                let applied = apply_block_line(&text, &mut blocks, statements.len());
                applied.map_err(|cause| fail(cause, BLOCK_HELP))?;
                StatementKind::Block
            }
            None if blocks.is_empty() => return Err(fail("unrecognized line", LINE_HELP)),
            None => StatementKind::Unreadable,
        };
        let conditions = blocks.iter().flat_map(|block| block.passed.iter().chain(&block.own));
        let conditions: Vec<_> = conditions.cloned().collect();
        if conditions.len().max(blocks.len()) > MAX_DEPTH {
            return Err(fail("version blocks are nested too deeply", "flatten them"));
        }
        statements.push(Statement { line, end_line, text, kind, conditions, doubt });
    }
    for block in blocks {
        statements[block.statement].doubt =
            Some("this block is never closed; it was taken to end with the file, so check that");
    }
    Ok(statements)
}

const LINE_HELP: &str = "a line is `[section]`, `key = value`, `key += value`, a key, a comment or \
                         part of a version block";
const BLOCK_HELP: &str = "write `version (X) {`, `version (!X) {`, `} else version (X) {`, \
                          `} else {` or `}`, each on one line";

/// Warns if a backslash that ends a comment or a Windows path swallows the statement `next`.
fn doubt_about_joining(text: &str, next: &str) -> Option<&'static str> {
    let next_kind = plain_statement(next.trim());
    let is_statement = next.contains(['=', '['])
        && matches!(next_kind, Some(StatementKind::Header(_) | StatementKind::Setting { .. }));
    let looks_unmeant = text.trim_start().starts_with('#') || text.ends_with(is_name);
    (is_statement && looks_unmeant).then_some(
        "the final backslash joins the next line to this one, as it did in DSSS; if that was not \
         meant, remove it and migrate again",
    )
}

/// Whether a character may be part of a key, an identifier or a variable's name.
pub fn is_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Splits off the name that `text` starts with, and drops the spaces after it.
fn split_name(text: &str) -> (&str, &str) {
    let (name, rest) = text.split_at(text.find(|c| !is_name(c)).unwrap_or(text.len()));
    (name, rest.trim_start())
}

/// Parses a comment, a header or a setting.
fn plain_statement(text: &str) -> Option<StatementKind> {
    if let Some(comment) = text.strip_prefix('#') {
        return Some(StatementKind::Comment(comment.to_owned()));
    }
    if let Some(inside) = text.strip_prefix('[') {
        return Some(StatementKind::Header(inside.strip_suffix(']')?.trim().replace('\\', "/")));
    }
    let (key, rest) = split_name(text);
    if key.is_empty() {
        return None;
    }
    let (appends, value) = match rest.strip_prefix('+') {
        Some(rest) => (true, rest.trim_start().strip_prefix('=')?),
        None if rest.is_empty() => (false, ""),
        None => (false, rest.strip_prefix('=')?),
    };
    let key = key.to_ascii_lowercase();
    Some(StatementKind::Setting { key, value: value.trim().to_owned(), appends })
}

fn is_block_line(text: &str) -> bool {
    text.starts_with('}') || text.ends_with('{') || matches!(split_name(text).0, "version" | "else")
}

/// Opens, continues or closes a block. `statement` is the index that this line will get.
fn apply_block_line(
    text: &str,
    blocks: &mut Vec<Block>,
    statement: usize,
) -> Result<(), &'static str> {
    let code = text.split('#').next().unwrap_or_default();
    let code: String = code.split_whitespace().collect();
    if code == "}" {
        blocks.pop();
    } else if let Some(rest) = code.strip_prefix("}else") {
        let block = blocks.last_mut().ok_or("`else` without a version block")?;
        let (identifier, set) = block.own.take().ok_or("`else` after the final `else`")?;
        block.passed.push((identifier, !set));
        block.own = if rest == "{" { None } else { Some(condition(rest)?) };
    } else if code != "{" {
        blocks.push(Block { passed: Vec::new(), own: Some(condition(&code)?), statement });
    }
    Ok(())
}

/// Parses `version(X){` or `version(!X){`, from which all spaces have been removed.
fn condition(code: &str) -> Result<Condition, &'static str> {
    let inside = code.strip_prefix("version(").and_then(|rest| rest.strip_suffix("){"));
    let inside = inside.unwrap_or_default();
    let (identifier, set) = inside.strip_prefix('!').map_or((inside, true), |rest| (rest, false));
    if identifier.is_empty() || !identifier.chars().all(is_name) {
        return Err("malformed version line");
    }
    Ok((identifier.to_owned(), set))
}
