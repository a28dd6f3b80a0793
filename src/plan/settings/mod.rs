//! The second stage of a plan: each package's own settings, and then those of each target.

mod build_type;
pub(super) mod collect;
pub(super) mod environments;
pub mod hooks;
pub(super) mod targets;
mod values;
mod variables;

pub use values::*;
