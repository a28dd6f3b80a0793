//! Puts targets, the files that flags ask for, and `copyFiles` where dub would.

mod copies;
mod targets;
mod writer;

pub use copies::copy_files;
pub use targets::deliver_target;
