//! The settings of one package: those that always hold, its configurations and its build types.

use super::factor::{Item, extract_common, factor};
use super::platforms::Set;
use super::unit::{Draft, Unit};

pub const DEFAULT_CONFIGURATION: &str = "default";

#[derive(Clone, Default, PartialEq)]
pub struct Body {
    pub items: Vec<Item>,
    pub configurations: Vec<Configuration>,
    /// One for each of `BUILD_TYPES`.
    pub build_types: [Option<Vec<Item>>; 2],
}

#[derive(Clone, PartialEq)]
pub struct Configuration {
    pub name: String,
    pub platforms: Vec<&'static str>,
    pub items: Vec<Item>,
}

/// The settings for some platforms in one evaluation.
pub struct Form<'a> {
    pub evaluation: &'a str,
    pub platforms: Set,
    /// Where the evaluation has any form of the package.
    pub within: Set,
    pub items: Vec<Item>,
}

pub fn union<T>(columns: &[(Set, T)]) -> Set {
    columns.iter().fold(Set::NONE, |all, (set, _)| all | *set)
}

/// Names the form of a package for one evaluation and, if given, only some platforms.
pub fn label(evaluation: &str, platforms: Option<Set>) -> String {
    let suffixes = platforms.map(|platforms| platforms.suffixes(Set::ALL)).unwrap_or_default();
    let evaluation = Some(evaluation).filter(|name| !["", DEFAULT_CONFIGURATION].contains(name));
    let parts: Vec<_> = evaluation.into_iter().chain(suffixes.first().copied()).collect();
    if parts.is_empty() { DEFAULT_CONFIGURATION.to_owned() } else { parts.join("-") }
}

/// What all forms have, and a configuration for the rest of each.
pub fn body(mut forms: Vec<Form>) -> Body {
    let items =
        extract_common(&mut forms.iter_mut().map(|form| &mut form.items).collect::<Vec<_>>());
    let is_unconditional = |form: &Form| {
        form.platforms == form.within && label(form.evaluation, None) == DEFAULT_CONFIGURATION
    };
    if matches!(forms.as_slice(), [form] if is_unconditional(form)) {
        return Body { items, ..Body::default() };
    }
    let configuration = |form: Form| {
        let limited = (form.platforms != form.within).then_some(form.platforms);
        let platforms = limited.map(|set| set.suffixes(form.within)).unwrap_or_default();
        Configuration { name: label(form.evaluation, limited), platforms, items: form.items }
    };
    Body {
        items,
        configurations: forms.into_iter().map(configuration).collect(),
        ..Body::default()
    }
}

pub fn build_types(columns: &[(Set, &Unit)]) -> [Option<Vec<Item>>; 2] {
    // What DSSS used where a section gave no flags.
    let defaults = [Draft::with_options(&["debugMode", "debugInfo"]), Draft::default()];
    [0, 1].map(|index| {
        columns.iter().find(|(_, unit)| unit.build_types[index].is_some())?;
        let drafts = columns.iter().map(|(set, unit)| {
            (*set, unit.build_types[index].as_ref().unwrap_or(&defaults[index]))
        });
        Some(factor(&drafts.collect::<Vec<_>>(), union(columns)))
    })
}
