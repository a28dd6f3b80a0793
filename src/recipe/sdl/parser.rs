//! Parses SDL tokens into tags, and gives each comment to the tag that it stands above or beside.
//!
//! A few layouts that dub refuses are accepted with a warning, so that `convert` can repair them.

use super::lexer::{Lexer, Token};
use super::tag::Tag;
use crate::diagnostic::{Error, Position, Result, Source};
use crate::recipe::comment::{Comment, Place};
use crate::recipe::lint::Lint;
use crate::recipe::node::Node;
use crate::text::{MAX_DEPTH, too_deep};
use std::ops::Range;
use std::sync::Arc;

/// Returns the file as a tag that has no name, and whose children are the file's tags.
pub fn parse(source: &Arc<Source>, part: Range<usize>, lint: &Lint) -> Result<Tag> {
    let mut file = Tag { position: Some(source.at(part.start)), ..Tag::default() };
    let mut parser = Parser { lexer: Lexer::new(source, part), token: Token::End, lint };
    parser.advance()?;
    parser.children(&mut file, 0)?;
    if parser.token != Token::End {
        return Err(parser.lexer.error("this `}` closes no block"));
    }
    Ok(file)
}

/// A recursive-descent parser that looks one token ahead.
struct Parser<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    lint: &'a Lint<'a>,
}

impl<'a> Parser<'a> {
    /// Moves to the next token, and returns the one that was current.
    fn advance(&mut self) -> Result<Token<'a>> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?))
    }

    /// Takes the comments that the lexer has passed.
    fn comments(&mut self, place: Place) -> Vec<Comment> {
        self.lexer.comments.drain(..).map(|text| Comment { place, text: text.to_owned() }).collect()
    }

    fn at_tag_end(&self) -> bool {
        matches!(self.token, Token::Newline | Token::Sign(';') | Token::End)
    }

    /// Warns of a layout that dub would not read.
    fn refused(&self, at: Position, what: &str, help: &str) {
        self.lint.warn(&Some(at), format!("dub refuses {what}"), help);
    }

    /// Reads tags up to a `}` or the end of the file.
    fn children(&mut self, parent: &mut Tag, depth: usize) -> Result<()> {
        let mut tags: Vec<Tag> = Vec::new();
        // The comments, and any blank line, that stand above the next tag.
        let mut above = Vec::new();
        let mut gap = false;
        // Inside a block, the first line is that of the opening brace.
        let mut line_has_code = depth > 0;
        loop {
            match self.token {
                Token::Sign(';') => drop(self.advance()?),
                Token::Newline | Token::End if line_has_code => {
                    tags.last_mut().unwrap_or(parent).comments.extend(self.comments(Place::Beside));
                    line_has_code = false;
                    self.advance()?;
                }
                Token::Newline => {
                    gap |= self.lexer.comments.is_empty();
                    above.extend(self.comments(Place::Above));
                    self.advance()?;
                }
                Token::Sign('}') | Token::End => break,
                _ => {
                    above.extend(self.comments(Place::Above));
                    let tag = Tag {
                        comments: std::mem::take(&mut above),
                        gap: gap && !tags.is_empty(),
                        ..Tag::default()
                    };
                    tags.push(self.tag(tag, depth)?);
                    gap = false;
                    line_has_code = true;
                }
            }
        }
        above.extend(self.comments(Place::End));
        parent.comments.extend(above.into_iter().map(|c| Comment { place: Place::End, ..c }));
        parent.children = Some(tags);
        Ok(())
    }

    /// Reads the rest of `tag`, which so far has only the comments above it.
    fn tag(&mut self, mut tag: Tag, depth: usize) -> Result<Tag> {
        tag.position = Some(self.lexer.position());
        if !matches!(self.token, Token::Literal(_)) {
            tag.name = self.name().map_err(|error| match self.token {
                Token::Sign('{') => error.help("`{` must stand on the line of its tag"),
                _ => error,
            })?;
        }
        self.arguments(&mut tag)?;
        tag.comments.extend(self.comments(Place::Beside));
        if self.token == Token::Sign('{') {
            self.block(&mut tag, depth)?;
        }
        if self.token == Token::Sign('}') && depth > 0 {
            self.refused(
                self.lexer.position(),
                "`}` on the line of a tag",
                "start a new line here",
            );
        } else if !self.at_tag_end() {
            return Err(self.lexer.error("expected the end of the line"));
        }
        Ok(tag)
    }

    /// Reads a tag's values and attributes.
    fn arguments(&mut self, tag: &mut Tag) -> Result<()> {
        let mut warned = false;
        loop {
            let position = self.lexer.position();
            match self.token {
                Token::Literal(_) => {
                    if !tag.attributes.is_empty() && !warned {
                        warned = true;
                        self.refused(
                            position,
                            "a value after an attribute",
                            "put the attributes last",
                        );
                    }
                    tag.values.push(self.literal()?);
                }
                Token::Name(_) => {
                    let name = self.name()?;
                    if self.advance()? != Token::Sign('=') {
                        let error = Error::input(format!("expected `=` after `{name}`"));
                        return Err(error.at(position).help("a string needs quotes"));
                    }
                    let value = Node { position: Some(position), ..self.literal()? };
                    tag.attributes.push((name, value));
                }
                _ => return Ok(()),
            }
        }
    }

    fn block(&mut self, tag: &mut Tag, depth: usize) -> Result<()> {
        let open = self.lexer.position();
        if depth == MAX_DEPTH {
            return Err(too_deep().at(open));
        }
        self.advance()?;
        if !self.at_tag_end() {
            self.refused(self.lexer.position(), "text on the line of `{`", "start a new line here");
        }
        self.children(tag, depth + 1)?;
        match self.advance()? {
            Token::Sign('}') => Ok(()),
            _ => Err(Error::input("this `{` is never closed").at(open)),
        }
    }

    fn literal(&mut self) -> Result<Node> {
        let position = self.lexer.position();
        match self.advance()? {
            Token::Literal(value) => Ok(Node { position: Some(position), ..value.into() }),
            _ => Err(Error::input("expected a value").at(position).help("a string needs quotes")),
        }
    }

    /// Reads a name, with its namespace if it has one.
    fn name(&mut self) -> Result<String> {
        let first = self.word()?;
        if self.token != Token::Sign(':') {
            return Ok(first.to_owned());
        }
        self.advance()?;
        Ok(format!("{first}:{}", self.word()?))
    }

    fn word(&mut self) -> Result<&'a str> {
        let Token::Name(word) = self.token else { return Err(self.lexer.error("expected a name")) };
        self.advance()?;
        Ok(word)
    }
}
