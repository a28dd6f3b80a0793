//! A call that a hook makes, and the reply that it gets.

use super::super::goal::{Builds, Caller};
use super::super::session::Session;
use crate::exec::Job;
use crate::layout::SandboxPath;

/// What it takes to answer the calls of one hook.
#[derive(Clone, Copy)]
pub struct Calls<'a> {
    pub session: &'a Session<'a>,
    pub builds: &'a dyn Builds,
    pub caller: &'a Caller,
}

/// One run of `dub` or `git` inside a hook.
pub struct Call {
    /// The folder in which it was made.
    pub cwd: SandboxPath,
    pub arguments: Vec<String>,
    /// For `dub -`, what came on standard input.
    pub input: Option<String>,
}

/// What the stand-in does next.
pub enum Reply {
    Print {
        stdout: String,
        stderr: String,
        status: i32,
    },
    /// Each of these runs in turn until one fails; the last one's status is the call's.
    Run(Vec<Job>),
    /// The real program takes the same arguments.
    PassOn,
}

impl Reply {
    pub fn printing(stdout: String) -> Self {
        Self::Print { stdout, stderr: String::new(), status: 0 }
    }
}
