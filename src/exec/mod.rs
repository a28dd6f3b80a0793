//! Runs steps: the sandbox, the observation of what a step reads, the cache and the scheduler.
//! It knows nothing of recipes. The module `building` explains how these keep a build fresh.

#![deny(clippy::disallowed_methods)]

mod explain;
mod facts;
mod host_command;
mod isolation;
mod job;
mod key;
mod launcher;
mod observer;
mod remote;
mod runner;
mod sandbox;
pub mod scheduler;
pub mod scratch;
pub mod snapshot;
pub mod store;
#[cfg(all(test, unix))]
mod tests;
mod view;

pub use facts::{Fact, Findings};
pub use host_command::HostCommand;
pub use isolation::{Isolation, Surroundings, Variation};
pub use job::{Backing, Job, Mount};
pub use key::Key;
pub use launcher::{Finished, Launcher, Listener};
pub use remote::RemoteChoice;
pub use runner::{Attempt, Done, Recurrence, Runner, Task};
