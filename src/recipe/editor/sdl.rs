//! The splices that edit a dub.sdl.
//!
//! The text is known to be valid, so its tokens only have to be grouped into tags.

use super::splice::{
    IsWanted, Splice, indentation, newline, quoted, whole_line, with_trailing_blanks,
};
use crate::diagnostic::Source;
use crate::recipe::sdl::lexer::{Lexer, Token};
use std::ops::Range;

/// A statement, with its block if it has one.
#[derive(Default)]
struct Tag {
    /// Its name, values, attribute names and `=` signs, in order. There is at least one.
    words: Vec<Range<usize>>,
    /// Where its last word or its block ends, or the `;` after that.
    end: usize,
    /// Where the line ends that it ends on.
    line_end: Option<usize>,
    block: Option<Vec<Tag>>,
}

/// The splices that give a top-level dependency a range, or `None` if the text cannot be edited.
pub fn set(text: &str, is_wanted: IsWanted, name: &str, range: &str) -> Option<Vec<Splice>> {
    let tags = parse(text)?;
    let range = quoted(range);
    if let Some(existing) = tags.iter().find(|tag| tag.is_dependency(text, is_wanted)) {
        return Some(vec![match existing.attribute(text, "version") {
            Some(value) => Splice { range: value, text: range },
            None => Splice::insert(existing.words.last()?.end, format!(" version={range}")),
        }]);
    }
    // A first dependency goes below the plain settings at the top.
    let last_dependency = tags.iter().rfind(|tag| tag.name(text) == "dependency");
    let last_plain = || tags.iter().take_while(|tag| tag.block.is_none()).last();
    let (at, indent) = match last_dependency.or_else(last_plain).or(tags.last()) {
        Some(tag) => (tag.line_end?, indentation(text, tag.start())),
        None => (0, ""),
    };
    let line = format!("{}{indent}dependency {} version={range}", newline(text), quoted(name));
    Some(vec![Splice::insert(at, line)])
}

/// The splices that remove the first such dependency, and leave any comment beside it. There are
/// none if no block has it.
pub fn remove_first(text: &str, is_wanted: IsWanted) -> Option<Vec<Splice>> {
    let tags = parse(text)?;
    let configurations = tags.iter().filter(|tag| tag.name(text) == "configuration");
    let mut candidates = tags.iter().chain(configurations.flat_map(|tag| &tag.block).flatten());
    let Some(tag) = candidates.find(|tag| tag.is_dependency(text, is_wanted)) else {
        return Some(Vec::new());
    };
    let range = tag.start()..tag.end;
    let removed = whole_line(text, &range).unwrap_or_else(|| with_trailing_blanks(text, range));
    Some(vec![Splice::delete(removed)])
}

impl Tag {
    fn start(&self) -> usize {
        self.words[0].start
    }

    fn name<'a>(&self, text: &'a str) -> &'a str {
        &text[self.words[0].clone()]
    }

    fn is_dependency(&self, text: &str, is_wanted: IsWanted) -> bool {
        self.name(text) == "dependency" && self.first_value(text).is_some_and(is_wanted)
    }

    /// The first string that is not an attribute's, without its quotes.
    fn first_value<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.words.windows(2).find_map(|pair| {
            let word = &text[pair[1].clone()];
            let is_value = word.starts_with(['"', '`']) && &text[pair[0].clone()] != "=";
            is_value.then(|| word.trim_matches(['"', '`']))
        })
    }

    /// Where an attribute's value stands.
    fn attribute(&self, text: &str, name: &str) -> Option<Range<usize>> {
        self.words.windows(3).find_map(|three| {
            let is_it = &text[three[0].clone()] == name && &text[three[1].clone()] == "=";
            is_it.then(|| three[2].clone())
        })
    }
}

fn parse(text: &str) -> Option<Vec<Tag>> {
    parse_block(&mut Lexer::new(&Source::new("", text), 0..text.len()))
}

/// Reads tags up to the `}` that closes the block, or to the end of the text.
fn parse_block(lexer: &mut Lexer) -> Option<Vec<Tag>> {
    let mut tags = Vec::new();
    let mut current = Tag::default();
    loop {
        let token = lexer.next().ok()?;
        let span = lexer.span();
        match token {
            Token::Newline | Token::End | Token::Sign('}') => {
                finish(&mut current, &mut tags);
                for tag in tags.iter_mut().rev().take_while(|tag| tag.line_end.is_none()) {
                    tag.line_end = Some(span.start);
                }
                if token != Token::Newline {
                    return Some(tags);
                }
            }
            Token::Sign(';') => {
                current.end = span.end;
                finish(&mut current, &mut tags);
            }
            Token::Sign('{') => {
                current.block = Some(parse_block(lexer)?);
                current.end = lexer.span().end;
            }
            _ => {
                current.end = span.end;
                current.words.push(span);
            }
        }
    }
}

fn finish(current: &mut Tag, tags: &mut Vec<Tag>) {
    let tag = std::mem::take(current);
    if !tag.words.is_empty() {
        tags.push(tag);
    }
}
