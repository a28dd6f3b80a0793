//! The comments of a recipe.
//!
//! A comment is kept with its markers, in a spelling that SDL accepts. SDL has every kind of
//! comment that JSON readers allow, so either writer can use the text as it is.

/// A comment that belongs to a node or to an SDL tag.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comment {
    pub place: Place,
    /// The text with its markers, such as `//`.
    pub text: String,
}

/// Where a comment stands in relation to what it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Above,
    /// On the same line.
    Beside,
    /// After the last entry of a block.
    End,
}

impl Comment {
    /// Makes one comment of each line of plain text.
    pub fn lines(place: Place, text: &str) -> impl Iterator<Item = Self> {
        let lines = text.split(is_newline);
        lines.map(move |line| Self { place, text: format!("// {line}").trim_end().to_owned() })
    }
}

/// Makes comments of any text. It stays unchanged if it is exactly one SDL comment already.
pub fn comments_from(place: Place, text: &str) -> Vec<Comment> {
    let text = text.trim_end();
    if !text.is_empty() && !text.contains('\r') && comment_length(text) == Some(text.len()) {
        return vec![Comment { place, text: text.to_owned() }];
    }
    Comment::lines(place, text).collect()
}

/// Whether SDL takes a character for the end of a line, and so of a line comment.
pub fn is_newline(c: char) -> bool {
    matches!(c, '\n' | '\r' | '\u{2028}' | '\u{2029}')
}

/// The length of the SDL comment that `text` starts with. It is 0 if there is none, and `None` if
/// the comment is never closed.
pub fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("/*") {
        // dub lets the opening star close the comment too.
        text[1..].find("*/").map(|at| at + 3)
    } else if ["#", "//", "--"].iter().any(|marker| text.starts_with(marker)) {
        Some(text.find(is_newline).unwrap_or(text.len()))
    } else {
        Some(0)
    }
}
