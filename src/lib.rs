//! Migrate, convert, vendor and reproducibly build D projects.
//!
//! The command line is the interface. This crate exports only its entry point.

mod archive;
mod building;
mod cache;
mod cli;
mod convert;
mod diagnostic;
mod dscan;
mod dsss;
mod dub_line;
mod exec;
mod files;
#[cfg(fuzzing)]
pub mod fuzz;
mod glob;
mod hash;
mod init;
mod inputs;
mod layout;
mod lock;
mod migrate;
mod os;
mod parallel;
mod plan;
mod port;
mod project;
mod recipe;
mod release;
mod resolve;
mod shell;
mod sources;
mod text;
mod toolchain;
mod ui;
mod vendoring;
mod writer;

pub use cli::main;
