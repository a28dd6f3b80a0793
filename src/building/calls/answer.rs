//! The reply to a call, however that call has come.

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
