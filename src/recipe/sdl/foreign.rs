//! Holds the SDL literals that JSON lacks, such as dates, characters and binary data.
//!
//! No setting takes one, but an unknown tag may. In the tree, such a literal is an object whose
//! only member is its spelling: `{"@sdl": "2015/12/06"}`.

use crate::recipe::node::{Node, Value};

const FOREIGN: &str = "@sdl";

/// The value that stands for the literal spelt `text`.
pub fn foreign(text: &str) -> Value {
    Value::Object(vec![(FOREIGN.to_owned(), text.into())])
}

/// The spelling of the literal that a node stands for, if it stands for one.
pub fn spelling(node: &Node) -> Option<&str> {
    node.get(FOREIGN).and_then(Node::text)
}
