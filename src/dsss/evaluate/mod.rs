//! The second stage: does what DSSS did before it compiled anything, for one scenario.
//!
//! `sections` decides the version blocks and gathers each section's settings. `steps` enters the
//! subdirs and puts the sections in the order of building, while `assignments` applies the `set`
//! and `add` commands of their hooks.

mod assignments;
mod context;
mod names;
mod sections;
mod steps;

pub use assignments::assignment;
pub use context::Context;
pub use names::{PackageNames, package_name};
pub use sections::{SectionType, Settings};
pub use steps::{Step, collect_steps};
