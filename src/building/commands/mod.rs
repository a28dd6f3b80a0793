//! The operations that the command line and `release` call.

pub mod audit;
pub mod build;
pub mod clean;
pub mod install;
mod program;
pub mod run;
