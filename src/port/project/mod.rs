//! The project around the sources: its working copy, recipes, stand-ins and originals.

pub mod originals;
pub mod recipes;
pub mod stand_ins;
pub mod tango;
pub mod targets;
pub mod workspace;
