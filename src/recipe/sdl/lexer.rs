//! Splits SDL text into tokens, accepting what dub's own lexer accepts.
//!
//! Comments are not tokens. The lexer collects those that it passes, and the parser takes them when
//! it knows which tag they belong to.

use super::foreign::foreign;
use super::number;
use crate::diagnostic::{Error, Position, Result, Source};
use crate::recipe::comment::{comment_length, is_newline};
use crate::recipe::node::Value;
use base64::Engine;
use std::ops::Range;
use std::sync::Arc;

/// One word or sign of SDL.
#[derive(Debug, PartialEq)]
pub enum Token<'a> {
    Name(&'a str),
    Literal(Value),
    /// One of `={}:;`.
    Sign(char),
    Newline,
    End,
}

/// A cursor in one part of a source.
pub struct Lexer<'a> {
    source: &'a Arc<Source>,
    /// The text that is still to be read.
    rest: &'a str,
    /// The offset in the source at which the part ends.
    end: usize,
    /// Where the latest token starts.
    start: usize,
    /// The comments that have been passed, and that the parser has not taken yet.
    pub comments: Vec<&'a str>,
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | '$')
}

fn keyword(word: &str) -> Option<Value> {
    match word {
        "true" | "on" => Some(Value::Bool(true)),
        "false" | "off" => Some(Value::Bool(false)),
        "null" => Some(Value::Null),
        _ => None,
    }
}

/// Whether every dub release takes this as the name of a tag or an attribute.
pub fn is_name(name: &str) -> bool {
    name.splitn(2, ':').all(|part| {
        part.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && part.chars().all(|c| c.is_ascii() && is_name_part(c))
            && keyword(part).is_none()
    })
}

/// The value of `text`, if it is exactly one literal.
pub fn literal(text: &str) -> Option<Value> {
    let source = Source::new("", text);
    let mut lexer = Lexer::new(&source, 0..text.len());
    match lexer.next().ok()? {
        Token::Literal(value) if lexer.start == 0 && lexer.rest.is_empty() => Some(value),
        _ => None,
    }
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Arc<Source>, part: Range<usize>) -> Self {
        let Range { start, end } = part;
        Self { source, rest: &source.text[part], end, start, comments: Vec::new() }
    }

    pub fn position(&self) -> Position {
        self.source.at(self.start)
    }

    /// Where the latest token stands in the source.
    pub fn span(&self) -> Range<usize> {
        self.start..self.end - self.rest.len()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.position())
    }

    /// Notes that a token starts here.
    fn mark(&mut self) {
        self.start = self.end - self.rest.len();
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    fn take_char(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.take(c.len_utf8());
        Some(c)
    }

    pub fn next(&mut self) -> Result<Token<'a>> {
        self.skip_blanks()?;
        let Some(c) = self.rest.chars().next() else { return Ok(Token::End) };
        if c.is_alphabetic() || c == '_' {
            let word = self.take_while(is_name_part);
            return Ok(keyword(word).map_or(Token::Name(word), Token::Literal));
        }
        if c.is_ascii_digit() || c == '-' || c == '.' {
            let invalid =
                || self.error("invalid number, date or time span").help("a string needs quotes");
            let (length, value) = number::scan(self.rest).ok_or_else(invalid)?;
            self.take(length);
            return Ok(Token::Literal(value));
        }
        self.take_char();
        Ok(match c {
            '=' | '{' | '}' | ':' | ';' => Token::Sign(c),
            '"' => Token::Literal(Value::Text(self.string()?)),
            '`' => Token::Literal(Value::Text(self.until('`')?.to_owned())),
            '\'' => Token::Literal(self.character()?),
            '[' => Token::Literal(self.binary()?),
            _ if is_newline(c) => Token::Newline,
            ',' => return Err(self.error("unexpected `,`").help("spaces separate values in SDL")),
            _ => return Err(self.error(format!("unexpected character {c:?}"))),
        })
    }

    /// Passes spaces, comments and continuations. As in dub, a continuation reaches over blank lines.
    fn skip_blanks(&mut self) -> Result<()> {
        // The position of a backslash whose line has not ended yet.
        let mut backslash = None;
        let mut continued = false;
        loop {
            let blanks = self.take_while(|c| c.is_whitespace() && (continued || !is_newline(c)));
            if blanks.contains(is_newline) {
                backslash = None;
            }
            self.mark();
            match comment_length(self.rest).ok_or_else(|| self.error("this comment has no `*/`"))? {
                0 if self.rest.starts_with('\\') => {
                    backslash = Some(self.position());
                    continued = true;
                    self.take(1);
                }
                0 if backslash.is_some() => {
                    return Err(Error::input("a `\\` must end its line").at(backslash));
                }
                0 => return Ok(()),
                length => {
                    let comment = self.take(length);
                    self.comments.push(comment.trim_end());
                }
            }
        }
    }

    /// Takes the text up to `close`, and passes over that.
    fn until(&mut self, close: char) -> Result<&'a str> {
        let Some(length) = self.rest.find(close) else {
            return Err(self.error(format!("the closing {close} is missing")));
        };
        let text = self.take(length);
        self.take(1);
        Ok(text)
    }

    /// Reads a string after its opening double quote.
    fn string(&mut self) -> Result<String> {
        let mut text = String::new();
        loop {
            text += self.take_while(|c| c != '"' && c != '\\' && !is_newline(c));
            let backslash = self.end - self.rest.len();
            match self.take_char() {
                Some('"') => return Ok(text),
                // A backslash at the end of a line joins the next one, less its indentation.
                Some('\\') if self.take_while(char::is_whitespace).contains(is_newline) => {}
                Some('\\') => {
                    let adjacent = self.end - self.rest.len() == backslash + 1;
                    let escaped =
                        self.take_char().and_then(|c| unescape(c, '"')).filter(|_| adjacent);
                    text.push(escaped.ok_or_else(|| {
                        let error = Error::input("invalid escape").at(self.source.at(backslash));
                        error.help("write \\\\ for a backslash, or use a `raw string`")
                    })?);
                }
                _ => return Err(self.error("this string does not end on its line")),
            }
        }
    }

    /// Reads a character literal after its opening single quote.
    fn character(&mut self) -> Result<Value> {
        let c = match self.take_char() {
            Some('\\') => self.take_char().and_then(|c| unescape(c, '\'')),
            c => c.filter(|&c| !is_newline(c)),
        };
        if c.is_none() || self.take_char() != Some('\'') {
            return Err(self
                .error("single quotes hold one character")
                .help("a string needs double quotes"));
        }
        Ok(foreign(&self.source.text[self.start..self.end - self.rest.len()]))
    }

    /// Reads Base64 data after its opening bracket.
    fn binary(&mut self) -> Result<Value> {
        let digits: String = self.until(']')?.split_whitespace().collect();
        match base64::engine::general_purpose::STANDARD.decode(&digits) {
            Ok(_) => Ok(foreign(&format!("[{digits}]"))),
            Err(_) => Err(self.error("invalid Base64").help("a list needs no brackets in SDL")),
        }
    }
}

fn unescape(c: char, quote: char) -> Option<char> {
    match c {
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        _ => (c == '\\' || c == quote).then_some(c),
    }
}
