//! Decides the `version` and `debug` conditions around an import or a pragma.
//!
//! One recipe serves every build type and every compiler release, so a condition can hold in some
//! builds and not in others. Conditions therefore have three values, and an import is followed
//! unless its conditions certainly fail.

use super::draft::Draft;
use super::unit::Unit;
use crate::dscan::{Finding, Guard, Scan};
use crate::dsss::platforms::Scenario;
use crate::dsss::rules;
use crate::recipe::Key;
use std::collections::{BTreeMap, BTreeSet};

/// The settings of a package that decide what its files import.
#[derive(Clone)]
pub struct Scope {
    /// The settings of every build.
    always: Draft,
    /// The settings of some build type.
    sometimes: Draft,
}

impl Scope {
    pub fn of(unit: &Unit) -> Self {
        let mut sometimes = Draft::default();
        for build_type in unit.build_types.iter().flatten() {
            sometimes.extend(&build_type.entries);
        }
        Self { always: unit.settings.clone(), sometimes }
    }

    /// The import paths.
    pub fn roots(&self) -> impl Iterator<Item = &str> {
        self.always.values(Key::ImportPaths).chain(self.sometimes.values(Key::ImportPaths))
    }

    /// Whether the package's own flags switch `debug` on.
    pub fn is_always_debugging(&self) -> Truth {
        Truth::of(self.always.has(Key::BuildOptions, "debugMode"))
    }

    fn has(&self, key: Key, value: &str) -> Truth {
        if self.always.has(key, value) {
            Truth::Yes
        } else if self.sometimes.has(key, value) {
            Truth::Maybe
        } else {
            Truth::No
        }
    }
}

/// Whether a condition holds. By their order, `min` of two values is "and" and `max` is "or".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    No,
    Maybe,
    Yes,
}

impl Truth {
    fn of(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }

    /// Whether the condition has the value `expected`, which is false in an `else` branch.
    fn is(self, expected: bool) -> Self {
        match self {
            Self::No => Self::of(!expected),
            Self::Maybe => Self::Maybe,
            Self::Yes => Self::of(expected),
        }
    }
}

/// Everything that decides the conditions in one file.
pub struct Conditions<'a> {
    pub scenario: &'a Scenario<'a>,
    pub scan: &'a Scan,
    /// The settings of the package that the file belongs to.
    pub scope: &'a Scope,
    /// The settings of the target that is being traced. They differ for a file of a library.
    pub target_scope: &'a Scope,
    /// The identifiers that `pragma(export_version)` sets.
    pub exported: &'a BTreeSet<String>,
}

impl Conditions<'_> {
    /// Whether the compiler sees a finding, if a plain `debug` has the value `debugging`.
    pub fn truth(&self, finding: &Finding, debugging: Truth) -> Truth {
        let tests_version =
            finding.guards.iter().any(|guard| matches!(guard, Guard::Version { .. }));
        let own = if tests_version { self.own_versions() } else { BTreeMap::new() };
        self.all(&finding.guards, &own, debugging)
    }

    /// The identifiers that the file sets for itself with `version = X;`.
    fn own_versions(&self) -> BTreeMap<&str, Truth> {
        let mut own = BTreeMap::new();
        for assignment in &self.scan.own_versions {
            let truth = self.all(&assignment.guards, &own, Truth::Maybe);
            let known = own.entry(assignment.name.as_str()).or_insert(Truth::No);
            *known = truth.max(*known);
        }
        own
    }

    /// Whether all guards hold. It stops at the first that fails, so that the scenario is asked no
    /// needless question.
    fn all(&self, guards: &[Guard], own: &BTreeMap<&str, Truth>, debugging: Truth) -> Truth {
        let mut all = Truth::Yes;
        for guard in guards {
            let truth = match guard {
                Guard::Undecided => Truth::Maybe,
                Guard::Debug { name: None, holds } => debugging.is(*holds),
                Guard::Debug { name: Some(name), holds } => {
                    self.scope.has(Key::DebugVersions, name).is(*holds)
                }
                Guard::Version { name, holds } => {
                    let own = own.get(name.as_str()).copied().unwrap_or(Truth::No);
                    own.max(self.version(name)).is(*holds)
                }
            };
            all = all.min(truth);
            if all == Truth::No {
                break;
            }
        }
        all
    }

    /// Whether an identifier is set from outside the file.
    fn version(&self, name: &str) -> Truth {
        let unittests = |scope: &Scope| scope.has(Key::BuildOptions, "unittests");
        let is_feature = name.starts_with("D_") || name.contains("Runtime_") || name == "assert";
        match name {
            // rebuild set it and the compiler does not, so both sides count.
            "build" => Truth::Maybe,
            "unittest" => unittests(self.scope).max(unittests(self.target_scope)),
            _ if self.exported.contains(name) || self.scenario.has(name) => Truth::Yes,
            "D_Ddoc" => Truth::No,
            // The compiler may set it, and no platform suffix tells whether it does.
            _ if is_feature && rules::version(name).is_none() => {
                self.scope.has(Key::Versions, name).max(Truth::Maybe)
            }
            _ => self.scope.has(Key::Versions, name),
        }
    }
}
