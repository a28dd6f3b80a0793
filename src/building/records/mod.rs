//! The record of a build: an in-toto statement with SLSA v1 provenance. It holds no time and no
//! path of the host, so equal builds leave equal records. docs/records.md describes the format.

mod earlier;
pub mod format;
mod materials;
mod write;

pub use earlier::git_answers;
pub use write::write;
