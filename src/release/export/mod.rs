//! The lock in other tools' formats.
//!
//! An export works offline, and gives the same bytes for the same project. What a format cannot say
//! is refused or warned of, and never dropped silently. Each format has a module with one function,
//! which takes the `Export`.

mod cyclonedx;
mod destination;
mod flatpak;
mod nar;
mod nix;
mod project;
mod registry;

pub use cyclonedx::cyclonedx;
pub use destination::write_document;
pub use flatpak::flatpak;
pub use nix::nix;
pub use project::Export;
pub use registry::registry;
