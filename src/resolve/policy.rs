//! What earlier selections decide: which versions stay, and which optional packages are wanted.

use super::summary::{Need, Requirement, Want};
use crate::lock::{Choice, Packages, Place, Selections};
use crate::recipe::base_name;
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
    pub fn covers(&self, name: &str) -> bool {
        match self {
            Self::Nothing => false,
            Self::All => true,
            Self::Named(names) => names.iter().any(|named| base_name(named) == base_name(name)),
        }
    }
}

pub struct Policy {
    pub pins: BTreeMap<String, Pin>,
    /// The optional packages to take.
    selected: BTreeSet<String>,
    /// Nothing has been selected yet, so `default` dependencies are taken too.
    fresh: bool,
}

pub struct Pin {
    pub choice: Choice,
    pub standing: Standing,
}

#[derive(PartialEq)]
pub enum Standing {
    /// From dub.selections.json, where a version overrides whatever the recipes say.
    Selected,
    /// From the lock, with the requirements it is known to override. It moves if it has to.
    Locked(BTreeSet<String>),
}

impl Pin {
    fn overrides(&self, want: &Want) -> bool {
        match &self.standing {
            Standing::Selected => true,
            Standing::Locked(known) => !known.is_empty() && known.contains(&want.to_string()),
        }
    }
}

impl Policy {
    /// The lock has the last word; the selections speak for the names that it lacks.
    pub fn new(
        locked: Option<&Packages>,
        selections: Option<&Selections>,
        update: &Update,
    ) -> Self {
        let mut pins = BTreeMap::new();
        for (name, selection) in selections.iter().flat_map(|selections| &selections.versions) {
            let choice = selection.choice.clone();
            pins.insert(name.clone(), Pin { choice, standing: Standing::Selected });
        }
        for (name, entry) in locked.into_iter().flatten() {
            let standing = Standing::Locked(entry.overrides.clone());
            pins.insert(name.clone(), Pin { choice: entry.choice(), standing });
        }
        let mut selected: BTreeSet<_> = pins.keys().cloned().collect();
        if let Update::Named(names) = update {
            selected.extend(names.iter().map(|name| base_name(name).to_owned()));
        }
        // A folder of a vendored package goes with that package's version, and is found anew.
        let inner = |pin: &Pin| matches!(pin.choice, Choice::Path(Place { within: Some(_), .. }));
        pins.retain(|name, pin| !update.covers(name) && !inner(pin));
        Self { pins, selected, fresh: locked.is_none() && selections.is_none() }
    }

    /// Whether a requirement is by itself a reason to select its package.
    pub fn wants(&self, requirement: &Requirement) -> bool {
        match requirement.need {
            Need::Required => true,
            Need::Default if self.fresh => true,
            Need::Default | Need::Optional => self.selected.contains(requirement.base()),
            Need::Hook => false,
        }
    }

    /// The earlier choice that still answers a requirement, leaving ranges aside.
    pub fn kept(&self, requirement: &Requirement) -> Option<&Pin> {
        let want = &requirement.want;
        self.pins
            .get(requirement.base())
            .filter(|pin| pin.overrides(want) || want.names(&pin.choice))
    }

    /// Whether dub.selections.json holds a package at its version, come what may.
    pub fn holds(&self, name: &str) -> bool {
        self.pins.get(name).is_some_and(|pin| pin.standing == Standing::Selected)
    }
}
