//! The operations that the command line and `release` call.

pub mod audit;
pub mod build;
pub mod clean;
pub mod compile_commands;
mod debugger;
pub mod install;
mod prefix;
mod program;
pub mod run;
pub mod watch;
