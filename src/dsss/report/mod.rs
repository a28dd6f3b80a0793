//! Tells the owner what became of every line of dsss.conf, and what the sources still need.
//!
//! Every stage hands its findings to the `Reporter`. At the end, `lines` and `imports` turn them
//! into the entries of the `Report`, whose fields are the output of `migrate --json`.

mod imports;
mod lines;
mod reporter;

pub use imports::{Cause, Import, Place, advice};
pub use lines::Line;
pub use reporter::{Report, Reporter};
