//! `git` inside a hook. Questions about the project are answered from its repository; any other
//! command goes to the real git, in the hook's own sandbox.

use super::super::git::{self, Git};
use super::super::journal::GitAnswer;
use super::call::{Call, Calls, Reply};
use crate::diagnostic::Result;

pub fn answer(Calls { session, caller, .. }: Calls, call: &Call) -> Result<Reply> {
    let mut dir = call.cwd.clone();
    let mut arguments = call.arguments.as_slice();
    while let [flag, path, rest @ ..] = arguments
        && flag == "-C"
    {
        dir = session.layout().resolve(&dir, path);
        arguments = rest;
    }
    let is_allowed = caller.confined.is_none() || git::is_about_commits(arguments);
    if !session.layout().is_local(&dir) || !git::is_question(arguments) || !is_allowed {
        return Ok(Reply::PassOn);
    }
    caller.findings.give_up();
    let git = Git { session, recurrence: caller.recurrence };
    Ok(match git.ask(&dir, arguments)? {
        Some(GitAnswer { stdout, stderr, status, .. }) => Reply::Print { stdout, stderr, status },
        None => Reply::PassOn,
    })
}
