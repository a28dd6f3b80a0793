//! Filling the vendor folder, checking it, and opening it for a build.
//!
//! There are two ways in:
//!
//! - `update` resolves, fetches and writes the lock and the archives. It is the only code here that
//!   can reach the network or change them. `manage` and `patch` make their changes through it.
//! - `Sealed::open` gives a build its dependencies, offline. `verify` makes the same checks without
//!   trusting the cache. Both compare the archives with the lock in `contents`, and the lock with
//!   the recipes in `fit`.

mod contents;
mod fit;
mod folder;
mod local;
mod manage;
mod outdated;
mod patch;
mod problem;
mod recipe_cache;
mod scratch;
mod sealed;
#[cfg(test)]
mod tests;
mod tree;
mod unpacked;
mod update;
mod verify;

pub use contents::unpack_published;
pub use fit::fitting_lock;
pub use local::possible_recipes;
pub use manage::{PackageRequest, add, fetch, remove};
pub use outdated::{Outdated, outdated};
pub use patch::{PatchFile, PatchOutcome, Patcher, patch_files};
pub use sealed::{Sealed, Selected, SwitchedOff};
pub use tree::DependencyTree;
pub use update::{Options, Outcome, update};
pub use verify::verify;
