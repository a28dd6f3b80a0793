//! A project as the later stages see it: its packages, each in one configuration.

use super::configurations::{self, ConfigurationRequest};
use super::defaults::Defaults;
use super::graph::Graph;
use super::package_id::{PackageId, PerPackage};
use crate::diagnostic::{Diagnostic, Position, Result};
use crate::layout::SandboxPath;
use crate::parallel::lock;
use crate::plan::disk::Disk;
use crate::plan::settings::Environment;
use crate::plan::settings::environments::Environments;
use crate::plan::steps::Conventions;
use crate::recipe::{Key, Platform};
use crate::toolchain::Toolchain;
use crate::ui::Ui;
use std::collections::BTreeSet;
use std::sync::Mutex;

/// The `SOURCE_DATE_EPOCH` of a user who sets none: 1980-01-01, the earliest time that a zip can hold.
pub const DEFAULT_EPOCH: &str = "315532800";

/// What a plan depends on besides the recipes.
#[derive(Clone)]
pub struct Context<'a> {
    pub disk: &'a Disk,
    pub toolchain: &'a Toolchain,
    pub conventions: Conventions,
    pub build_type: String,
    /// The variables given with `--env`.
    pub passed: &'a Environment,
    /// Identifiers from the command line, for every target.
    pub versions: &'a [String],
    pub debug_versions: &'a [String],
    /// Whether a dependency of type `library` is compiled into the targets that use it.
    pub combined: bool,
    /// Whether targets are compiled in parts, so that an edit costs less.
    pub is_incremental: bool,
    /// The value of `SOURCE_DATE_EPOCH`.
    pub epoch: &'a str,
    /// The user's own file with the tests' `main`.
    pub test_main: Option<SandboxPath>,
    pub defaults: &'a Defaults,
    pub ui: &'a dyn Ui,
}

/// A graph with one configuration chosen for each package.
pub struct Project<'a> {
    pub context: Context<'a>,
    pub graph: Graph,
    pub configurations: PerPackage<String>,
    /// The members that these configurations use, each after its dependencies.
    pub active: Vec<PackageId>,
    /// Each member's dependencies in its configuration.
    pub(in crate::plan) dependencies: PerPackage<Vec<PackageId>>,
    /// Each member's environment settings, unexpanded, after they have passed between packages.
    pub(in crate::plan) environments: PerPackage<Environments>,
    /// The same, as they would be if no vendored package set any variable.
    pub(in crate::plan) local_environments: PerPackage<Environments>,
    warned: Mutex<BTreeSet<String>>,
}

impl<'a> Project<'a> {
    /// Chooses the configurations for a graph.
    pub fn new(
        context: Context<'a>,
        mut graph: Graph,
        request: &ConfigurationRequest,
    ) -> Result<Self> {
        let configurations = configurations::choose(&graph, &context.toolchain.platform, request)?;
        for (package, name) in configurations.with_ids() {
            graph.members[package].exclude_other_mains(name);
        }
        let chosen = graph.members.iter().zip(configurations.iter());
        let dependencies: PerPackage<_> =
            chosen.map(|(member, name)| member.dependencies_of(name)).collect();
        let order = configurations::walk(&|package| dependencies[package].clone());
        let mut project = Self {
            context,
            graph,
            configurations,
            active: order.dependencies_first,
            dependencies,
            environments: PerPackage::default(),
            local_environments: PerPackage::default(),
            warned: Mutex::default(),
        };
        project.environments = project.pass_environments(&order.parents_first, |_| true);
        project.local_environments =
            project.pass_environments(&order.parents_first, |member| !member.vendored);
        Ok(project)
    }

    pub fn platform(&self) -> &'a Platform {
        &self.context.toolchain.platform
    }

    /// A list setting of a member, before any expansion.
    pub fn written(&self, package: PackageId, key: Key) -> Vec<String> {
        let levels = self.graph.members[package].settings(&self.configurations[package]);
        levels.flat_map(|settings| settings.list(key, self.platform())).cloned().collect()
    }

    /// Where a member's recipe has a setting.
    pub fn position(&self, package: PackageId, key: Key) -> Option<Position> {
        let levels = self.graph.members[package].settings(&self.configurations[package]);
        levels.rev().find_map(|settings| settings.position(key))
    }

    /// Gives a warning unless it has been given already, since settings are collected again after
    /// hooks have run.
    pub(in crate::plan) fn warn_once(&self, warning: Diagnostic) {
        if lock(&self.warned).insert(warning.to_string()) {
            self.context.ui.warn(warning);
        }
    }
}
