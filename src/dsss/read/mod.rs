//! The first stage: reads the project's files, without deciding any condition.
//!
//! `syntax` parses a dsss.conf into statements. `tree` caches those, the folders' listings and the
//! scans of D sources, so that each is read once however many scenarios ask for it. `value` is a
//! setting's text with the lines that it came from.

mod syntax;
mod tree;
mod value;

pub use syntax::{Statement, StatementKind, is_name};
pub use tree::{CONF_NAME, Conf, SourceTree, is_conf};
pub use value::{Origin, Value};
