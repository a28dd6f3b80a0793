//! Filling the vendor folder, checking it, and opening it for a build.
//!
//! Only `update` can reach the network or change the project.

mod check;
mod fetch;
mod folder;
mod outline;
mod sealed;
mod shelf;
mod store;
mod trees;
mod update;

pub use check::verify;
pub use outline::{Outline, fitting_lock};
pub use sealed::{Sealed, Selected};
pub use update::{Options, Outcome, update};

#[cfg(test)]
mod tests;
