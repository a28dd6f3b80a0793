//! Runs a step of any kind, unless the cache has its result.

use super::explain::History;
use super::facts::{Fact, Facts, Findings};
use super::isolation::Isolation;
use super::job::{Backing, Job, Mount};
use super::key::{COMMAND, ENVIRONMENT, Key};
use super::launcher::{Finished, Launcher, Listener};
use super::observer::Observer;
use super::remote::{Remote, RemoteChoice};
use super::scratch::{self, Scratch};
use super::snapshot::Snapshot;
use super::store::{Content, Miss, Outputs, Product, Store, Stored};
use super::view::View;
use crate::cache::Cache;
use crate::diagnostic::{Error, IoContext, Result};
use crate::hash::Digest;
use crate::inputs::stamp_of_tree;
use crate::layout::{STEP, SandboxPath};
use crate::parallel::lock;
use crate::plan::disk::Disk;
use crate::plan::steps::StepKind;
use crate::ui::Ui;
use crate::{os, shell};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// This changes when the same key would come to mean another result.
const KEY_FORMAT: &str = "3";

/// A step whose result can be cached.
pub struct Task<'a> {
    pub kind: StepKind,
    /// Such as `compile dfmt`.
    pub name: &'a str,
    /// The verb and the subject of the line that is shown when it runs.
    pub status: Option<(&'a str, &'a str)>,
    pub job: &'a Job,
    /// The parts of its key that are not in the job.
    pub key: &'a Key,
    /// Whether to run it whatever the cache holds.
    pub force: bool,
    /// The package that is being built, under which `--explain` remembers the step.
    pub goal: &'a str,
    /// The findings of the hook that asked for the build which this step belongs to.
    pub caller: Option<&'a Findings>,
    /// With `--explain`, this gives a path of the sandbox as the user knows it.
    pub explain: Option<&'a dyn Fn(&str) -> String>,
}

/// A step's result.
pub struct Done {
    pub product: Product,
    /// What the step used, as far as that is known.
    pub facts: Facts,
    /// Whether it had to run.
    pub ran: bool,
}

/// When a command that is never cached runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recurrence {
    /// Every build runs it, so nobody needs to know what it reads.
    Always,
    /// A build that is up to date skips it.
    WhenChanged,
}

/// How the runner knows what a step depends on.
#[derive(Clone, Copy, PartialEq)]
enum Knowledge {
    /// The step is traced, and depends on what it used.
    Traced,
    /// The step depends on everything that its sandbox shows it, and its key says so.
    Visible,
    /// The step can read anything unseen, so it is not cached.
    None,
}

/// Runs the steps of one build.
pub struct Runner<'a> {
    pub launcher: Launcher,
    pub store: Store,
    pub scratch: Scratch,
    disk: Arc<Disk>,
    cache: &'a Cache,
    ui: &'a dyn Ui,
    /// The folder that holds this project's histories of steps.
    state: PathBuf,
    /// The stamps of the system's folders, which are taken once and only where nothing is traced.
    system_stamps: Mutex<BTreeMap<PathBuf, Option<Digest>>>,
    /// In a build that lists them, every path that any step has used.
    used_paths: Option<Mutex<BTreeSet<SandboxPath>>>,
    /// Whether even the hooks that every build runs are traced.
    observes_every_hook: bool,
    remote: Option<Remote<'a>>,
}

impl<'a> Runner<'a> {
    pub fn new(
        isolation: Isolation,
        project: &Path,
        scratch: Scratch,
        disk: Arc<Disk>,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        Ok(Self {
            launcher: Launcher::new(isolation, &disk, project, scratch.dir())?,
            store: Store::open(cache)?,
            scratch,
            disk,
            cache,
            ui,
            state: scratch::state_dir(cache, project),
            system_stamps: Mutex::default(),
            used_paths: None,
            observes_every_hook: false,
            remote: None,
        })
    }

    /// Makes the tracker learn what every hook reads, even one that no build would skip.
    pub fn observe_every_hook(&mut self) {
        self.observes_every_hook = true;
    }

    /// Takes results from a cache server, and sends it new ones if that is asked for.
    pub fn share_through(&mut self, choice: &RemoteChoice) {
        self.remote = Some(Remote::new(choice, self.ui));
    }

    /// Makes every step run and be traced, so that `used_paths` is complete.
    pub fn list_used_paths(&mut self) -> Result<()> {
        if !self.launcher.is_sandboxed() || !self.launcher.can_trace()? {
            return Err(Error::failed(
                "cannot tell which files the build uses: that needs the sandbox and the ptrace system call",
            ));
        }
        self.used_paths = Some(Mutex::default());
        self.observe_every_hook();
        Ok(())
    }

    pub fn used_paths(&self) -> BTreeSet<SandboxPath> {
        self.used_paths.as_ref().map(|paths| lock(paths).clone()).unwrap_or_default()
    }

    /// The step's result from the cache, or else from `perform`, which runs the step's commands.
    pub fn cached(
        &self,
        task: &Task,
        perform: impl FnOnce(&Attempt) -> Result<Product>,
    ) -> Result<Done> {
        let view = self.launcher.view(task.job, &self.disk);
        let mut key = self.full_key(task)?;
        let knowledge = self.knowledge(task.kind, &view, &mut key)?;
        let name = Digest::of_parts([task.goal, task.name]).prefix(24);
        let history = History::read(self.state.join(format!("keys-{name}")));
        let remote = self.remote_for(knowledge);
        let found = match knowledge {
            _ if task.force || self.used_paths.is_some() => Err(None),
            Knowledge::None => Err(Some(Miss::Unobservable)),
            _ => self.find(&key, &view, remote)?.map_err(Some),
        };
        let (product, facts, ran) = match found {
            Ok(Stored { product, facts }) => (product, Some(facts), false),
            Err(miss) => {
                self.announce(task, |shown| history.reason(&key, miss.as_ref(), shown));
                let (product, facts) = self.attempt(&key, knowledge, remote, perform)?;
                (product, facts, true)
            }
        };
        history.add(&key);
        if facts.is_none() || knowledge != Knowledge::Traced {
            self.disk.inputs.lose_track(task.name);
        }
        match (task.caller, &facts) {
            // The caller's key holds every package as it was before the caller changed any.
            (Some(caller), Some(facts)) => caller.add(
                facts.clone().into_iter().filter(|(_, fact)| !matches!(fact, Fact::Package(_))),
            ),
            (Some(caller), None) => caller.give_up(),
            (None, _) => {}
        }
        Ok(Done { product, facts: facts.unwrap_or_default(), ran })
    }

    /// The cache server, unless a step's key holds paths or stamps that only this machine has.
    fn remote_for(&self, knowledge: Knowledge) -> Option<&Remote<'a>> {
        let remote = self.remote.as_ref()?;
        if knowledge == Knowledge::Traced && self.launcher.is_sandboxed() {
            return Some(remote);
        }
        remote.give_up("sharing results needs the sandbox and the ptrace system call");
        None
    }

    /// A result from this machine's cache, or else from the server.
    fn find(
        &self,
        key: &Key,
        view: &View,
        remote: Option<&Remote>,
    ) -> Result<Result<Stored, Miss>> {
        let Self { store, disk, .. } = self;
        let local = store.find(key, view, &disk.inputs);
        let Some(remote) = remote else { return Ok(local) };
        match local {
            Ok(stored) => {
                remote.offer(key, &stored, false, store);
                Ok(Ok(stored))
            }
            Err(miss) => Ok(remote.find(key, view, &disk.inputs, store)?.ok_or(miss)),
        }
    }

    fn announce(&self, task: &Task, reason: impl FnOnce(&dyn Fn(&str) -> String) -> String) {
        if let Some((verb, subject)) = &task.status {
            self.ui.status(verb, subject);
        }
        if let Some(shown) = task.explain {
            self.ui.relay(&format!("{:>12} {}: {}", "Because", task.name, reason(shown)));
        }
    }

    /// Runs a step in a new folder. Its result is kept only if all that it used is known and unchanged.
    fn attempt(
        &self,
        key: &Key,
        knowledge: Knowledge,
        remote: Option<&Remote>,
        perform: impl FnOnce(&Attempt) -> Result<Product>,
    ) -> Result<(Product, Option<Facts>)> {
        let dir = self.scratch.new_folder()?;
        let is_traced = knowledge == Knowledge::Traced;
        let attempt = Attempt { runner: self, dir, is_traced, findings: Arc::default() };
        let product = perform(&attempt)?;
        scratch::remove_tree(&attempt.dir);
        let Some(facts) = attempt.findings.take().filter(|_| knowledge != Knowledge::None) else {
            return Ok((product, None));
        };
        let stored = Stored { facts, product };
        self.store.keep(key, &stored)?;
        if let Some(remote) = remote {
            remote.offer(key, &stored, true, &self.store);
        }
        Ok((stored.product, Some(stored.facts)))
    }

    fn full_key(&self, Task { job, key, .. }: &Task) -> Result<Key> {
        let mut key = Key::clone(key);
        key.set("the cache's format", KEY_FORMAT);
        key.set_list(COMMAND, job.command.iter().chain(&job.verbatim));
        let variables = job.environment.iter().map(|(name, value)| format!("{name}={value}"));
        key.set_list(ENVIRONMENT, variables);
        key.set("the working directory", &job.cwd);
        key.set("the address layout", self.launcher.has_fixed_addresses()?);
        if !self.launcher.is_sandboxed() {
            // Without a sandbox, the real paths end up in the outputs.
            let regions = self.disk.layout.regions();
            let hosts = regions.iter().map(|region| region.host.as_os_str().as_encoded_bytes());
            key.set("the real paths", Digest::of_parts(hosts));
        }
        Ok(key)
    }

    /// A hook without a sandbox is not traced, since that would keep it from using `sudo`, and
    /// would make the build wait for any server that it starts.
    fn can_trace(&self, kind: StepKind) -> Result<bool> {
        Ok(self.launcher.can_trace()? && (self.launcher.is_sandboxed() || kind != StepKind::Hook))
    }

    fn knowledge(&self, kind: StepKind, view: &View, key: &mut Key) -> Result<Knowledge> {
        if self.can_trace(kind)? {
            return Ok(Knowledge::Traced);
        }
        let visible = self.launcher.is_sandboxed().then(|| self.stamp_of_view(view)).flatten();
        let Some(visible) = visible else { return Ok(Knowledge::None) };
        key.set("something that it can see", visible);
        Ok(Knowledge::Visible)
    }

    /// A digest of the stamps of all that a view shows. Stamps never come back, so a result that was
    /// made during a change is kept under a key that no later build has.
    fn stamp_of_view(&self, view: &View) -> Option<Digest> {
        let mut stamps = BTreeMap::new();
        for mount in view.mounts() {
            let stamp = match mount.backing {
                Backing::Archive(identity) | Backing::PrivateCopy(identity) => identity,
                Backing::Derived | Backing::Temporary => continue,
                Backing::Tracked if os::is_system(mount.path.as_str().as_ref()) => {
                    let mut known = lock(&self.system_stamps);
                    let stamp = || stamp_of_tree(&mount.host, self.cache.root());
                    (*known.entry(mount.host.clone()).or_insert_with(stamp))?
                }
                Backing::Tracked => stamp_of_tree(&mount.host, self.cache.root())?,
            };
            stamps.insert(&mount.path, stamp);
        }
        let parts = stamps.iter().flat_map(|(path, stamp)| [path.as_bytes(), stamp.as_ref()]);
        Some(Digest::of_parts(parts))
    }

    /// Runs a command of one of the project's hooks, which is never cached.
    pub fn run_hook(
        &self,
        job: &Job,
        recurrence: Recurrence,
        listener: Listener,
    ) -> Result<Finished> {
        if recurrence == Recurrence::Always && !self.observes_every_hook {
            return self.unobserved(job, listener);
        }
        self.watched(job, listener, |observer| self.list_paths_of(observer))
    }

    /// Runs a command whose answer goes into the record, so that a rebuild needs none of its files.
    pub fn ask(&self, job: &Job, recurrence: Recurrence) -> Result<Finished> {
        match recurrence {
            Recurrence::Always => self.unobserved(job, &|_, _| {}),
            Recurrence::WhenChanged => self.watched(job, &|_, _| {}, |_| {}),
        }
    }

    /// Runs a command so that the tracker learns what it used, or that this is unknown.
    fn watched(
        &self,
        job: &Job,
        listener: Listener,
        inspect: impl FnOnce(&Observer),
    ) -> Result<Finished> {
        if !self.can_trace(StepKind::Hook)? {
            self.disk.inputs.lose_track(&shell::join(&job.command));
            return self.unobserved(job, listener);
        }
        self.observed(job, listener, |observer| {
            inspect(&observer);
            observer.report(&shell::join(&job.command), &self.disk.inputs);
        })
    }

    fn list_paths_of(&self, observer: &Observer) {
        if let Some(used_paths) = &self.used_paths {
            lock(used_paths).extend(observer.paths().cloned());
        }
    }

    fn unobserved(&self, job: &Job, listener: Listener) -> Result<Finished> {
        self.ui.detail(&shell::join(&job.command));
        self.launcher.run(&self.disk.layout, job, listener)
    }

    fn observed(
        &self,
        job: &Job,
        listener: Listener,
        conclude: impl FnOnce(Observer),
    ) -> Result<Finished> {
        self.ui.detail(&shell::join(&job.command));
        let view = self.launcher.view(job, &self.disk);
        let mut observer = Observer::new(&view);
        let tracer = &mut |event: os::process::Event| observer.note(event);
        let finished = self.launcher.run_traced(&self.disk.layout, job, Some(tracer), listener)?;
        conclude(observer);
        Ok(finished)
    }
}

/// One run of a cached step. Commands that start through it are observed.
pub struct Attempt<'a> {
    runner: &'a Runner<'a>,
    dir: PathBuf,
    is_traced: bool,
    pub findings: Arc<Findings>,
}

impl Attempt<'_> {
    /// The folder of the host that the step sees as its own.
    pub fn step_folder(&self) -> PathBuf {
        self.dir.join("step")
    }

    /// Runs a command with a `/tmp` that it shares only with the step's other commands.
    pub fn launch(&self, job: &Job, listener: Listener) -> Result<Finished> {
        let temporary = self.dir.join("tmp");
        std::fs::create_dir_all(&temporary).writing(&temporary)?;
        let mut job = job.clone();
        job.mounts.push(Mount::temporary(temporary));
        if !self.is_traced {
            return self.runner.unobserved(&job, listener);
        }
        self.runner.observed(&job, listener, |observer| {
            self.runner.list_paths_of(&observer);
            match observer.into_facts(&self.runner.disk.inputs) {
                Some(facts) => self.findings.add(facts),
                None => self.findings.give_up(),
            }
        })
    }

    /// Runs a command that also sees the step's folder.
    pub fn launch_in_step_folder(&self, job: &Job) -> Result<Finished> {
        let step = self.step_folder();
        let out = self.step_folder().join("out");
        std::fs::create_dir_all(&out).writing(&out)?;
        let mut job = job.clone();
        job.mounts.push(Mount::new(STEP, step, Backing::Derived).writable());
        self.launch(&job, &|_, _| {})
    }

    /// Moves the files in the step's output folder to the store.
    pub fn take_outputs(&self) -> Result<Outputs> {
        let out = self.step_folder().join("out");
        let store = &self.runner.store;
        let mut outputs = Snapshot::default().changes(&out, |file| store.move_in(file))?;
        outputs.retain(|_, content| matches!(content, Content::File { .. }));
        Ok(outputs)
    }
}
