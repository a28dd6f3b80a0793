//! Puts targets, the files that flags ask for, and `copyFiles` where dub would.

mod copies;
mod courier;
mod source_map;
mod targets;

pub use copies::copy_files;
pub use source_map::{SOURCE_MAP, source_folders, substitutions, write_source_map};
pub use targets::deliver_target;
