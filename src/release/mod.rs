//! What leaves the project for others to rebuild or check.

pub mod export;
