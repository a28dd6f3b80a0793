//! Filling the vendor folder, checking it, and opening it for a build.
//!
//! Only `update` can reach the network or change the project.

mod check;
mod editable;
mod fetch;
mod folder;
mod outline;
mod patches;
mod patching;
mod sealed;
mod shelf;
mod store;
mod trees;
mod update;

pub use check::{unpack_published, verify};
pub use outline::{Outline, fitting_lock};
pub use patches::PatchFile;
pub use patching::{PatchOutcome, Patcher, patch_files};
pub use sealed::{Sealed, Selected};
pub use update::{Options, Outcome, update};

#[cfg(test)]
mod tests;
