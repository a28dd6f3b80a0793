//! A recipe as written: a tree in the shape of dub.json, with positions and comments.

use crate::diagnostic::{Error, Position};

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    /// For the member of an object, the position of its key.
    pub position: Option<Position>,
    pub comments: Vec<Comment>,
    /// A blank line stands above.
    pub gap: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    /// As spelt.
    Number(String),
    Text(String),
    List(Vec<Node>),
    /// In written order. No key occurs twice.
    Object(Vec<Member>),
}

pub type Member = (String, Node);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comment {
    pub place: Place,
    /// With its markers, such as `//`.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Above,
    /// On the same line.
    Beside,
    /// After the last entry of a block.
    End,
}

impl Comment {
    /// One comment for each line of plain text.
    pub fn lines(place: Place, text: &str) -> impl Iterator<Item = Self> {
        let lines = text.split(['\n', '\r', '\u{2028}', '\u{2029}']);
        lines.map(move |line| Self { place, text: format!("// {line}").trim_end().to_owned() })
    }
}

/// Positions, comments and blank lines do not count.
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

    /// None unless this is a list.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    /// None unless this is an object.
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
