//! Chooses whether a hook's calls of `dub` and `git` reach the build by pipes or in files.

use super::call::Calls;
use super::{by_files, by_pipes};
use crate::diagnostic::Result;
use crate::exec::Job;
use crate::os;

/// Gives a job the stand-ins, and answers them while `run` runs it.
pub fn serve<T>(
    calls: Calls,
    job: Job,
    is_sandboxed: bool,
    run: impl FnOnce(&Job) -> Result<T>,
) -> Result<T> {
    if os::HAS_POSIX_SHELL {
        by_pipes::serve(calls, job, is_sandboxed, run)
    } else {
        by_files::serve(calls, job, run)
    }
}
