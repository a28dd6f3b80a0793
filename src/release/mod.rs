//! What leaves the project for others to rebuild or check.

pub mod bundle;
pub mod child;
mod compare;
mod conditions;
mod explain;
pub mod export;
mod ignored;
mod kept;
mod names;
mod report;
pub mod reproduce;
mod sources;
mod workspace;
