//! Decides which hooks a phase has, and whose each of them is.

use super::super::goal::{Builds, ConfiguredBuild};
use super::super::journal::Rank;
use super::command::HookRun;
use super::variables::prepare_hook;
use super::{local, vendored};
use crate::diagnostic::Result;
use crate::exec::{Backing, Mount};
use crate::layout::{self, Role};
use crate::plan::hooks::Hook;
use crate::plan::settings::BuildSettings;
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

    /// As under dub, a source library's commands run in the folder of the target that takes it in,
    /// with that target's variables. A vendored one's commands still write only in its private copy.
    pub fn run_for_target(
        &self,
        plan: &Plan,
        target: &Target,
        phase: Key,
        rank: Rank,
    ) -> Result<()> {
        let build = self.build;
        if build.member(target.member).vendored {
            return self.run(target.member, phase, &target.settings, rank);
        }
        let vendored_author = |command: &String| {
            let mut packages = std::iter::once(&target.member).chain(&target.embedded).copied();
            let author =
                packages.find(|package| plan.own[package].commands(phase).contains(command));
            author.filter(|&package| build.member(package).vendored)
        };
        let all = target.settings.commands(phase);
        for commands in all.chunk_by(|a, b| vendored_author(a) == vendored_author(b)) {
            let mut settings = target.settings.clone();
            settings.commands.insert(phase, commands.to_vec());
            let Some(member) = vendored_author(&commands[0]) else {
                self.run(target.member, phase, &settings, rank)?;
                continue;
            };
            let environment = build.session.environment();
            let hook = prepare_hook(build, target.member, phase, &settings, environment)?;
            let hook = Hook { member, position: build.project.position(member, phase), ..hook };
            vendored::run(self.hook_run(&hook), rank)?;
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
        if build.member(package).vendored {
            return vendored::run(self.hook_run(&hook), rank);
        }
        self.run_local(&hook, Vec::from_iter(self.target_mount(settings)), rank)
    }

    /// Runs a hook of the project. `extra` are further places that it may write in.
    pub fn run_local(&self, hook: &Hook, extra: Vec<Mount>, rank: Rank) -> Result<()> {
        local::run(self.hook_run(hook), extra, rank)
    }

    fn hook_run<'h>(&'h self, hook: &'h Hook) -> HookRun<'h> {
        HookRun { build: self.build, builds: self.builds, hook }
    }

    /// A hook may write in a target path outside the project. If that folder holds the project, the
    /// hook may write only the target's file.
    fn target_mount(&self, settings: &BuildSettings) -> Option<Mount> {
        let (session, dir) = (self.build.session, &settings.target_path);
        let layout = session.layout();
        if dir.is_empty() || layout.is_local(dir) {
            return None;
        }
        let mut path = dir.clone();
        if layout.regions_below(dir).iter().any(|region| region.role == Role::Local) {
            path = layout::join(dir, &commands::file_name(settings, self.build.toolchain())?);
        }
        let mount = Mount::new(&path, layout.host(&path), Backing::Tracked).writable();
        session.inputs().exists(&mount.host).then_some(mount)
    }
}
