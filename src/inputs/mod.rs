//! The one handle through which a build reads the disk, and the list of what it relied on.
//!
//! Every look at the disk is a `Question` about one path of the host: what is there, what does the
//! file hold, which names does the folder have. The `InputTracker` asks it and keeps the answer.
//! When the build ends, the answers are its `Inputs`. While each question still gets the same
//! answer, the same build would do the same again.
//!
//! Asking again costs reads, so `Stamps` vouch for answers: while the stamp of a file or a folder
//! is unchanged, so is everything that was asked about it.

mod hashes;
mod node;
mod question;
mod sighting;
mod stamps;
#[cfg(test)]
mod tests;
mod tracker;
mod watch;

pub use hashes::HashCache;
pub use node::{Entry, Kind, Node, Wanted};
pub use sighting::{Links, Sighting};
pub use stamps::{Inputs, Stamps, stamp_of_tree};
pub use tracker::{Gap, InputTracker};
pub use watch::Watch;
