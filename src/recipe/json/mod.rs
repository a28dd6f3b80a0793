//! dub.json.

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

pub fn read(source: &Arc<Source>, part: Range<usize>, lint: &Lint) -> Result<Node> {
    let mut root = parse(source, part, lint)?;
    comments::from_keys(&mut root);
    Ok(root)
}

pub fn write(root: &Node, keep_comments: bool) -> String {
    if !keep_comments {
        return printer::print(root);
    }
    let mut root = root.clone();
    comments::to_keys(&mut root);
    printer::print(&root)
}
