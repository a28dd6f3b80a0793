//! Reads and writes dub.json.
//!
//! The tree has the shape of JSON, so `parser` and `printer` need no table of settings. JSON has no
//! comments; `comments` can carry them in keys instead.

mod comments;
mod parser;
mod printer;

use super::lint::Lint;
use super::node::Node;
use crate::diagnostic::{Result, Source};
pub use parser::parse;
pub use printer::one_line;
use std::ops::Range;
use std::sync::Arc;

/// Reads one part of a source, and turns comment keys back into comments.
pub fn read(source: &Arc<Source>, part: Range<usize>, lint: &Lint) -> Result<Node> {
    let mut root = parse(source, part, lint)?;
    comments::from_keys(&mut root);
    Ok(root)
}

/// Writes a recipe as JSON. Without `keep_comments`, its comments are left out.
pub fn write(root: &Node, keep_comments: bool) -> String {
    if !keep_comments {
        return printer::print(root);
    }
    let mut root = root.clone();
    comments::to_keys(&mut root);
    printer::print(&root)
}
