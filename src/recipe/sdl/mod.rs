//! dub.sdl. `lexer`, `parser` and `printer` know the language; the rest map tags to the model.

mod keys;
mod lexer;
mod number;
mod parser;
mod printer;
mod reader;
mod unknown;
mod writer;

use super::lint::Lint;
use super::node::{Comment, Member, Node, Value};
use super::settings::Level;
use crate::diagnostic::{Error, Position, Result, Source};
pub use keys::tag_name;
pub use lexer::comments_from;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
struct Tag {
    /// With its namespace. Empty for an anonymous tag.
    name: String,
    values: Vec<Node>,
    attributes: Vec<Member>,
    children: Option<Vec<Tag>>,
    comments: Vec<Comment>,
    gap: bool,
    position: Option<Position>,
}

impl Tag {
    fn new(name: &str, values: impl IntoIterator<Item = Node>) -> Self {
        Self { name: name.to_owned(), values: values.into_iter().collect(), ..Self::default() }
    }

    /// The first one, which is the one that dub reads.
    fn attribute(&self, name: &str) -> Option<&Node> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, node)| node)
    }

    fn children(&self) -> &[Tag] {
        self.children.as_deref().unwrap_or_default()
    }

    fn all_comments(&self) -> Vec<Comment> {
        let inner = self.children().iter().flat_map(Self::all_comments);
        self.comments.iter().cloned().chain(inner).collect()
    }

    /// A node that stands where this tag does.
    fn node(&self, value: Value) -> Node {
        Node {
            value,
            position: self.position.clone(),
            comments: self.comments.clone(),
            gap: self.gap,
        }
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.position.clone())
    }
}

pub fn read(
    source: &Arc<Source>,
    part: Range<usize>,
    default_name: Option<&str>,
    lint: &Lint,
) -> Result<Node> {
    let file = parser::parse(source, part, lint)?;
    let named = file.children().iter().rfind(|tag| tag.name == "name");
    let owner = named.and_then(|tag| tag.values.first()?.text()).or(default_name);
    let reader = reader::Reader { owner: owner.unwrap_or_default(), in_sub_package: false, lint };
    reader.block(&file, Level::Package)
}

/// `owner` is the name of the package.
pub fn write(root: &Node, owner: &str) -> String {
    let writer = writer::Writer { owner, in_sub_package: false };
    printer::print_file(&writer.block(Tag::default(), root, Level::Package))
}
