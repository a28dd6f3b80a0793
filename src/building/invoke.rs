//! What compiling and linking share: a step that runs the compiler and sees only its inputs.

use super::goal::Maker;
use super::step::Step;
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::facts::{Fact, Facts};
use crate::exec::launcher::{Finished, Job, Mount};
use crate::exec::lock;
use crate::exec::store::{self, Product};
use crate::plan::commands::{Commands, Invocation, SIDE_FILES};
use crate::plan::disk::{Kind, Wanted};
use crate::plan::layout::{self, STEP, STEP_IN, STEP_OUT};
use crate::plan::placement::{flag_paths, toolchain_path};
use crate::plan::{Target, glob};
use crate::recipe::Key;
use crate::{files, os};
use std::path::Path;

/// Longer command lines go through a file; Windows takes 32,767 characters.
const LONGEST_COMMAND: usize = 30_000;

/// The seen paths that a step is known to use before it runs.
#[derive(Default)]
pub struct Inputs {
    pub files: Vec<String>,
    pub folders: Vec<String>,
}

impl Maker<'_> {
    pub fn commands<'c>(&'c self, target: &'c Target) -> Commands<'c> {
        Commands { toolchain: self.toolchain(), settings: &target.settings, cwd: &self.goal.cwd }
    }

    /// A target's own folders and `extraDependencyFiles`, with `files` and whatever `flags` name.
    pub fn inputs<'p>(
        &self,
        target: &Target,
        invocation: &Invocation,
        files: impl Iterator<Item = &'p str>,
        flags: impl Iterator<Item = &'p String>,
    ) -> Inputs {
        let disk = self.session.disk();
        let packages = std::iter::once(&target.member).chain(&target.embedded);
        let mut inputs = Inputs {
            files: files.map(str::to_owned).collect(),
            folders: packages.map(|&index| self.project.graph.members[index].dir.clone()).collect(),
        };
        for path in target.settings.get(Key::ExtraDependencyFiles) {
            inputs.files.extend(match disk.kind(path) {
                Kind::Folder => disk.files(path, Wanted::All),
                Kind::Absent if glob::is_pattern(path) => self.project.matching(path),
                _ => vec![path.to_owned()],
            });
        }
        let named =
            flags.flat_map(|flag| flag_paths(flag)).map(|word| layout::join(&self.goal.cwd, word));
        for path in named.filter(|path| !invocation.side_files.contains(path)) {
            match disk.kind(&path) {
                Kind::File => inputs.files.push(path),
                Kind::Folder => inputs.folders.push(path),
                Kind::Absent => {}
            }
        }
        inputs.files.iter().chain(&inputs.folders).for_each(|path| disk.expose(path));
        inputs
    }

    /// The parts of a key that stand for the content of a step's known files.
    pub fn key_of(&self, inputs: &Inputs) -> store::Key {
        self.read_facts(&inputs.files)
            .into_iter()
            .map(|(path, fact)| (path, format!("{fact:?}")))
            .collect()
    }

    pub fn compiler_job(&self, target: &Target, invocation: &Invocation, inputs: &Inputs) -> Job {
        let (session, toolchain, cwd) = (self.session, self.toolchain(), &self.goal.cwd);
        let mut job = Job {
            command: vec![toolchain_path(toolchain, &toolchain.program)],
            environment: session.environment(),
            cwd: cwd.clone(),
            mounts: session
                .mounts_for(inputs.files.iter().chain(&inputs.folders).map(String::as_str)),
            ..Job::default()
        };
        job.command.extend(invocation.arguments.iter().cloned());
        job.environment
            .extend(target.settings.environment(&[Key::Environments, Key::BuildEnvironments]));
        if toolchain.maps_paths && !session.launcher.is_sandboxed() {
            let map = |mount: &Mount| {
                toolchain.dialect.map_path(&mount.host.to_string_lossy(), &mount.seen)
            };
            job.verbatim = job.mounts.iter().map(map).collect();
            job.verbatim.push(map(&Mount::new(cwd, session.layout().host(cwd), false)));
        }
        job
    }

    /// Runs the compiler with `dir` as its step folder.
    pub fn invoke(
        &self,
        step: &Step,
        invocation: &Invocation,
        dir: &Path,
    ) -> Result<(Finished, Product)> {
        let side_files = invocation.side_files.iter().map(|file| format!("{SIDE_FILES}{file}"));
        for output in side_files.chain(invocation.output.clone()) {
            if !layout::is_within(&layout::join(STEP_OUT, &output), STEP_OUT) {
                let message = format!("cannot {}: `{output}` is not a file's name", step.name);
                return Err(
                    Error::input(message).help("put the folder in targetPath, not in targetName")
                );
            }
            let output = dir.join("out").join(output);
            std::fs::create_dir_all(output.parent().unwrap_or(dir)).writing(&output)?;
        }
        let mut job = step.job.clone();
        if job.command.iter().map(String::len).sum::<usize>() > LONGEST_COMMAND {
            let arguments = job.command.split_off(1);
            files::write(&dir.join("arguments"), self.argument_file(arguments, dir))?;
            job.command.push(format!("@{STEP}/arguments"));
        }
        self.session.launch_in(&job, dir)
    }

    fn argument_file(&self, mut arguments: Vec<String>, dir: &Path) -> String {
        if !self.session.launcher.is_sandboxed() {
            let placed = Job { mounts: vec![Mount::new(STEP, dir, true)], ..Job::default() };
            arguments
                .iter_mut()
                .for_each(|argument| *argument = placed.for_host(self.session.layout(), argument));
        }
        arguments.iter().map(|argument| self.toolchain().dialect.quote(argument)).collect()
    }

    /// Shows a failed step's messages, and fails.
    pub fn check(&self, step: &Step, finished: &Finished, messages: &str) -> Result<()> {
        if finished.code == 0 {
            return Ok(());
        }
        self.show(messages);
        let error = Error::failed(format!(
            "cannot {}: the compiler ended with status {}",
            step.name, finished.code
        ));
        Err(match (finished.code, self.misread_path(&step.job)) {
            (137, _) => error.help("it was killed, which a lack of memory can cause; try -j1"),
            (_, Some((path, character))) => error.help(format!(
                "compilers misread the `{character}` in {}; build in the sandbox, or use a folder without it",
                path.display()
            )),
            _ => error,
        })
    }

    /// Import paths are lists with quotes, and llvm-ar takes `%` for a random digit.
    fn misread_path<'j>(&'j self, job: &'j Job) -> Option<(&'j Path, char)> {
        if self.session.launcher.is_sandboxed() {
            return None;
        }
        let find = |path: &'j Path, special: &str| {
            let is_special = |c: &char| special.contains(*c) || os::PATH_SEPARATOR.contains(*c);
            Some((path, path.to_string_lossy().chars().find(is_special)?))
        };
        let others = job.mounts.iter().filter(|mount| mount.seen != job.cwd);
        let mut others = others.filter_map(|mount| find(&mount.host, "\""));
        find(self.session.cache.root(), "\"%").or_else(|| others.next())
    }

    pub fn show(&self, messages: &str) {
        let messages =
            messages.replace(&format!("{STEP_IN}/"), "").replace(&format!("{STEP_OUT}/"), "");
        self.session.ui.relay(&self.session.messages_for_user(&messages, &self.goal.cwd));
    }

    /// The seen path for one that a compiler or a linker printed.
    pub fn seen_by_step(&self, printed: &str) -> String {
        self.session.layout().resolve(&self.goal.cwd, printed)
    }

    /// The hashes of those paths that the key does not already fix.
    pub fn read_facts(&self, paths: &[String]) -> Facts {
        let session = self.session;
        let is_own = |path: &str| {
            layout::is_within(path, STEP) || Path::new(path).starts_with(session.scratch.dir())
        };
        let volatile =
            paths.iter().filter(|path| !is_own(path) && session.disk().is_volatile(path));
        volatile.map(|path| (path.clone(), session.witness.read(path))).collect()
    }

    /// The fact that nothing is there, for those places of which it is true.
    pub fn absences(&self, places: impl IntoIterator<Item = String>) -> Facts {
        let witness = &self.session.witness;
        let is_empty = |place: &String| {
            witness.disk.is_volatile(place) && witness.probe(place) == Fact::Absent
        };
        places.into_iter().filter(is_empty).map(|place| (place, Fact::Absent)).collect()
    }

    /// Enters what a step read in the journal.
    pub fn note_read(&self, facts: &Facts, linked: bool) {
        if self.goal.caller.is_some() {
            return;
        }
        let mut journal = lock(&self.session.journal);
        for (path, fact) in facts {
            if let Fact::Content(hash) = fact {
                journal.read.insert(path.clone(), hash.clone());
                journal.linked.extend(linked.then(|| path.clone()));
            }
        }
    }
}
