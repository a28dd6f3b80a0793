//! Running steps: the sandbox, the cache and the scheduler. Knows nothing of recipes.

pub mod facts;
pub mod hashes;
pub mod launcher;
mod sandbox;
pub mod scheduler;
pub mod scratch;
pub mod snapshot;
pub mod store;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A thread that panicked while it held the lock has already ended the build.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
