//! Reads dsss.conf into items, each with the conditions it stands under. Nothing is evaluated.

use crate::diagnostic::{Error, Result, Source};
use crate::text::MAX_DEPTH;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Comment(String),
    Header(String),
    Setting {
        key: String,
        value: String,
        appends: bool,
    },
    /// A line that opens or closes a version block.
    Block,
    /// A line that DSSS refused, except where it skipped the block around it.
    Unreadable,
}

/// An identifier, and whether it must be set or unset.
pub type Condition = (String, bool);

/// One line, with those that a backslash joins to it.
#[derive(Clone, Debug)]
pub struct Item {
    pub line: usize,
    pub end_line: usize,
    pub text: String,
    pub kind: Kind,
    pub conditions: Vec<Condition>,
    /// A slip that the owner should look at.
    pub doubt: Option<&'static str>,
}

impl Item {
    pub fn is_shebang(&self) -> bool {
        self.line == 1 && self.text.starts_with("#!")
    }
}

struct Block {
    /// The opposites of the earlier branches' conditions.
    passed: Vec<Condition>,
    /// `None` in a final `else`.
    own: Option<Condition>,
    item: usize,
}

pub fn parse(source: &Arc<Source>) -> Result<Vec<Item>> {
    let mut lines = source.text.lines().zip(1..).peekable();
    let (mut items, mut blocks) = (Vec::new(), Vec::<Block>::new());
    while let Some((first, line)) = lines.next() {
        let (mut text, mut end_line, mut doubt) = (first.to_owned(), line, None);
        while text.ends_with('\\') {
            // Where DSSS skipped the block, it saw this brace.
            let closes = |next: &str| !blocks.is_empty() && next.trim_start().starts_with('}');
            text.pop();
            let Some((next, number)) = lines.next_if(|(next, _)| !closes(next)) else { break };
            doubt = doubt.or(swallowing(&text, next));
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
        let kind = match plain(&text) {
            Some(kind) => kind,
            None if is_block_line(&text) => {
                block(&text, &mut blocks, items.len()).map_err(|cause| fail(cause, BLOCK_HELP))?;
                Kind::Block
            }
            None if blocks.is_empty() => return Err(fail("unrecognized line", LINE_HELP)),
            None => Kind::Unreadable,
        };
        let conditions = blocks.iter().flat_map(|block| block.passed.iter().chain(&block.own));
        let conditions: Vec<_> = conditions.cloned().collect();
        if conditions.len().max(blocks.len()) > MAX_DEPTH {
            return Err(fail("version blocks are nested too deeply", "flatten them"));
        }
        items.push(Item { line, end_line, text, kind, conditions, doubt });
    }
    for block in blocks {
        items[block.item].doubt =
            Some("this block is never closed; it was taken to end with the file, so check that");
    }
    Ok(items)
}

const LINE_HELP: &str = "a line is `[section]`, `key = value`, `key += value`, a key, a comment or \
                         part of a version block";
const BLOCK_HELP: &str = "write `version (X) {`, `version (!X) {`, `} else version (X) {`, \
                          `} else {` or `}`, each on one line";

fn swallowing(text: &str, next: &str) -> Option<&'static str> {
    let is_item = matches!(plain(next.trim()), Some(Kind::Header(_) | Kind::Setting { .. }));
    let unmeant = text.trim_start().starts_with('#') || text.ends_with(is_name);
    (is_item && unmeant && next.contains(['=', '['])).then_some(
        "the final backslash joins the next line to this one, as it did in DSSS; if that was not \
         meant, remove it and migrate again",
    )
}

pub fn is_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn split_name(text: &str) -> (&str, &str) {
    let (name, rest) = text.split_at(text.find(|c| !is_name(c)).unwrap_or(text.len()));
    (name, rest.trim_start())
}

fn plain(text: &str) -> Option<Kind> {
    if let Some(comment) = text.strip_prefix('#') {
        return Some(Kind::Comment(comment.to_owned()));
    }
    if let Some(inside) = text.strip_prefix('[') {
        return Some(Kind::Header(inside.strip_suffix(']')?.trim().replace('\\', "/")));
    }
    let (key, rest) = split_name(text);
    let (appends, rest) = rest.strip_prefix('+').map_or((false, rest), |r| (true, r.trim_start()));
    let value = if rest.is_empty() && !appends { "" } else { rest.strip_prefix('=')? };
    let (key, value) = (key.to_ascii_lowercase(), value.trim().to_owned());
    (!key.is_empty()).then_some(Kind::Setting { key, value, appends })
}

fn is_block_line(text: &str) -> bool {
    text.starts_with('}') || text.ends_with('{') || matches!(split_name(text).0, "version" | "else")
}

fn block(text: &str, blocks: &mut Vec<Block>, item: usize) -> Result<(), &'static str> {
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
        blocks.push(Block { passed: Vec::new(), own: Some(condition(&code)?), item });
    }
    Ok(())
}

fn condition(code: &str) -> Result<Condition, &'static str> {
    let inside = code.strip_prefix("version(").and_then(|rest| rest.strip_suffix("){"));
    let inside = inside.unwrap_or_default();
    let (identifier, set) = inside.strip_prefix('!').map_or((inside, true), |rest| (rest, false));
    if identifier.is_empty() || !identifier.chars().all(is_name) {
        return Err("malformed version line");
    }
    Ok((identifier.to_owned(), set))
}
