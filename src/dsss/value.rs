//! A setting's text, which remembers the line that each part of it came from.

use super::report::Origin;
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Value {
    pub text: String,
    /// The offset at which each line's share starts. Never empty.
    parts: Vec<(usize, Origin)>,
}

impl Value {
    pub fn new(text: impl Into<String>, origin: Origin) -> Self {
        Self { text: text.into(), parts: vec![(0, origin)] }
    }

    pub fn append(&mut self, other: &Value) {
        self.text.push(' ');
        let start = self.text.len();
        self.parts.extend(other.parts.iter().map(|&(at, origin)| (start + at, origin)));
        self.text += &other.text;
    }

    pub fn origin(&self) -> Origin {
        self.parts[0].1
    }

    pub fn origins(&self) -> impl Iterator<Item = Origin> {
        self.parts.iter().map(|&(_, origin)| origin)
    }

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
        let (mut pieces, mut start) = (Vec::new(), 0);
        for (at, c) in self.text.char_indices() {
            if separates(c) {
                pieces.extend(self.slice(start..at));
                start = at + c.len_utf8();
            }
        }
        pieces.extend(self.slice(start..self.text.len()));
        pieces
    }

    /// DSSS splits a hook at every `;`, in quotes or not.
    pub fn commands(&self) -> Vec<Self> {
        self.split(|c| c == ';')
    }

    pub fn words(&self) -> Vec<Self> {
        self.split(char::is_whitespace)
    }

    /// Flags went through a shell, so quotes group and vanish. Backticks group and stay.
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
