//! Turns an invocation from the plan into a job, and runs it through the cache.

use super::super::goal::{CachedStep, ConfiguredBuild};
use super::super::journal::{Rank, StepNote};
use super::super::messages;
use super::labels::labels;
use super::{archive_headers, failure};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result};
use crate::exec::store::{Content, Outputs, Product};
use crate::exec::{Attempt, Backing, Done, Fact, Job, Key, Mount};
use crate::files;
use crate::hash::Digest;
use crate::inputs::Kind;
use crate::layout::{self, STEP, STEP_IN, STEP_OUT, SandboxPath};
use crate::parallel::lock;
use crate::plan::commands::SIDE_FILES;
use crate::plan::commands::libraries::{self, LibraryFlags};
use crate::plan::packages::graph::Member;
use crate::plan::packages::placement::{flag_paths, place_absolute, toolchain_path};
use crate::plan::steps::{Argument, Invocation, Standing, StepGraph, StepId, StepKind};
use std::collections::HashSet;
use std::path::Path;
use std::sync::{Mutex, OnceLock};

/// Longer command lines go through a file; Windows takes 32,767 characters.
const LONGEST_COMMAND: usize = 30_000;

/// Files by their path in a step's input folder.
type StagedFiles = Vec<(String, Digest)>;

/// The invocations of one graph, with the products of those that have ended.
pub struct ToolSteps<'a> {
    build: &'a ConfiguredBuild<'a>,
    graph: &'a StepGraph,
    products: Vec<OnceLock<Product>>,
    /// The lines that tentative steps have printed. Parts that import one module repeat its messages.
    lines_shown: Mutex<HashSet<String>>,
}

impl<'a> ToolSteps<'a> {
    pub fn new(build: &'a ConfiguredBuild<'a>, graph: &'a StepGraph) -> Self {
        let products = graph.iter().map(|_| OnceLock::new()).collect();
        Self { build, graph, products, lines_shown: Mutex::default() }
    }

    /// What an earlier step wrote.
    pub fn outputs_of(&self, id: StepId) -> Outputs {
        self.products[id.index()].get().map(|product| product.outputs.clone()).unwrap_or_default()
    }

    /// Runs the step `id`, which works on the target of `member`, if its standing calls for that.
    pub fn run(&self, id: StepId, invocation: &Invocation, member: &Member) -> Result<()> {
        let product_of = |step: StepId| self.products[step.index()].get();
        match invocation.standing {
            Standing::Required => self.perform(id, invocation, member),
            Standing::Tentative => {
                let has_inputs = invocation.staged.iter().all(|own| product_of(own.from).is_some());
                if has_inputs && let Err(error) = self.perform(id, invocation, member) {
                    self.build.session.ui.detail(&error.to_string());
                }
                Ok(())
            }
            Standing::FallbackFor(attempt) => {
                let Some(product) = product_of(attempt) else {
                    return self.perform(id, invocation, member);
                };
                if self.graph.output_of(id) == self.graph.output_of(attempt) {
                    self.products[id.index()].get_or_init(|| product.clone());
                }
                Ok(())
            }
        }
    }

    /// Takes a step's result from the cache, or runs it, and keeps its product for later steps.
    fn perform(&self, id: StepId, invocation: &Invocation, member: &Member) -> Result<()> {
        let sources = self.sources(invocation);
        let staged = self.staged_files(invocation);
        let job = self.job(invocation, &sources, &staged);
        let source_digests = self.digests(&sources);
        let mut key = Key::default();
        for (path, digest) in &source_digests {
            key.set(path, digest);
        }
        for (name, digest) in &staged {
            key.set(name, digest);
        }
        if invocation.clears_archive_headers {
            key.set("the archive's headers", "cleared");
        }
        let (name, status) = labels(invocation, member);
        let step = CachedStep { kind: invocation.kind, name, status, job, key };
        if step.kind == StepKind::PkgConfig {
            let answer = self.ask_pkg_config(&step)?;
            self.place_libraries(&answer);
            self.products[id.index()].get_or_init(|| answer);
            return Ok(());
        }
        let done = self
            .build
            .cached(&step, |attempt| self.run_compiler(&step, invocation, &staged, attempt))?;
        // The warnings of a vendored package are not the user's to mend, so they are shown once.
        if done.ran || !member.vendored || step.kind == StepKind::Link {
            self.show(&self.without_repeats(&done.product.messages, invocation.standing));
        }
        self.note(id, step, &done, source_digests);
        self.products[id.index()].get_or_init(|| done.product);
        Ok(())
    }

    fn sources(&self, invocation: &Invocation) -> Vec<SandboxPath> {
        let disk = &self.build.session.disk;
        invocation.sources.iter().flat_map(|path| disk.named_files(path)).collect()
    }

    /// The digests of those files that can change. The others are covered by their package's digest.
    fn digests(&self, files: &[SandboxPath]) -> Vec<(SandboxPath, Digest)> {
        let disk = &self.build.session.disk;
        let volatile = files.iter().filter(|file| disk.layout.is_volatile(file));
        volatile.filter_map(|file| Some((file.clone(), disk.digest(file)?))).collect()
    }

    fn job(&self, invocation: &Invocation, sources: &[SandboxPath], staged: &StagedFiles) -> Job {
        let session = self.build.session;
        let toolchain = self.build.toolchain();
        let disk = &session.disk;
        let existing = invocation.visible.iter().filter(|path| disk.kind(path) != Kind::Absent);
        let shown: Vec<_> = existing.chain(sources).collect();
        for path in &shown {
            disk.expose(path);
        }
        for dir in &invocation.searched {
            disk.expose_below(dir);
        }
        let command =
            invocation.command.iter().flat_map(|argument| self.words(argument, staged)).collect();
        let mut job = Job::new(command, session.environment(), invocation.cwd.clone());
        job.environment.extend(invocation.environment.clone());
        job.mounts = session.mounts_for(shown.into_iter().chain(&invocation.searched));

        let is_compiler = invocation.command.first() == Some(&Argument::Compiler);
        if is_compiler && toolchain.maps_paths && !session.runner.launcher.is_sandboxed() {
            let map = |host: &Path, path| toolchain.dialect.map_path(&host.to_string_lossy(), path);
            job.verbatim = job.mounts.iter().map(|mount| map(&mount.host, &mount.path)).collect();
            job.verbatim.push(map(&disk.layout.host(&invocation.cwd), &invocation.cwd));
        }
        job
    }

    /// The words that an argument stands for, now that the steps before this one have ended.
    fn words(&self, argument: &Argument, staged: &StagedFiles) -> Vec<String> {
        let toolchain = self.build.toolchain();
        match argument {
            Argument::Text(text) => vec![text.clone()],
            Argument::Compiler => vec![toolchain_path(toolchain, &toolchain.program)],
            Argument::StagedFiles => {
                staged.iter().map(|(name, _)| layout::join(STEP_IN, name)).collect()
            }
            Argument::PreprocessorFlags(id) => {
                self.library_flags(*id).cflags.iter().map(|flag| format!("-P{flag}")).collect()
            }
            Argument::LinkerFlags(id) => {
                let flags = self.library_flags(*id).lflags;
                flags.iter().flat_map(|flag| toolchain.dialect.to_linker(flag)).collect()
            }
            Argument::DriverFlags(id) => self.library_flags(*id).dflags,
        }
    }

    fn library_flags(&self, id: StepId) -> LibraryFlags {
        let answer = self.products[id.index()].get();
        answer.map(|answer| libraries::parse(&answer.messages)).unwrap_or_default()
    }

    /// Lets later steps see the folders that pkg-config named.
    fn place_libraries(&self, answer: &Product) {
        let flags = libraries::parse(&answer.messages);
        if flags.lacks_pkg_config {
            let message = "pkg-config was not found, so each name in `libs` is linked as -lNAME";
            let help =
                "install pkg-config, or pass `--env PATH` if it is outside the system's folders";
            self.build.session.ui.warn(Diagnostic::new(message).help(help));
        }
        for path in flags.lflags.iter().chain(&flags.cflags).flat_map(|flag| flag_paths(flag)) {
            place_absolute(&self.build.session.disk, path.as_ref());
        }
    }

    fn staged_files(&self, invocation: &Invocation) -> StagedFiles {
        let mut files = StagedFiles::new();
        for staged in &invocation.staged {
            let outputs = self.outputs_of(staged.from);
            for name in staged.selection.among(outputs.keys()) {
                if let Content::File { digest, .. } = outputs[name] {
                    files.push((layout::join(&staged.folder, name), digest));
                }
            }
        }
        files.sort();
        files
    }

    /// A bundle that carries its toolchain holds pkg-config's answers in place of that program.
    fn ask_pkg_config(&self, step: &CachedStep) -> Result<Product> {
        let session = self.build.session;
        let names = libraries::names_in(&step.job.command);
        let given = session.request.audit.as_ref().and_then(|audit| audit.pkg_config.get(&names));
        let answer = match given {
            Some(given) => Product { messages: given.clone(), ..Product::default() },
            None => self.build.cached(step, |attempt| run_pkg_config(step, attempt))?.product,
        };
        session.journal.add_pkg_config_answer(names, answer.messages.clone());
        Ok(answer)
    }

    fn run_compiler(
        &self,
        step: &CachedStep,
        invocation: &Invocation,
        staged: &StagedFiles,
        attempt: &Attempt,
    ) -> Result<Product> {
        let session = self.build.session;
        let folder = attempt.step_folder();
        let in_step_folder = |top: &str, name: &str| {
            let path = SandboxPath::new(top).join(name);
            if !layout::is_within(&path, top) {
                let message = format!("cannot {}: `{name}` is not a file's name", step.name);
                let help = "put the folder in targetPath, not in targetName";
                return Err(Error::input(message).help(help));
            }
            Ok(layout::below(&folder, &path[STEP.len()..]))
        };
        for (name, digest) in staged {
            session.runner.store.stage(*digest, &in_step_folder(STEP_IN, name)?)?;
        }
        let side_files = invocation.side_files.iter().map(|file| format!("{SIDE_FILES}{file}"));
        for name in side_files.chain(invocation.output.clone()) {
            let output = in_step_folder(STEP_OUT, &name)?;
            std::fs::create_dir_all(output.parent().unwrap_or(&folder)).writing(&output)?;
        }
        let job = self.within_length_limit(step.job.clone(), invocation, &folder)?;
        let finished = attempt.launch_in_step_folder(&job)?;
        let messages = finished.printed();
        if finished.code != 0 {
            // The fallback for a tentative step will print the errors, if they are the user's.
            if invocation.standing == Standing::Tentative {
                session.ui.detail(messages.trim_end());
            } else {
                self.show(&messages);
            }
            return Err(failure::compiler_failed(session, step, finished.code));
        }
        if let Some(library) =
            invocation.output.as_ref().filter(|_| invocation.clears_archive_headers)
        {
            archive_headers::clear(&in_step_folder(STEP_OUT, library)?)?;
        }
        let outputs = attempt.take_outputs()?;
        let is_object = |name: &String| name.ends_with(".o") || name.ends_with(".obj");
        if invocation.kind == StepKind::CompilePart && !outputs.keys().all(is_object) {
            return Err(Error::failed("a flag asks for a file that describes the whole target"));
        }
        Ok(Product { outputs, messages })
    }

    /// Moves the arguments of a long command to a file in the step's folder.
    fn within_length_limit(
        &self,
        mut job: Job,
        invocation: &Invocation,
        folder: &Path,
    ) -> Result<Job> {
        let session = self.build.session;
        let mut arguments: Vec<_> = job.command.iter().skip(1).cloned().collect();
        let mut length: usize = job.command.iter().map(String::len).sum();
        if !session.runner.launcher.is_sandboxed() {
            let mut placed = job.clone();
            placed.mounts.push(Mount::new(STEP, folder, Backing::Derived));
            for argument in &mut arguments {
                *argument = placed.for_host(session.layout(), argument);
            }
            // Windows also counts the space and the quotes around each argument.
            length = arguments.iter().chain(&job.verbatim).map(|word| word.len() + 3).sum();
        }
        if length <= LONGEST_COMMAND || invocation.command.first() != Some(&Argument::Compiler) {
            return Ok(job);
        }
        job.command.truncate(1);
        let dialect = self.build.toolchain().dialect;
        let lines: String = arguments.iter().map(|argument| dialect.quote(argument)).collect();
        files::write(&folder.join("arguments"), lines)?;
        job.command.push(format!("@{STEP}/arguments"));
        Ok(job)
    }

    /// A step's messages, less the lines that the tentative steps before it printed.
    fn without_repeats(&self, messages: &str, standing: Standing) -> String {
        if standing == Standing::Required {
            return messages.to_owned();
        }
        let mut shown = lock(&self.lines_shown);
        let new: Vec<_> =
            messages.split_inclusive('\n').filter(|line| !shown.contains(*line)).collect();
        shown.extend(new.iter().map(|line| line.to_string()));
        new.concat()
    }

    fn show(&self, printed: &str) {
        let ConfiguredBuild { session, goal, .. } = self.build;
        let printed =
            printed.replace(&format!("{STEP_IN}/"), "").replace(&format!("{STEP_OUT}/"), "");
        session.ui.relay(&messages::output_for_user(session.layout(), &printed, &goal.cwd));
    }

    /// Enters a step in the journal, with the files that it was given and those that it read.
    fn note(
        &self,
        id: StepId,
        step: CachedStep,
        done: &Done,
        mut read: Vec<(SandboxPath, Digest)>,
    ) {
        let session = self.build.session;
        if self.build.goal.caller.is_some() {
            return;
        }
        for (path, fact) in &done.facts {
            let Fact::Content { digest: Some(digest), .. } = fact else { continue };
            if session.runner.launcher.is_sandboxed() {
                read.push((path.clone(), *digest));
            } else {
                read.push((session.layout().sandbox_path(path.as_str().as_ref()), *digest));
            }
        }
        session.journal.add_read(read, step.kind);
        session.journal.add_step(StepNote {
            rank: Rank::Planned(id),
            kind: step.kind,
            name: step.name,
            command: step.job.command,
            outputs: done.product.outputs.clone(),
            in_project: false,
            ran: done.ran,
        });
    }
}

fn run_pkg_config(step: &CachedStep, attempt: &Attempt) -> Result<Product> {
    let finished = attempt.launch(&step.job, &|_, _| {})?;
    if finished.code != 0 {
        let said = String::from_utf8_lossy(&finished.stderr);
        return Err(Error::failed(format!("pkg-config failed: {}", said.trim())));
    }
    let messages = String::from_utf8_lossy(&finished.stdout).into_owned();
    Ok(Product { messages, ..Product::default() })
}
