//! Reads the code that stands in string literals, as that of a string mixin does.

use super::code::{Code, Tokens};
use super::lexer::TokenKind;
use std::ops::Range;

/// What some literals of a file hold, as code. Every byte has the offset that it has in the file,
/// so an edit of this code is an edit of the file.
pub struct Quoted {
    code: Code,
}

impl Quoted {
    /// Takes the literals among `tokens`. What is joined in between two of them, as in
    /// `"a." ~ name ~ " = 1;"`, reads as one name.
    pub fn within(file: &Code, tokens: Tokens) -> Self {
        let end = file.bytes(tokens.end.saturating_sub(1)).end;
        let mut text = String::with_capacity(end);
        let mut previous = None;
        for literal in tokens.filter(|&index| file.is(index, TokenKind::Text)) {
            let Some(content) = file.content_of_literal(literal) else { continue };
            let between = previous.map_or(0..0, |earlier| earlier + 1..literal);
            text += &gap(file, between, content.start - text.len());
            text += &match file.at(literal).starts_with('"') {
                true => without_escapes(&file.text()[content]),
                false => file.text()[content].to_owned(),
            };
            previous = Some(literal);
        }
        Self { code: Code::new(text) }
    }

    pub fn code(&self) -> &Code {
        &self.code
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

impl Code {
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
