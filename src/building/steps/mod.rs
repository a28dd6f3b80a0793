//! Runs the steps of a graph that start a program: compilers, linkers and their helpers.

mod archive_headers;
mod failure;
mod tools;

pub use tools::ToolSteps;
