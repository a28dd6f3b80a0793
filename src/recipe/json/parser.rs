//! Parses JSON text into the tree, keeping positions, order and blank lines.
//!
//! Recipes in the wild have trailing commas, comments and duplicate keys. All three are accepted,
//! the last two with a warning.

use super::printer::one_line;
use crate::diagnostic::{Error, Position, Result, Source};
use crate::recipe::comment::{Comment, Place, comments_from};
use crate::recipe::lint::Lint;
use crate::recipe::node::{Member, Node, Value};
use crate::text::{MAX_DEPTH, too_deep};
use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};
use std::collections::HashMap;
use std::mem::take;
use std::ops::Range;
use std::sync::Arc;

const STRICT: ScannerOptions = ScannerOptions {
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub fn parse(source: &Arc<Source>, part: Range<usize>, lint: &Lint) -> Result<Node> {
    let mut parser = Parser {
        source,
        offset: part.start,
        scanner: Scanner::new(&source.text[part], &STRICT),
        token: None,
        comments: Vec::new(),
        gap: false,
        warned: false,
        lint,
    };
    parser.advance()?;
    let above = parser.take_comments(Place::Above);
    let mut root = parser.value(0)?;
    if parser.token.is_some() {
        return Err(parser.expected("the end of the file"));
    }
    root.comments.splice(..0, above);
    root.comments.extend(parser.take_comments(Place::End));
    Ok(root)
}

/// A recursive-descent parser that looks one token ahead.
struct Parser<'a> {
    source: &'a Arc<Source>,
    /// Where the scanner's text starts in the source.
    offset: usize,
    scanner: Scanner<'a>,
    token: Option<Token<'a>>,
    /// Comments that no node has taken yet.
    comments: Vec<Comment>,
    /// Whether a blank line stands before the current token.
    gap: bool,
    /// Whether the warning about comments has been given.
    warned: bool,
    lint: &'a Lint<'a>,
}

impl Parser<'_> {
    /// Moves to the next token that is no comment, and collects the comments on the way.
    fn advance(&mut self) -> Result<()> {
        let mut place = Place::Beside;
        self.gap = false;
        loop {
            let previous_end = self.offset + self.scanner.token_end();
            self.token = self.scanner.scan().map_err(|cause| {
                let position = self.source.at(self.offset + cause.range().start);
                Error::input(format!("invalid JSON: {}", cause.kind().to_string().to_lowercase()))
                    .at(position)
            })?;
            let start = self.offset + self.scanner.token_start();
            let breaks = self.source.text[previous_end..start].matches('\n').count();
            self.gap |= breaks > 1;
            if breaks > 0 {
                place = Place::Above;
            }
            let text = &self.source.text[start..self.offset + self.scanner.token_end()];
            if matches!(self.token, Some(Token::String(_))) && text.contains('\n') {
                let message = "current dub reads the line break in this string as a space";
                self.lint.warn(&Some(self.position()), message, "write \\n, or join the lines");
            }
            if !matches!(self.token, Some(Token::CommentLine(_) | Token::CommentBlock(_))) {
                return Ok(());
            }
            self.comments.extend(comments_from(place, text));
            if !self.warned {
                self.warned = true;
                let help = "dub.sdl has comments: `dubseal convert json sdl`";
                self.lint.warn(&Some(self.position()), "dub refuses comments in JSON", help);
            }
        }
    }

    fn position(&self) -> Position {
        self.source.at(self.offset + self.scanner.token_start())
    }

    fn expected(&self, what: &str) -> Error {
        let ending = if self.token.is_none() { ", but the file ends" } else { "" };
        Error::input(format!("expected {what}{ending}")).at(self.position())
    }

    /// Takes all waiting comments, and gives them one place.
    fn take_comments(&mut self, place: Place) -> Vec<Comment> {
        take(&mut self.comments).into_iter().map(|comment| Comment { place, ..comment }).collect()
    }

    /// Takes the waiting comments that stand on the line of the previous token.
    fn take_beside(&mut self) -> Vec<Comment> {
        let count = self.comments.iter().take_while(|c| c.place == Place::Beside).count();
        self.comments.drain(..count).collect()
    }

    fn value(&mut self, depth: usize) -> Result<Node> {
        let mut node = Node { position: Some(self.position()), ..Value::Null.into() };
        node.value = match &self.token {
            Some(Token::OpenBrace | Token::OpenBracket) if depth == MAX_DEPTH => {
                return Err(too_deep().at(node.position));
            }
            Some(Token::OpenBrace) => {
                let members = self.entries(Token::CloseBrace, &mut node, depth + 1)?;
                Value::Object(self.without_duplicates(members))
            }
            Some(Token::OpenBracket) => {
                let items = self.entries(Token::CloseBracket, &mut node, depth + 1)?;
                Value::List(items.into_iter().map(|(_, item)| item).collect())
            }
            Some(Token::String(text)) => Value::Text(text.to_string()),
            Some(Token::Number(digits)) => Value::Number((*digits).to_owned()),
            Some(Token::Boolean(flag)) => Value::Bool(*flag),
            Some(Token::Null) => Value::Null,
            _ => return Err(self.expected("a value")),
        };
        self.advance()?;
        Ok(node)
    }

    /// Reads up to the closing token. The items of a list get an empty key.
    fn entries(&mut self, close: Token, parent: &mut Node, depth: usize) -> Result<Vec<Member>> {
        let mut entries = Vec::new();
        self.advance()?;
        parent.comments = self.take_beside();
        while self.token.as_ref() != Some(&close) {
            let position = self.position();
            let gap = self.gap;
            let key = if close == Token::CloseBrace { self.key()? } else { String::new() };
            let above = self.take_comments(Place::Above);
            let mut node = Node { position: Some(position), gap, ..self.value(depth)? };
            if self.token == Some(Token::Comma) {
                self.advance()?;
            } else if self.token.as_ref() != Some(&close) {
                return Err(self.expected(&format!("`,` or `{}`", close.as_str())));
            }
            node.comments.splice(..0, above);
            node.comments.extend(self.take_beside());
            entries.push((key, node));
        }
        parent.comments.extend(self.take_comments(Place::End));
        Ok(entries)
    }

    /// Reads a key and the colon after it.
    fn key(&mut self) -> Result<String> {
        let Some(Token::String(key)) = &self.token else {
            return Err(self.expected("a key in double quotes"));
        };
        let key = key.to_string();
        self.advance()?;
        if self.token != Some(Token::Colon) {
            return Err(self.expected("`:`"));
        }
        self.advance()?;
        Ok(key)
    }

    /// Keeps the last value of each key, at the place of the first. Each earlier value becomes a
    /// comment.
    fn without_duplicates(&self, written: Vec<Member>) -> Vec<Member> {
        let mut members: Vec<Member> = Vec::with_capacity(written.len());
        let mut indices = HashMap::new();
        for (key, mut node) in written {
            let index = *indices.entry(key.clone()).or_insert(members.len());
            let Some((_, earlier)) = members.get_mut(index) else {
                members.push((key, node));
                continue;
            };
            let message = format!("duplicate key `{key}`: the last value is used");
            self.lint.warn(&node.position, message, "keep one; current dub refuses duplicates");
            let mut comments = take(&mut earlier.comments);
            comments.extend(earlier.all_comments());
            let note = format!("overridden: {key:?}: {}", one_line(earlier));
            comments.extend(Comment::lines(Place::Above, &note));
            comments.append(&mut node.comments);
            *earlier = Node { comments, ..node };
        }
        members
    }
}
