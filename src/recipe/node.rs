//! A recipe as written: a tree in the shape of dub.json, with positions and comments.
//!
//! Both formats are read into this tree and written from it, so whatever must survive a conversion
//! has a place here.

use super::comment::Comment;
use crate::diagnostic::{Error, Position};

/// A value, with what surrounds it in the file.
#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    /// For the member of an object, the position of its key.
    pub position: Option<Position>,
    pub comments: Vec<Comment>,
    /// Whether a blank line stands above it.
    pub gap: bool,
}

/// A JSON value whose parts are nodes.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    /// A number as it was spelt, so that no digit is lost.
    Number(String),
    Text(String),
    List(Vec<Node>),
    /// The members in written order. No key occurs twice.
    Object(Vec<Member>),
}

/// A key of an object, with its value.
pub type Member = (String, Node);

/// Nodes are equal if their values are. Positions, comments and blank lines do not count.
impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl From<Value> for Node {
    fn from(value: Value) -> Self {
        Self { value, position: None, comments: Vec::new(), gap: false }
    }
}

impl From<&str> for Node {
    fn from(text: &str) -> Self {
        Value::Text(text.to_owned()).into()
    }
}

impl Node {
    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The items of a list. Any other value has none.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    /// The members of an object. Any other value has none.
    pub fn members(&self) -> &[Member] {
        match &self.value {
            Value::Object(members) => members,
            _ => &[],
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.members().iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    pub fn is_container(&self) -> bool {
        matches!(self.value, Value::List(_) | Value::Object(_))
    }

    pub fn children(&self) -> impl Iterator<Item = &Node> {
        self.items().iter().chain(self.members().iter().map(|(_, node)| node))
    }

    /// The comments of this node and of everything in it.
    pub fn all_comments(&self) -> Vec<Comment> {
        let inner = self.children().flat_map(Self::all_comments);
        self.comments.iter().cloned().chain(inner).collect()
    }

    /// An error in the input, at this node's position.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.position.clone())
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Null => serde_json::Value::Null,
            Value::Bool(flag) => (*flag).into(),
            Value::Number(digits) => digits.parse().unwrap_or_else(|_| digits.as_str().into()),
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Object(members) => {
                members.iter().map(|(key, node)| (key.clone(), node.to_json())).collect()
            }
        }
    }
}
