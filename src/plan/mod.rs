//! Works out what a build must do, from the recipes, the lock and the platform. It runs nothing.
//!
//! Each folder is one stage, and they come in this order:
//!
//! 1. `packages` finds the packages, places them in the sandbox and chooses their configurations.
//! 2. `settings` gathers each package's settings, and passes them between targets as dub does.
//! 3. `commands` writes the command lines for one target.
//! 4. `steps` makes a graph of steps of those command lines.
//!
//! All stages read the disk through `disk`. `describe` prints a plan as `dub describe` does.

#![deny(clippy::disallowed_methods)]

pub mod commands;
pub mod describe;
pub mod disk;
pub mod packages;
pub mod settings;
pub mod steps;

pub use packages::configurations::ConfigurationRequest;
pub use packages::package_id::{PackageId, PerPackage};
pub use packages::project::{Context, DEFAULT_EPOCH, Project};
pub use packages::requirements::DUB_VERSION;
pub use packages::test_main::{TEST_MAIN, TestRunner};
pub use settings::targets::{Plan, Target};
