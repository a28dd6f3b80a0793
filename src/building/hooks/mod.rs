//! Runs a package's commands.
//!
//! The project's own hooks write in the project and are never cached. A vendored package's hooks
//! write only in a private copy of that package, and what they change there is cached.

mod command;
mod failure;
mod local;
mod runner;
mod scripts;
mod variables;
mod vendored;

pub use failure::hook_failure;
pub use runner::Hooks;
pub use variables::{hook_name, prepare_hook, prepare_hooks_of_target};
