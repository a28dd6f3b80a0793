//! Runs the steps of a graph that start a program: compilers, linkers and their helpers.

mod archive_headers;
mod failure;
mod labels;
mod progress;
mod tools;

pub use progress::Progress;
pub use tools::ToolSteps;
