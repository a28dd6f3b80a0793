//! Turns a DSSS project into a DUB recipe. Nothing here runs a hook or writes a file.
//!
//! A dsss.conf is a small program: its `version` blocks and its hooks decide which sections and
//! settings exist. A recipe can only attach platform suffixes to values, and offer configurations.
//! So the project is evaluated once for each *scenario*, which is a platform together with some of
//! the project's own version identifiers, and the results are then joined.
//!
//! `migration` drives these stages, each of which is a folder:
//!
//! 1. `read` parses dsss.conf, and is the only stage that looks at the disk.
//! 2. `evaluate` works out the sections that DSSS saw in one scenario, and the order of their
//!    builds.
//! 3. `translate` makes a DUB package of each section, still for one scenario.
//! 4. `join` merges the packages of all scenarios, using suffixes and configurations.
//! 5. `emit` lays the result out as a recipe, with the comments of dsss.conf.
//!
//! Along the way, `report` collects what became of every line and of every missing import. `rules`
//! holds the tables from `migrations/`.

mod emit;
mod evaluate;
mod join;
mod migration;
mod paths;
mod platforms;
mod read;
mod report;
mod rules;
mod status;
#[cfg(test)]
mod tests;
mod translate;

#[cfg_attr(not(fuzzing), allow(unused_imports))]
pub use migration::migrate_source;
pub use migration::{Migration, migrate};
pub use read::{CONF_NAME, is_conf};
pub use report::{Import, Line, Report};
pub use rules::error as error_rule;
pub use status::Status;
pub use translate::Unit;
