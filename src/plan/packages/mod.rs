//! The first stage of a plan: which packages take part, where they lie, and in which configuration.

pub mod changes;
pub(super) mod configurations;
pub mod defaults;
pub mod graph;
pub(super) mod package_id;
pub mod placement;
pub(super) mod project;
pub(super) mod requirements;
pub(super) mod test_main;
