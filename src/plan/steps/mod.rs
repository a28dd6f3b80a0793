//! The last stage of a plan: the steps of a build, and the order in which they may run.

mod graph;
mod invocations;
pub mod order;

pub use graph::*;
