//! The last stage of a plan: the steps of a build, and the order in which they may run.

mod dates;
mod graph;
mod invocations;
pub mod order;
mod parts;

pub use graph::*;
