//! Runs steps: the sandbox, the observation of what a step reads, the cache and the scheduler.
//! It knows nothing of recipes. The module `building` explains how these keep a build fresh.
//!
//! 1. `scheduler` starts each step once its predecessors have ended.
//! 2. `runner` looks for the step's `key` in the `store`, and takes a result whose `facts` still
//!    hold. It may ask a cache server too, through `remote`.
//! 3. Otherwise `launcher` starts the `job`, in the `sandbox` or as a `host_command`, and `observer`
//!    gathers the facts under which the new result is stored.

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
