//! Patches of vendored packages.
//!
//! The archive in the vendor folder always holds a package as it was published, and a patch lies
//! beside it in `patches/`. Only the lock makes a patch count. It holds the hash of the patch file
//! and the tree hash of the patched package, and a build checks both.

mod editable;
mod files;
mod patcher;

pub use files::{PatchChange, PatchFile, PatchSet, warn_of_unlocked};
pub use patcher::{PatchOutcome, Patcher, patch_files};
