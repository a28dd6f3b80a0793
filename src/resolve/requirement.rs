//! One edge of the graph: what a package asks of another.

use crate::diagnostic::Position;
use crate::lock::{Choice, PackagePath};
use crate::recipe::{Range, base_name};
use crate::sources::redact;
use std::fmt;

/// A dependency, or a tool that is to be run.
#[derive(Clone)]
pub struct Requirement {
    /// The package or sub-package whose recipe says so.
    pub from: String,
    /// `name` or `name:sub`.
    pub name: String,
    pub spec: Spec,
    pub kind: DependencyKind,
    pub position: Option<Position>,
}

/// Which version or source of a package is asked for.
#[derive(Clone)]
pub enum Spec {
    Range(Range),
    Path(PackagePath),
    /// The repository keeps its credentials.
    Git {
        repository: String,
        reference: String,
    },
    /// A path that cannot be followed. Whatever else selects the package will do.
    UnreachablePath(String),
}

/// How much a requirement needs its package.
#[derive(Clone, Copy, PartialEq)]
pub enum DependencyKind {
    Required,
    /// Optional, but taken when nothing has been selected yet.
    Default,
    Optional,
    /// A tool that a hook runs. It is used from this graph if it is there, and otherwise gets a
    /// graph of its own.
    Hook,
    /// A tool that the user asked for with `fetch`, and that is treated like a hook's.
    Fetched,
}

impl Requirement {
    /// The top-level package that is asked for.
    pub fn base(&self) -> &str {
        base_name(&self.name)
    }

    /// Whether it names the package that it is written in, or one of that package's sub-packages.
    pub fn is_internal(&self) -> bool {
        self.base() == base_name(&self.from)
    }

    pub fn is_required(&self) -> bool {
        self.kind == DependencyKind::Required
    }

    pub fn is_optional(&self) -> bool {
        matches!(self.kind, DependencyKind::Optional | DependencyKind::Default)
    }

    pub fn is_default(&self) -> bool {
        self.kind == DependencyKind::Default
    }

    pub fn is_tool(&self) -> bool {
        matches!(self.kind, DependencyKind::Hook | DependencyKind::Fetched)
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { from, name, spec, .. } = self;
        match self.kind {
            _ if self.is_internal() => write!(f, "{from} requires {name}"),
            DependencyKind::Hook => write!(f, "a hook of {from} runs {name} {spec}"),
            DependencyKind::Fetched => write!(f, "{from} has fetched {name} {spec}"),
            _ => write!(f, "{from} requires {name} {spec}"),
        }
    }
}

impl Spec {
    /// Whether this is the very folder or git reference that was chosen.
    pub fn names(&self, choice: &Choice) -> bool {
        match (self, choice) {
            (Self::Path(wanted), Choice::Path(chosen)) => wanted == chosen,
            (
                Self::Git { repository: wanted_url, reference: wanted_reference },
                Choice::Git { repository, reference, .. },
            ) => redact(wanted_url) == *repository && wanted_reference == reference,
            _ => false,
        }
    }
}

/// The lock's `overrides` hold this text, so it must not change.
impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Range(range) => range.fmt(f),
            Self::Path(folder) => folder.fmt(f),
            Self::Git { repository, reference } => write!(f, "{}#{reference}", redact(repository)),
            Self::UnreachablePath(path) => write!(f, "path {path}"),
        }
    }
}
