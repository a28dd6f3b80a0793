//! What earlier selections decide: which versions stay, and which optional packages are wanted.

use super::requirement::{DependencyKind, Requirement, Spec};
use crate::lock::{Choice, PackagePath, Packages, Selections};
use crate::recipe::{Version, base_name};
use std::collections::{BTreeMap, BTreeSet};

/// Which packages may leave their selected version.
#[derive(Clone, Debug, Default)]
pub enum Update {
    #[default]
    Nothing,
    All,
    Named(Vec<String>),
}

impl Update {
    /// The named packages, or all of them if there is no name.
    pub fn of_names(names: Vec<String>) -> Self {
        if names.is_empty() { Self::All } else { Self::Named(names) }
    }

    pub fn covers(&self, name: &str) -> bool {
        match self {
            Self::Nothing => false,
            Self::All => true,
            Self::Named(names) => names.iter().any(|named| base_name(named) == base_name(name)),
        }
    }
}

/// The preferences with which one graph is resolved.
pub struct Policy {
    pins: BTreeMap<String, Pin>,
    /// The packages that count as selected, which switches optional dependencies on them on.
    selected: BTreeSet<String>,
    /// The packages that are locked without being selected.
    inactive: BTreeSet<String>,
    /// Nothing has been selected yet, so `default` dependencies are taken too.
    is_fresh: bool,
    /// Whether a pre-release is chosen over an older release.
    pub prereleases: bool,
}

/// An earlier choice for a package.
pub struct Pin {
    pub choice: Choice,
    source: PinSource,
}

#[derive(PartialEq)]
enum PinSource {
    /// dub.selections.json, where a version overrides whatever the recipes say.
    Selections,
    /// The lock, with the requirements that the pin is known to override. It moves if it has to.
    Lock { overrides: BTreeSet<String> },
}

impl Pin {
    fn overrides(&self, spec: &Spec) -> bool {
        match &self.source {
            PinSource::Selections => true,
            PinSource::Lock { overrides } => overrides.contains(&spec.to_string()),
        }
    }

    /// A folder within another package goes with that package's version, and is found anew.
    fn is_inner_folder(&self) -> bool {
        matches!(self.choice, Choice::Path(PackagePath { within: Some(_), .. }))
    }
}

impl Policy {
    /// The lock has the last word, and the selections speak for the names that it lacks.
    pub fn new(
        locked: Option<&Packages>,
        selections: Option<&Selections>,
        update: &Update,
        prereleases: bool,
    ) -> Self {
        let mut pins = BTreeMap::new();
        let mut selected = BTreeSet::new();
        let mut inactive = BTreeSet::new();
        for (name, selection) in selections.iter().flat_map(|selections| &selections.versions) {
            let choice = selection.choice.clone();
            pins.insert(name.clone(), Pin { choice, source: PinSource::Selections });
            selected.insert(name.clone());
        }
        for (name, entry) in locked.into_iter().flatten() {
            let source = PinSource::Lock { overrides: entry.overrides.clone() };
            pins.insert(name.clone(), Pin { choice: entry.choice(), source });
            let set = if entry.inactive { &mut inactive } else { &mut selected };
            set.insert(name.clone());
        }
        if let Update::Named(names) = update {
            selected.extend(names.iter().map(|name| base_name(name).to_owned()));
        }
        pins.retain(|name, pin| !update.covers(name) && !pin.is_inner_folder());
        let is_fresh = locked.is_none() && selections.is_none();
        Self { pins, selected, inactive, is_fresh, prereleases }
    }

    /// Tries this choice first, as if it were locked.
    pub fn prefer(&mut self, name: &str, choice: Choice) {
        let source = PinSource::Lock { overrides: BTreeSet::new() };
        self.pins.insert(name.to_owned(), Pin { choice, source });
    }

    pub fn pinned(&self, name: &str) -> Option<&Choice> {
        self.pins.get(name).map(|pin| &pin.choice)
    }

    /// Whether a requirement is by itself a reason to use its package in a build.
    pub fn activates(&self, requirement: &Requirement) -> bool {
        match requirement.kind {
            DependencyKind::Required => true,
            DependencyKind::Default if self.is_fresh => true,
            DependencyKind::Default | DependencyKind::Optional => {
                self.selected.contains(requirement.base())
            }
            DependencyKind::Hook | DependencyKind::Fetched => false,
        }
    }

    /// Whether a requirement is by itself a reason to lock its package. An inactive package may
    /// have come in as the default of an unused sub-package, and then stays for its sake.
    pub fn wants(&self, requirement: &Requirement) -> bool {
        self.activates(requirement)
            || (requirement.is_default() && self.inactive.contains(requirement.base()))
    }

    /// The earlier choice that still answers a requirement, leaving ranges aside.
    pub fn kept(&self, requirement: &Requirement) -> Option<&Choice> {
        let pin = self.pins.get(requirement.base())?;
        let spec = &requirement.spec;
        (pin.overrides(spec) || spec.names(&pin.choice)).then_some(&pin.choice)
    }

    /// Whether dub.selections.json holds a package at its version, whatever the recipes say.
    pub fn holds(&self, name: &str) -> bool {
        self.pins.get(name).is_some_and(|pin| pin.source == PinSource::Selections)
    }
}

/// The version that dub prefers. Unless `prereleases` is set, any release beats a pre-release.
pub fn newest<'a>(
    versions: impl Iterator<Item = &'a Version>,
    prereleases: bool,
) -> Option<&'a Version> {
    versions.max_by_key(|version| (prereleases || !version.is_prerelease(), *version))
}
