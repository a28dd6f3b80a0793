//! A change to a recipe's text, and the questions about lines that both formats ask.

use std::ops::Range;

/// New text for a range of the recipe. An empty range inserts, and an empty text deletes.
pub struct Splice {
    pub range: Range<usize>,
    pub text: String,
}

impl Splice {
    pub fn insert(at: usize, text: impl Into<String>) -> Self {
        Self { range: at..at, text: text.into() }
    }

    pub fn delete(range: Range<usize>) -> Self {
        Self { range, text: String::new() }
    }
}

/// Tells whether a dependency's name, as a recipe spells it, is the one that is being edited.
pub type IsWanted<'a> = &'a dyn Fn(&str) -> bool;

/// The line end that a text uses.
pub fn newline(text: &str) -> &'static str {
    if text.contains("\r\n") { "\r\n" } else { "\n" }
}

fn line_start(text: &str, at: usize) -> usize {
    text[..at].rfind(['\n', '\r']).map_or(0, |end| end + 1)
}

/// The blanks at the start of the line that holds `at`.
pub fn indentation(text: &str, at: usize) -> &str {
    let line = &text[line_start(text, at)..];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

/// A range together with its line, or `None` if anything else stands on that line.
pub fn whole_line(text: &str, range: &Range<usize>) -> Option<Range<usize>> {
    let start = line_start(text, range.start);
    if !text[start..range.start].trim().is_empty() {
        return None;
    }
    let rest = text[range.end..].trim_start_matches([' ', '\t']);
    if rest.is_empty() {
        // The last line has no end of its own, so it takes that of the line before.
        let before = text[..start].strip_suffix(newline(text)).unwrap_or(&text[..start]);
        return Some(before.len()..text.len());
    }
    let after = rest.strip_prefix("\r\n").or_else(|| rest.strip_prefix(['\n', '\r']))?;
    Some(start..text.len() - after.len())
}

/// A range together with the blanks that follow it on its line.
pub fn with_trailing_blanks(text: &str, range: Range<usize>) -> Range<usize> {
    range.start..text.len() - text[range.end..].trim_start_matches([' ', '\t']).len()
}

/// A name or a range as a string. JSON and SDL escape quotes and backslashes alike.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
