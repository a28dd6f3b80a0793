//! The outcomes of all platforms for one choice of the project's own version identifiers.

use crate::dsss::platforms::PlatformSet;
use crate::dsss::translate::{Outcome, Unit};

/// The project with some of its own identifiers set. It becomes a configuration of the recipe.
pub struct Evaluation {
    /// The name of that configuration.
    pub name: String,
    /// Each outcome with the platforms that it holds for. Together they cover every platform.
    pub outcomes: Vec<(PlatformSet, Outcome)>,
}

impl Evaluation {
    /// The units of every outcome. A package occurs once for each outcome that has it.
    pub fn units(&self) -> impl Iterator<Item = &Unit> {
        self.outcomes.iter().flat_map(|(_, outcome)| &outcome.units)
    }

    /// The units of one package, each with the platforms that it holds for.
    pub fn units_named(&self, name: &str) -> Vec<(PlatformSet, &Unit)> {
        let outcomes = self.outcomes.iter();
        outcomes
            .filter_map(|(platforms, outcome)| Some((*platforms, outcome.unit(name)?)))
            .collect()
    }
}
