//! The last stage: lays the joined packages out as a recipe that a person would want to keep.
//!
//! `packages` writes the settings in a readable order, `folders` shortens long lists of files, and
//! `comments` finds a place for each comment of dsss.conf.

mod comments;
mod folders;
mod packages;

pub use packages::emit;
