//! How a build keeps its steps from the machine, and the ways in which `reproduce` varies that.

use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The conditions under which a build's steps run.
#[derive(Clone)]
pub struct Isolation {
    pub sandboxed: bool,
    pub variation: Variation,
}

/// Differences from what steps usually find, none of which may reach the bytes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Variation {
    /// Whether the system may place each program at random addresses.
    pub random_addresses: bool,
    /// Whether steps in the sandbox run under another user id.
    pub other_user: bool,
    /// libfaketime, with which steps in the sandbox find the clock more than a year ahead.
    pub clock_library: Option<PathBuf>,
}

/// What a step finds around it, as measured by a script. A field is empty if that could not tell.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Surroundings {
    /// The clock, in seconds.
    pub time: Option<u64>,
    pub cores: String,
    pub user_id: String,
    /// The addresses of its stack.
    pub stack: String,
}

impl Surroundings {
    /// A script that prints a line for each field.
    pub(super) const SCRIPT: &str = r#"echo "$(date +%s)"; echo "$(nproc)"; echo "$(id -u)"
        grep -F '[stack]' /proc/self/maps | cut -d' ' -f1 | cut -d- -f2"#;

    pub(super) fn parse(printed: &str) -> Self {
        let mut lines = printed.lines().map(str::to_owned);
        let mut next = || lines.next().unwrap_or_default();
        Self { time: next().parse().ok(), cores: next(), user_id: next(), stack: next() }
    }
}
