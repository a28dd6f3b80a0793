//! Works out the reply to a hook's call of `dub` or `git`, whether it came by a pipe or in a file.

use super::call::{Call, Calls, Reply};
use super::{dub, git};
use crate::diagnostic::{Error, Result};

pub fn answer(calls: Calls, program: &str, call: &Call) -> Result<Reply> {
    match program {
        "git" => git::answer(calls, call),
        _ => dub::answer(calls, call),
    }
}

/// The reply that shows an error, as dubseal itself would.
pub fn failure(error: &Error) -> Reply {
    let mut stderr = format!("error: {error}\n");
    if let Some(help) = &error.diagnostic.help {
        stderr += &format!("  help: {help}\n");
    }
    Reply::Print { stdout: String::new(), stderr, status: error.kind.exit_status().into() }
}
