//! The syntax tree of SDL, in which everything is a tag.

use crate::diagnostic::{Error, Position};
use crate::recipe::comment::Comment;
use crate::recipe::node::{Member, Node, Value};

/// One SDL statement: `name "value" attribute="value" { children }`.
#[derive(Clone, Debug, Default)]
pub struct Tag {
    /// The name with its namespace. It is empty for an anonymous tag.
    pub name: String,
    pub values: Vec<Node>,
    pub attributes: Vec<Member>,
    /// `None` if the tag has no braces, which differs from empty ones.
    pub children: Option<Vec<Tag>>,
    pub comments: Vec<Comment>,
    /// Whether a blank line stands above it.
    pub gap: bool,
    pub position: Option<Position>,
}

impl Tag {
    pub fn new(name: &str, values: impl IntoIterator<Item = Node>) -> Self {
        Self { name: name.to_owned(), values: values.into_iter().collect(), ..Self::default() }
    }

    /// The first attribute of that name, which is the one that dub reads.
    pub fn attribute(&self, name: &str) -> Option<&Node> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, node)| node)
    }

    pub fn children(&self) -> &[Tag] {
        self.children.as_deref().unwrap_or_default()
    }

    /// The comments of this tag and of the tags in it.
    pub fn all_comments(&self) -> Vec<Comment> {
        let inner = self.children().iter().flat_map(Self::all_comments);
        self.comments.iter().cloned().chain(inner).collect()
    }

    /// A node with this tag's position and comments.
    pub fn node(&self, value: Value) -> Node {
        Node {
            value,
            position: self.position.clone(),
            comments: self.comments.clone(),
            gap: self.gap,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.position.clone())
    }
}
