//! Matches platform suffixes, such as the `linux-x86_64-ldc` of `libs-linux-x86_64-ldc`, as dub
//! does.

use serde::{Deserialize, Serialize};

/// What a build is for, in the words that suffixes use.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Platform {
    /// Such as `linux` and `posix`.
    pub systems: Vec<String>,
    pub architectures: Vec<String>,
    /// `ldc`, `gdc` or `dmd`.
    pub compiler: String,
}

impl Platform {
    /// Whether a suffix selects this platform. A suffix names a system, an architecture and a
    /// compiler, each optional, in that order.
    pub fn matches(&self, suffix: &str) -> bool {
        if suffix.is_empty() {
            return true;
        }
        let mut parts = suffix.strip_prefix('-').unwrap_or(suffix).split('-').peekable();
        parts.next_if(|part| self.systems.iter().any(|system| system == part));
        parts.next_if(|part| self.architectures.iter().any(|architecture| architecture == part));
        parts.next_if(|part| self.compiler == *part);
        parts.next().is_none()
    }
}
