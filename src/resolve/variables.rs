//! The variables and values with which DUB's rules are stated to the PubGrub solver.
//!
//! PubGrub knows only packages, versions and ranges, so DUB's rules are spelt in those terms:
//!
//! - Each member of a package is a `Variable` of its own, since requiring `a:b` does not bring in
//!   what `a` requires. One more variable, `Base`, ties the members to a single version.
//! - An optional dependency is a variable that may take the value `Absent`.
//! - The root, folders and repositories are settled beforehand, and have the one value `Settled`.

use crate::recipe::Version;
use pubgrub::Ranges;
use std::fmt;

/// What PubGrub takes for a package.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    /// Requires the members that are being resolved.
    Start,
    Member(String),
    /// A member that is required only if its package is in the graph. It may be `Absent`.
    Optional(String),
    /// A member of a package that is in the graph, if the chosen version has that member.
    IfAny(String),
    /// Ties all the members of a package to one version.
    Base(String),
}

/// What PubGrub takes for a version.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Absent,
    Settled,
    Version(Version),
}

/// A set of values that a variable may take.
pub type Values = Ranges<Value>;

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start => Ok(()),
            Self::Member(name) | Self::Optional(name) | Self::IfAny(name) | Self::Base(name) => {
                f.write_str(name)
            }
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent | Self::Settled => Ok(()),
            Self::Version(version) => version.fmt(f),
        }
    }
}
