//! Reads the code that stands in string literals, as that of a string mixin does.

use super::code::{Code, Tokens};
use super::lexer::TokenKind;
use std::ops::Range;

impl Code {
    /// What the literals among `tokens` hold, as code. Every byte has the offset that it has in the
    /// file, so an edit of that code is an edit of the file. What is joined in between two literals,
    /// as in `"a." ~ name ~ " = 1;"`, reads as one name.
    pub fn quoted_within(&self, tokens: Tokens) -> Self {
        let end = self.bytes(tokens.end.saturating_sub(1)).end;
        let mut text = String::with_capacity(end);
        let mut previous = None;
        for literal in tokens.filter(|&index| self.is(index, TokenKind::Text)) {
            let Some(content) = self.content_of_literal(literal) else { continue };
            let between = previous.map_or(0..0, |earlier| earlier + 1..literal);
            text += &gap(self, between, content.start - text.len());
            text += &match self.at(literal).starts_with('"') {
                true => without_escapes(&self.text()[content]),
                false => self.text()[content].to_owned(),
            };
            previous = Some(literal);
        }
        Self::new(text)
    }

    /// The bytes between the quotes of a literal, if it is of a usual kind.
    fn content_of_literal(&self, index: usize) -> Option<Range<usize>> {
        let spelling = self.at(index);
        let quotes = [("\"", "\""), ("`", "`"), ("r\"", "\""), ("q{", "}")];
        let (open, _) = quotes.into_iter().find(|(open, close)| {
            spelling.strip_prefix(open).is_some_and(|rest| rest.ends_with(close))
        })?;
        let bytes = self.bytes(index);
        Some(bytes.start + open.len()..bytes.end - 1)
    }

    /// The value of a literal, unless an escape in it stands for a line end or a code.
    pub fn text_of_literal(&self, index: usize) -> Option<String> {
        let content = &self.text()[self.content_of_literal(index)?];
        if !self.at(index).starts_with('"') {
            return Some(content.to_owned());
        }
        let mut text = String::new();
        let mut letters = content.chars();
        while let Some(letter) = letters.next() {
            text.push(match letter {
                '\\' => letters.next().filter(|escaped| matches!(escaped, '"' | '\'' | '\\'))?,
                plain => plain,
            });
        }
        Some(text)
    }
}

/// What stands for the tokens between two literals: blanks for `~`, a name for `~ name ~`, and
/// the end of a statement for anything else.
fn gap(file: &Code, mut between: Tokens, width: usize) -> String {
    let is_joined = file.at(between.start) == "~" && file.before(between.end) == "~";
    if is_joined && between.len() == 1 {
        " ".repeat(width)
    } else if is_joined && between.all(|index| file.at(index) != ";") {
        "_".repeat(width)
    } else {
        ";".to_owned() + &" ".repeat(width - 1)
    }
}

/// The text with the same length, and with a blank for each escape but that of a quote.
fn without_escapes(content: &str) -> String {
    let mut text = String::new();
    let mut letters = content.chars();
    while let Some(letter) = letters.next() {
        if letter != '\\' {
            text.push(letter);
            continue;
        }
        text.push(' ');
        text.extend(letters.next().map(|escaped| match escaped {
            'n' => '\n',
            't' | 'r' | '\\' => ' ',
            other => other,
        }));
    }
    text
}
