//! What leaves the project for others to rebuild or check: `reproduce`, `bundle` and `export`.
//!
//! `reproduce` and `bundle` both build copies of a project, and go through the same stages.
//!
//! 1. `sources` sorts the project's files into sources, outputs and the rest. It asks git through
//!    `ignored`, and `names` says where each file lies in a copy.
//! 2. `workspace` makes the copy, as a checkout under some `conditions` would look.
//! 3. `child` builds it in another process of dubseal.
//! 4. `side` reduces each build to its hashes, and `compare` makes a `report` of two such sides.
//!    `explain` says how two files differ.
//! 5. `kept` hands the artifacts to the user, if they asked for that.
//!
//! `export` shares none of this. It only translates the lock.

pub mod bundle;
pub mod child;
mod compare;
mod conditions;
mod explain;
pub mod export;
mod ignored;
mod kept;
mod label;
mod names;
mod report;
pub mod reproduce;
mod side;
mod sources;
mod workspace;
