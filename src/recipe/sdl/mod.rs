//! Reads and writes dub.sdl.
//!
//! `lexer`, `parser` and `printer` know the SDL language, and deal in tags. `reader` and `writer`
//! map tags to the tree and back, by the table of settings. `unknown` does the same for whatever is
//! no setting.
//!
//! Each format can say things that the other cannot. Those travel in spellings that dub ignores,
//! which `keys` lists, so that a recipe comes back unchanged from the other format.

mod foreign;
mod group;
mod keys;
pub mod lexer;
mod number;
mod parser;
mod printer;
mod reader;
mod tag;
mod unknown;
mod writer;

use super::lint::Lint;
use super::node::Node;
use super::settings::Level;
use crate::diagnostic::{Result, Source};
use std::ops::Range;
use std::sync::Arc;
use tag::Tag;

/// Reads one part of a source. `default_name` is the package's name if it has no `name` tag.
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

/// Writes a recipe as SDL. `owner` is the name of its top-level package.
pub fn write(root: &Node, owner: &str) -> String {
    let writer = writer::Writer { owner, in_sub_package: false };
    printer::print_file(&writer.block(Tag::default(), root, Level::Package))
}
