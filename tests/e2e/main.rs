//! Runs the real binary, with real compilers, in temporary folders.

mod builds;
mod convert;
mod dependencies;
mod interruption;
mod layers;
mod manual;
mod migrate;
mod migrate_hooks;
mod migrate_imports;
mod migrate_report;
mod normalize;
mod port;
mod recipe_input;
mod release;
mod support;
