//! A setting's text, which remembers the line that each part of it came from.
//!
//! `+=` builds one value from several lines. When the value is later split into flags or commands,
//! each piece still knows its own line, so the report can speak about that line.

use std::ops::Range;

/// The first line of a statement in one of the project's dsss.conf files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    /// The `index` of the file's `Conf`.
    pub file: usize,
    pub line: usize,
}

/// The value of a setting, or one word or command of it.
#[derive(Clone, Debug)]
pub struct Value {
    pub text: String,
    /// For each line that contributed, the offset in `text` at which its part starts. There is
    /// always at least one.
    parts: Vec<(usize, Origin)>,
}

impl Value {
    pub fn new(text: impl Into<String>, origin: Origin) -> Self {
        Self { text: text.into(), parts: vec![(0, origin)] }
    }

    /// Adds to the value as `+=` does, with a space between.
    pub fn append(&mut self, other: &Value) {
        self.text.push(' ');
        let start = self.text.len();
        self.parts.extend(other.parts.iter().map(|&(at, origin)| (start + at, origin)));
        self.text += &other.text;
    }

    /// The line on which the value starts.
    pub fn origin(&self) -> Origin {
        self.parts[0].1
    }

    pub fn origins(&self) -> impl Iterator<Item = Origin> {
        self.parts.iter().map(|&(_, origin)| origin)
    }

    /// A part of the value without the spaces around it, unless nothing else is left.
    fn slice(&self, range: Range<usize>) -> Option<Self> {
        let whole = &self.text[range.clone()];
        let text = whole.trim();
        let start = range.end - whole.trim_start().len();
        let first = self.parts.partition_point(|&(at, _)| at <= start) - 1;
        let parts = self.parts[first..].iter().take_while(|&&(at, _)| at < start + text.len());
        let parts = parts.map(|&(at, origin)| (at.saturating_sub(start), origin)).collect();
        (!text.is_empty()).then(|| Self { text: text.to_owned(), parts })
    }

    fn split(&self, mut separates: impl FnMut(char) -> bool) -> Vec<Self> {
        let mut pieces = Vec::new();
        let mut start = 0;
        for (at, c) in self.text.char_indices() {
            if separates(c) {
                pieces.extend(self.slice(start..at));
                start = at + c.len_utf8();
            }
        }
        pieces.extend(self.slice(start..self.text.len()));
        pieces
    }

    /// Splits a hook into commands. Like DSSS, it splits at every `;`, even inside quotes.
    pub fn commands(&self) -> Vec<Self> {
        self.split(|c| c == ';')
    }

    pub fn words(&self) -> Vec<Self> {
        self.split(char::is_whitespace)
    }

    /// Splits flags as the shell did. Quotes hold a flag together and are removed; backticks hold
    /// it together and stay.
    pub fn flags(&self) -> Vec<Self> {
        let mut open = None;
        let mut flags = self.split(|c| {
            match open {
                Some(quote) if c == quote => open = None,
                None if matches!(c, '"' | '\'' | '`') => open = Some(c),
                _ => {}
            }
            open.is_none() && c.is_whitespace()
        });
        for flag in &mut flags {
            let quote = flag.text.chars().find(|c| matches!(c, '"' | '\''));
            flag.text.retain(|c| Some(c) != quote);
            flag.parts.truncate(1);
        }
        flags
    }
}
