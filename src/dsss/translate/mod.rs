//! The third stage: makes a DUB package of each step, for one scenario.
//!
//! `outcome` is the way in. It has `hooks` translate each step's commands, and `binary` or
//! `library` make its package. Those two take their settings from `flags`, and their files from
//! `trace`, which follows imports. `schedule` then puts each hook where DUB will run it in DSSS's
//! order.

mod binary;
mod conditions;
mod draft;
mod flags;
mod hooks;
mod identity;
mod library;
mod missing;
mod outcome;
mod schedule;
mod shared;
mod shell;
mod target;
mod trace;
mod unit;

pub use draft::{Draft, Entry, is_sequence};
pub use outcome::Outcome;
pub use unit::{BUILD_TYPES, Role, Unit};
