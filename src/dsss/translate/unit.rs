//! What one section becomes in one scenario, before the scenarios are joined into a recipe.

use super::draft::Draft;
use crate::dsss::read::Origin;
use std::collections::BTreeSet;

/// Where packages that exist only to serve a hook leave their output.
pub const HELPER_DIR: &str = ".dub/hooks";

/// How a package comes to be built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The root package builds it.
    Default,
    /// It is built when named.
    Optional,
    /// It has only hooks, which run because the packages after it depend on it.
    Hooks,
    /// A hook builds it.
    Helper,
}

/// The build types that `debugflags` and `releaseflags` become.
pub const BUILD_TYPES: [&str; 2] = ["debug", "release"];

/// A DUB package as it is in one scenario, so none of its settings has a platform suffix.
#[derive(Clone, Debug)]
pub struct Unit {
    pub name: String,
    /// The header of its section, or the hook that needs it.
    pub origin: Origin,
    pub role: Role,
    pub settings: Draft,
    /// One for each of `BUILD_TYPES`, where the section has flags for it.
    pub build_types: [Option<Draft>; 2],
    /// The D files that it compiles.
    pub files: Vec<String>,
    /// The modules that those files import and the project lacks.
    pub missing: BTreeSet<String>,
    /// Whether any of the missing modules can come only from a dependency.
    pub lacks_modules: bool,
}

impl Unit {
    pub fn new(name: String, origin: Origin, role: Role) -> Self {
        Self {
            name,
            origin,
            role,
            settings: Draft::default(),
            build_types: [None, None],
            files: Vec::new(),
            missing: BTreeSet::new(),
            lacks_modules: false,
        }
    }
}
