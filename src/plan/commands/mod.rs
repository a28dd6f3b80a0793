//! The third stage of a plan: the command lines of compilers, linkers and their helpers.

pub(super) mod bitcode;
pub mod gcc;
pub mod libraries;
mod lines;

pub use lines::*;
