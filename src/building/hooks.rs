//! Runs a package's commands. The project's own write in the project and are never cached; a
//! vendored package's write in a private copy, and what they change there is cached.

use super::goal::{Caller, Made, Maker};
use super::session::StepNote;
use super::step::{Ran, Step};
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::launcher::{Job, Mount};
use crate::exec::lock;
use crate::exec::snapshot::Snapshot;
use crate::exec::store::{Outputs, Product};
use crate::os::process::{Access, Accesses};
use crate::plan::Target;
use crate::plan::hooks::Hook;
use crate::plan::layout::{self, Role, STAND_INS};
use crate::plan::settings::{BuildSettings, Environment};
use crate::recipe::Key;
use crate::{files, os, shell};

impl Made<'_> {
    /// As under dub, a source library's commands run in the folder of the target that takes it in,
    /// with that target's variables. A vendored one's still write only in its private copy.
    pub fn run_target_hooks(&self, target: &Target, phase: Key, rank: usize) -> Result<()> {
        let (maker, members) = (&self.maker, &self.maker.project.graph.members);
        if members[target.member].vendored {
            return maker.run_hook(target.member, phase, &target.settings, rank);
        }
        let vendored_author = |command: &String| {
            let mut packages = std::iter::once(&target.member).chain(&target.embedded).copied();
            let author =
                packages.find(|index| self.plan.own[index].commands(phase).contains(command));
            author.filter(|&index| members[index].vendored)
        };
        let all = target.settings.commands(phase);
        for commands in all.chunk_by(|a, b| vendored_author(a) == vendored_author(b)) {
            let mut settings = target.settings.clone();
            settings.commands.insert(phase, commands.to_vec());
            match vendored_author(&commands[0]) {
                None => maker.run_hook(target.member, phase, &settings, rank)?,
                Some(member) => {
                    let environment = maker.session.environment();
                    let hook = maker.hook(target.member, phase, &settings, environment)?;
                    let position = maker.project.position(member, phase);
                    maker.run_vendored(&Hook { member, position, ..hook }, rank)?;
                }
            }
        }
        Ok(())
    }
}

impl Maker<'_> {
    pub fn run_hook(
        &self,
        index: usize,
        phase: Key,
        settings: &BuildSettings,
        rank: usize,
    ) -> Result<()> {
        let hook = self.hook(index, phase, settings, self.session.environment())?;
        match self.project.graph.members[index].vendored {
            true => self.run_vendored(&hook, rank),
            false => self.run_local(&hook, self.target_mount(settings).into_iter().collect(), rank),
        }
    }

    /// A hook whose variables start from `environment`.
    pub fn hook(
        &self,
        index: usize,
        phase: Key,
        settings: &BuildSettings,
        mut environment: Environment,
    ) -> Result<Hook> {
        let request = self.session.request;
        // How dubseal was called must not reach a cached hook.
        let told = !self.project.graph.members[index].vendored && self.goal.caller.is_none();
        let flag = |set: bool| if set && told { "TRUE" } else { "" }.to_owned();
        let arguments = request.run_arguments.as_deref().filter(|_| told).unwrap_or_default();
        let variables = [
            ("DUB_PACKAGE_VERSION", self.version(index)?),
            ("DUB_FORCE", flag(request.force)),
            ("DUB_RUN", flag(request.run_arguments.is_some())),
            ("DUB_RUN_ARGS", shell::join(arguments)),
            ("DUB_TARGET_EXIT_STATUS", "0".to_owned()),
        ];
        for (name, value) in variables {
            environment.entry(name.to_owned()).or_insert(value);
        }
        if phase == Key::PostBuildCommands {
            environment.insert("DUB_BUILD_PATH".to_owned(), settings.target_path.clone());
        }
        let mut hook = self.project.hook(index, phase, settings, environment)?;
        hook.environment
            .entry("PATH".to_owned())
            .and_modify(|path| *path = format!("{STAND_INS}{}{path}", os::PATH_SEPARATOR));
        Ok(hook)
    }

    /// A target path outside the project is the hook's to write in, unless it holds the project.
    fn target_mount(&self, settings: &BuildSettings) -> Option<Mount> {
        let layout = self.session.layout();
        let dir = &settings.target_path;
        let inside = layout.region(dir).is_some_and(|region| region.role == Role::Local);
        let holds_project =
            layout.regions_below(dir).iter().any(|region| region.role == Role::Local);
        let file = crate::plan::commands::file_name(settings, self.toolchain())
            .map(|name| layout::join(dir, &name));
        let seen = if holds_project { file? } else { dir.clone() };
        Some(Mount::new(&seen, layout.host(&seen), true))
            .filter(|mount| !inside && !dir.is_empty() && mount.host.exists())
    }

    pub fn hook_name(&self, hook: &Hook) -> String {
        format!("{} of {}", hook.phase.setting().json, self.project.graph.members[hook.member].name)
    }

    /// A job that sees every package, and writes where `writable` says.
    fn hook_job(
        &self,
        hook: &Hook,
        own: Vec<Mount>,
        writable: impl Fn(&layout::Region) -> bool,
    ) -> Job {
        let regions = self.session.layout().regions();
        let covered = |seen: &str| {
            own.iter().any(|mount| layout::is_within(seen, &mount.seen) && mount.seen != "/tmp")
        };
        let mounts = regions
            .iter()
            .filter(|region| !covered(&region.seen))
            .map(|region| Mount::new(&region.seen, &region.host, writable(region)));
        let confine = |mount: Mount| Mount {
            writable: mount.writable && self.session.may_write(&mount.host),
            ..mount
        };
        let mounts = mounts.chain(own.clone()).map(confine).collect();
        Job {
            environment: hook.environment.clone(),
            cwd: hook.dir.clone(),
            mounts,
            ..Job::default()
        }
    }

    /// `extra` are further places that the hook may write in.
    pub fn run_local(&self, hook: &Hook, extra: Vec<Mount>, rank: usize) -> Result<()> {
        // An audit tells a hook's files by what changes while it runs, so hooks take turns.
        static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
        if self.goal.caller.is_some() {
            return self.run_local_commands(hook, extra, rank);
        }
        let _turn = self.session.audit().map(|_| lock(&TURN));
        self.session.noting_leftovers(|| self.run_local_commands(hook, extra, rank))
    }

    fn run_local_commands(&self, hook: &Hook, mut extra: Vec<Mount>, rank: usize) -> Result<()> {
        let (session, name) = (self.session, self.hook_name(hook));
        session.ui.status("Running", &name);
        if session.request.explain {
            session.ui.relay(&format!(
                "{:>12} {name}: the project's own hooks are not cached",
                "Because"
            ));
        }
        if let Some(caller) = self.goal.caller {
            *lock(&caller.uncacheable) = true;
        }
        extra.push(Mount::new("/tmp", session.launcher.temporary(), true));
        let mut job = self.hook_job(hook, extra, |region| region.role == Role::Local);
        // Generating hooks run every time. The others are skipped while nothing that they used changes.
        let skippable = self.goal.caller.is_some()
            || matches!(hook.phase, Key::PreBuildCommands | Key::PostBuildCommands);
        job.trace = skippable || session.audit().is_some();
        let caller = self.caller(None);
        for command in &hook.commands {
            let before = self.snapshots()?;
            let accesses = self.run_command(hook, &job, command, &caller)?;
            session.disk().forget_listings();
            match accesses {
                Some(accesses) => self.watch(&accesses),
                None if skippable => self.lose_track(),
                None => {}
            }
            let outputs = self.changes(before)?;
            self.note(StepNote {
                rank,
                name: name.clone(),
                command: Job::shell(command),
                outputs,
                in_project: true,
                ran: true,
            });
        }
        if skippable && *lock(&caller.asked_work_tree) {
            self.lose_track();
        }
        Ok(())
    }

    fn watch(&self, accesses: &Accesses) {
        let witness = &self.session.witness;
        for (seen, access) in witness.volatile(accesses) {
            let host = witness.disk.layout.host(&seen);
            match access {
                Access::Write if host.is_file() => witness.watch_written(&host),
                _ if host.is_file() => witness.watch(&host),
                Access::Read if host.is_dir() => drop(witness.read(&seen)),
                _ => drop(witness.probe(&seen)),
            }
        }
    }

    /// How the project's folders look, if the build is audited.
    fn snapshots(&self) -> Result<Vec<(std::path::PathBuf, Snapshot)>> {
        let regions = self.session.layout().regions();
        let local = regions
            .iter()
            .filter(|region| region.role == Role::Local && self.session.audit().is_some());
        local.map(|region| Ok((region.host.clone(), Snapshot::take(&region.host)?))).collect()
    }

    /// By path from the project's folder.
    fn changes(&self, before: Vec<(std::path::PathBuf, Snapshot)>) -> Result<Outputs> {
        let session = self.session;
        let mut outputs = Outputs::new();
        for (dir, snapshot) in before {
            let changes = snapshot.changes(&dir, &session.store, true)?.into_iter();
            // The cache may lie in the project, and a copy of a project lies in the cache.
            let cache = session.cache.root();
            let ours = |path: &String| cache.starts_with(&dir) && dir.join(path).starts_with(cache);
            outputs.extend(changes.filter(|(path, _)| !ours(path)).map(|(path, content)| {
                (files::relative(session.root(), &dir.join(path)), content)
            }));
        }
        Ok(outputs)
    }

    fn run_vendored(&self, hook: &Hook, rank: usize) -> Result<()> {
        let session = self.session;
        let tree = session.make_private(&self.project.graph.members[hook.member].dir)?;
        let name = self.hook_name(hook);
        let mut job = self.hook_job(hook, Vec::new(), |region| region.seen == tree);
        job.command = hook.commands.clone();
        job.trace = true;
        let step = Step {
            status: Some(("Running", name.clone())),
            name,
            rank: Some(rank),
            job,
            key: Default::default(),
        };
        let (product, ran) = self.cached(&step, |dir| {
            let (host, mut job) = (session.layout().host(&tree), step.job.clone());
            let temporary = dir.join("tmp");
            std::fs::create_dir(&temporary).writing(&temporary)?;
            job.mounts.push(Mount::new("/tmp", temporary, true));
            let (before, caller) = (Snapshot::take(&host)?, self.caller(Some(tree.clone())));
            let (mut product, mut complete) = (Product::default(), true);
            for command in &hook.commands {
                match self.run_command(hook, &job, command, &caller)? {
                    Some(accesses) => product.facts.extend(session.witness.traced(&accesses)),
                    None => complete = false,
                }
            }
            product.facts.append(&mut lock(&caller.facts));
            product.outputs = before.changes(&host, &session.store, true)?;
            Ok(Ran { product, complete: complete && !*lock(&caller.uncacheable) })
        })?;
        session.change_private(&tree, &product.outputs, !ran)
    }

    pub fn caller(&self, confined: Option<String>) -> Caller {
        let outer = self.goal.caller;
        let names = self.project.graph.members.iter().map(|member| member.name.clone());
        Caller {
            depth: outer.map_or(0, |outer| outer.depth) + 1,
            busy: names
                .chain(outer.into_iter().flat_map(|outer| outer.busy.iter().cloned()))
                .collect(),
            confined,
            ..Caller::default()
        }
    }

    fn run_command(
        &self,
        hook: &Hook,
        job: &Job,
        command: &str,
        caller: &Caller,
    ) -> Result<Option<Accesses>> {
        let session = self.session;
        // A vendored package's hooks are cached whole.
        let line = match caller.confined {
            None => self.with_script_compiled(hook, command, caller)?,
            Some(_) => command.to_owned(),
        };
        let job = Job { command: Job::shell(&line), ..job.clone() };
        let finished = session.serving(job, caller, session.launcher.is_sandboxed(), |job| {
            session.launch(job, &|line, is_error| match is_error {
                true => session.ui.relay(&session.messages_for_user(line, &hook.dir)),
                false => session.ui.chatter(line),
            })
        })?;
        if finished.code == 0 {
            Ok(finished.accesses)
        } else {
            Err(self.hook_failure(hook, command, finished.code))
        }
    }

    pub fn hook_failure(&self, hook: &Hook, command: &str, code: i32) -> Error {
        let shown = self.session.for_user(command);
        let error = Error::failed(format!(
            "`{shown}` in the {} ended with status {code}",
            self.hook_name(hook)
        ))
        .at(hook.position.clone());
        if matches!(hook.phase, Key::PreRunCommands | Key::PostRunCommands) {
            return error;
        }
        let names = command.split('$').skip(1).map(|rest| rest.trim_start_matches('{'));
        let mut names = names
            .filter_map(|rest| rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next());
        let withheld = |name: &&str| {
            !name.is_empty()
                && *name != "PWD"
                && !hook.environment.contains_key(*name)
                && std::env::var_os(name).is_some()
        };
        match names.find(withheld) {
            Some(name) => error.help(format!(
                "hooks do not see the variable {name} unless you pass `--env {name}`"
            )),
            None if !self.session.launcher.is_sandboxed() => error,
            None if self.project.graph.members[hook.member].vendored => error.help(
                "a vendored package's hooks write only in a private copy of it, and have no \
                 network, no home and only the variables passed with --env",
            ),
            None => error.help(
                "hooks have no network, no home and only the variables passed with --env; \
                 they read outside the packages only what `extraDependencyFiles` or --env names",
            ),
        }
    }
}
