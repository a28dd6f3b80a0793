//! The settings of one package: those that always hold, its configurations and its build types.
//!
//! A package comes here as a list of forms. What all forms have in common goes to the top level,
//! and the rest of each form becomes a configuration.

use super::factor::{Item, extract_common, factor};
use crate::dsss::platforms::PlatformSet;
use crate::dsss::translate::{Draft, Unit};

/// The name of the configuration that sets none of the project's own identifiers.
pub const DEFAULT_CONFIGURATION: &str = "default";

/// The settings of a package, for all scenarios.
#[derive(Clone, Default, PartialEq)]
pub struct Body {
    pub items: Vec<Item>,
    pub configurations: Vec<Configuration>,
    /// One for each of `BUILD_TYPES`.
    pub build_types: [Option<Vec<Item>>; 2],
}

/// A DUB configuration. With no `platforms`, it serves all of them.
#[derive(Clone, PartialEq)]
pub struct Configuration {
    pub name: String,
    pub platforms: Vec<&'static str>,
    pub items: Vec<Item>,
}

/// A package's settings on those platforms of one evaluation that agree on every setting which
/// takes no suffix.
pub struct Form<'a> {
    pub evaluation: &'a str,
    pub platforms: PlatformSet,
    /// The platforms on which the package is used at all.
    pub within: PlatformSet,
    pub items: Vec<Item>,
}

/// The platforms on which any of the things holds.
pub fn union<T>(things: &[(PlatformSet, T)]) -> PlatformSet {
    things.iter().fold(PlatformSet::NONE, |all, (set, _)| all | *set)
}

/// Names a form after its evaluation and, if they are given, its platforms.
pub fn label(evaluation: &str, platforms: Option<PlatformSet>) -> String {
    let mut parts = Vec::new();
    if !evaluation.is_empty() && evaluation != DEFAULT_CONFIGURATION {
        parts.push(evaluation);
    }
    if let Some(platforms) = platforms {
        parts.extend(platforms.suffixes(PlatformSet::ALL).first());
    }
    if parts.is_empty() { DEFAULT_CONFIGURATION.to_owned() } else { parts.join("-") }
}

impl Body {
    /// Keeps what all forms have at the top level, and makes a configuration of the rest of each.
    pub fn of(mut forms: Vec<Form>) -> Self {
        let items = extract_common(forms.iter_mut().map(|form| &mut form.items).collect());
        let configurations: Vec<_> = forms.into_iter().map(Configuration::of).collect();
        match &configurations[..] {
            [only] if only.name == DEFAULT_CONFIGURATION && only.platforms.is_empty() => {
                Self { items, ..Self::default() }
            }
            _ => Self { items, configurations, ..Self::default() },
        }
    }

    /// The values at the top level, and then those of each configuration.
    pub fn all_items(&self) -> impl Iterator<Item = &Item> {
        let configured = self.configurations.iter().flat_map(|configuration| &configuration.items);
        self.items.iter().chain(configured)
    }
}

impl Configuration {
    fn of(form: Form) -> Self {
        let Form { evaluation, platforms, within, items } = form;
        if platforms == within {
            return Self { name: label(evaluation, None), platforms: Vec::new(), items };
        }
        Self {
            name: label(evaluation, Some(platforms)),
            platforms: platforms.suffixes(within),
            items,
        }
    }
}

/// Joins the build types of a package's units. One that no unit has flags for is left to DUB.
pub fn build_types(units: &[(PlatformSet, &Unit)]) -> [Option<Vec<Item>>; 2] {
    // What DSSS used where a section gave no flags.
    let defaults = [Draft::with_options(&["debugMode", "debugInfo"]), Draft::default()];
    [0, 1].map(|index| {
        if units.iter().all(|(_, unit)| unit.build_types[index].is_none()) {
            return None;
        }
        let mut drafts = Vec::new();
        for (platforms, unit) in units {
            drafts.push((*platforms, unit.build_types[index].as_ref().unwrap_or(&defaults[index])));
        }
        Some(factor(&drafts, union(units)))
    })
}
