//! Runs the real binary, with real compilers, in temporary folders.

mod support;

// Recipes
mod convert;
mod normalize;
mod recipe_input;

// DSSS
mod migrate;
mod migrate_hooks;
mod migrate_report;

// Dependencies
mod dependencies;

// Builds
mod builds;

// Releases
mod release;

// The tool itself
mod manual;
