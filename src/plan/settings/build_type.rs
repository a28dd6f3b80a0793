//! Build types: DUB's own and those of the root's recipe.

use super::values::BuildSettings;
use crate::diagnostic::{Error, Result};
use crate::plan::{PackageId, Project};
use crate::toolchain::BuildOption::{self, *};

const BUILT_IN: [(&str, &[BuildOption]); 16] = [
    ("plain", &[]),
    ("debug", &[DebugMode, DebugInfo]),
    ("release", &[ReleaseMode, Optimize, Inline]),
    ("release-debug", &[ReleaseMode, Optimize, Inline, DebugInfo]),
    ("release-nobounds", &[ReleaseMode, Optimize, Inline, NoBoundsCheck]),
    ("unittest", &[Unittests, DebugMode, DebugInfo]),
    ("docs", &[SyntaxOnly, Docs]),
    ("ddox", &[SyntaxOnly, Ddox]),
    ("profile", &[Profile, Optimize, Inline, DebugInfo]),
    ("profile-gc", &[ProfileGc, DebugInfo]),
    ("cov", &[Coverage, DebugInfo]),
    ("cov-ctfe", &[CoverageCtfe, DebugInfo]),
    ("unittest-cov", &[Unittests, Coverage, DebugMode, DebugInfo]),
    ("unittest-cov-ctfe", &[Unittests, CoverageCtfe, DebugMode, DebugInfo]),
    ("syntax", &[SyntaxOnly]),
    ("$DFLAGS", &[]),
];

impl Project<'_> {
    /// The names that `-b` takes, the recipe's own first.
    pub(in crate::plan) fn build_types(&self) -> Vec<&str> {
        let custom = &self.graph.root().manifest.build_types;
        let built_in = BUILT_IN.iter().map(|(own, _)| *own);
        let others = built_in.filter(|own| *own != "$DFLAGS" && !custom.contains_key(*own));
        custom.keys().map(String::as_str).chain(others).collect()
    }

    /// What the build type adds to every target, `DFLAGS` included.
    pub(in crate::plan) fn build_type_settings(&self) -> Result<BuildSettings> {
        let name = &self.context.build_type;
        let custom = &self.graph.root().manifest.build_types;
        let mut settings = match (custom.get(name), BUILT_IN.iter().find(|(own, _)| own == name)) {
            (Some(settings), _) => self.detached_settings(PackageId::ROOT, settings)?,
            (None, Some((_, options))) => {
                BuildSettings { options: options.iter().copied().collect(), ..Default::default() }
            }
            (None, None) => {
                return Err(Error::input(format!("unknown build type `{name}`"))
                    .help(format!("there are {}", self.build_types().join(", "))));
            }
        };
        let dflags = self.context.passed.get("DFLAGS").map_or("", String::as_str);
        settings.dflags.add(dflags.split_whitespace().map(str::to_owned));
        Ok(settings)
    }
}
