//! Decides which hooks a phase has, and which package each of them belongs to.

use super::super::goal::{Builds, ConfiguredBuild};
use super::super::journal::Rank;
use super::command::HookRun;
use super::variables::{prepare_hook, prepare_hooks_of_target};
use super::{local, vendored};
use crate::diagnostic::Result;
use crate::exec::{Backing, Mount};
use crate::layout::{self, Role, SandboxPath};
use crate::os;
use crate::plan::settings::BuildSettings;
use crate::plan::settings::hooks::Hook;
use crate::plan::{PackageId, Plan, Target, commands};
use crate::recipe::Key;

/// Runs the hooks of one build.
pub struct Hooks<'a> {
    pub build: &'a ConfiguredBuild<'a>,
    pub builds: &'a dyn Builds,
}

impl Hooks<'_> {
    /// Runs every package's commands of one generating phase, dependencies first.
    pub fn run_generating(&self, phase: Key, rank: Rank) -> Result<()> {
        let ConfiguredBuild { project, goal, .. } = self.build;
        for &package in &project.active {
            let name = &self.build.member(package).name;
            let is_busy = goal.caller.is_some_and(|caller| caller.busy.contains(name));
            if !is_busy && !project.written(package, phase).is_empty() {
                self.run(package, phase, &project.settings(package)?, rank)?;
            }
        }
        Ok(())
    }

    /// Runs a target's commands for a phase, with those of the source libraries that it takes in.
    pub fn run_for_target(
        &self,
        plan: &Plan,
        target: &Target,
        phase: Key,
        rank: Rank,
    ) -> Result<()> {
        let environment = self.build.session.environment();
        for hook in prepare_hooks_of_target(self.build, plan, target, phase, &environment)? {
            self.run_prepared(&hook, &target.settings, rank)?;
        }
        Ok(())
    }

    /// Runs the commands that `settings` hold for a phase, as a hook of `package`.
    pub fn run(
        &self,
        package: PackageId,
        phase: Key,
        settings: &BuildSettings,
        rank: Rank,
    ) -> Result<()> {
        let build = self.build;
        let hook = prepare_hook(build, package, phase, settings, build.session.environment())?;
        self.run_prepared(&hook, settings, rank)
    }

    fn run_prepared(&self, hook: &Hook, settings: &BuildSettings, rank: Rank) -> Result<()> {
        if self.build.member(hook.member).vendored {
            return vendored::run(self.hook_run(hook), rank);
        }
        self.run_local(hook, Vec::from_iter(self.target_mount(settings)), rank)
    }

    /// Runs a hook of the project. `extra` are further places that it may write in.
    pub fn run_local(&self, hook: &Hook, extra: Vec<Mount>, rank: Rank) -> Result<()> {
        local::run(self.hook_run(hook), extra, rank)
    }

    fn hook_run<'h>(&'h self, hook: &'h Hook) -> HookRun<'h> {
        HookRun { build: self.build, builds: self.builds, hook }
    }

    /// A hook may write in a target path outside the project, also where a link leads there. If that
    /// folder holds the project, the hook may write only the target's file.
    fn target_mount(&self, settings: &BuildSettings) -> Option<Mount> {
        let session = self.build.session;
        let written = &settings.target_path;
        let layout = session.layout();
        if written.is_empty() {
            return None;
        }
        let mut path = self.behind_links(written);
        let mut host = layout.host(written);
        if layout.is_local(&path) {
            return None;
        }
        if path.as_str() != written {
            host = session.inputs().real_path(&host)?;
        }
        if layout.regions_below(&path).iter().any(|region| region.role == Role::Local) {
            let name = commands::file_name(settings, self.build.toolchain())?;
            (path, host) = (path.join(&name), host.join(&name));
        }
        let mount = Mount::new(&path, host, Backing::Tracked).writable();
        session.inputs().exists(&mount.host).then_some(mount)
    }

    /// Where a hook ends up that follows the project's links along a path.
    fn behind_links(&self, written: &str) -> SandboxPath {
        let session = self.build.session;
        let layout = self.build.session.layout();
        let mut path = SandboxPath::new(written);
        for _ in 0..os::MOST_LINKS {
            let is_in_package =
                |link: &&str| layout::parent(link).is_some_and(|dir| layout.is_local(dir));
            let links = layout::ancestors(&path).filter(is_in_package).filter_map(|link| {
                let target = session.inputs().link_target(&layout.host(link))?;
                let place = SandboxPath::new(link).parent().join(&target.to_string_lossy());
                Some(place.join(&layout::relative(link, &path)))
            });
            let Some(next) = links.last() else { break };
            path = next;
        }
        path
    }
}
