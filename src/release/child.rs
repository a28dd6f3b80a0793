//! An audited build in a process of its own, so that its whole environment can differ.
//!
//! The parent writes an `Order` to a file and starts `dubseal reproduce --carry-out`. The child builds,
//! and writes a `Built` beside the order. Both ends are the same program, so the form of those files
//! may change freely.

use super::conditions::Conditions;
use crate::building::{self, Audit, Audited, Journal, Outcome, Request};
use crate::cache::{Cache, read_checked, write_checked};
use crate::diagnostic::{Diagnostic, Error, ErrorKind, IoContext, Result};
use crate::exec::Surroundings;
use crate::os;
use crate::os::{process, signals::Cleanup};
use crate::plan::steps::StepGraph;
use crate::ui::Ui;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// What the child is to build.
#[derive(Serialize, Deserialize)]
pub struct Order {
    pub request: Request,
    /// A request is stored without its job count and its audit, so they travel beside it.
    pub jobs: Option<usize>,
    pub audit: Audit,
    pub cache: PathBuf,
}

/// What an audited build made and used.
#[derive(Serialize, Deserialize)]
pub struct Built {
    /// The folder of the project that was built.
    pub root: PathBuf,
    pub cache: PathBuf,
    pub outcome: Outcome,
    /// The text of its record.
    pub record: String,
    pub journal: Journal,
    /// The host's paths that it relied on.
    pub used: BTreeSet<PathBuf>,
    /// With `Audit::trace`, every path in the sandbox that a step used.
    pub accessed: Vec<String>,
    /// The steps that its recipes give.
    pub planned_steps: StepGraph,
    pub surroundings: Surroundings,
}

/// A build that did not succeed. Whether the user hears of it is for the caller to say.
#[derive(Default)]
pub struct Failure {
    kind: ErrorKind,
    printed: String,
}

impl Failure {
    /// Shows what the build printed, with the paths of `original` in place of its copy's.
    pub fn report(self, what: &str, copy: &Path, original: &Path, ui: &dyn Ui) -> Error {
        ui.relay(&self.printed.replace(&*copy.to_string_lossy(), &original.to_string_lossy()));
        Error { kind: self.kind, ..Error::failed(what) }
    }
}

impl Order {
    /// Starts the child and waits for it. `dir` is a folder for the order, the answer and the build's
    /// home. The outer error means that no build could be started.
    pub fn run(
        &self,
        dir: &Path,
        conditions: &Conditions,
        ui: &dyn Ui,
    ) -> Result<Result<Built, Failure>> {
        let order = dir.join("order");
        let home = dir.join(conditions.user);
        std::fs::create_dir_all(&home).writing(&home)?;
        write_checked(&order, self)?;
        let cannot = |cause| Error::failed(format!("cannot start dubseal for a build: {cause}"));
        let mut command = Command::new(std::env::current_exe().map_err(cannot)?);
        command.args(["reproduce", "--color", "never", "--carry-out"]).arg(&order);
        conditions.impose(&mut command, &home);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        let (mut child, _cleanup) = Cleanup::spawn(&mut command).map_err(cannot)?;
        let lines =
            child.stderr.take().into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n'));
        let mut printed = String::new();
        for line in lines.map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            if let Some((done, total)) = Forwarding::progress_in(&line) {
                ui.progress("Building", done, total);
                continue;
            }
            ui.detail(&line);
            printed.extend([&line, "\n"]);
        }
        // A build that failed has not reached the end of its bar.
        ui.progress("Building", 0, 0);
        let status = process::exit_code(child.wait().map_err(cannot)?);
        let built = (status == 0).then(|| read_checked(&answer_to(&order))).flatten();
        Ok(built.ok_or(Failure { kind: ErrorKind::of_exit_status(status), printed }))
    }
}

fn answer_to(order: &Path) -> PathBuf {
    order.with_file_name("answer")
}

/// Carries out the order in a file. This is what the child does.
pub fn carry_out(file: &Path, ui: &dyn Ui) -> Result<()> {
    let Order { request, jobs, audit, cache } =
        read_checked(file).ok_or_else(|| Error::input("--carry-out is for dubseal's own use"))?;
    let request = Request { jobs, audit: Some(audit), ..request };
    let cache = Cache::at(cache);
    let audited = building::build_audited(&request, &cache, &Forwarding(ui))?;
    write_checked(&answer_to(file), &Built::new(&audited, &cache)?)
}

/// Puts the child's progress among its messages, for the parent to show.
struct Forwarding<'a>(&'a dyn Ui);

impl Forwarding<'_> {
    const MARK: &'static str = "\0progress ";

    fn progress_in(line: &str) -> Option<(usize, usize)> {
        let (done, total) = line.strip_prefix(Self::MARK)?.split_once('/')?;
        done.parse().ok().zip(total.parse().ok())
    }
}

impl Ui for Forwarding<'_> {
    fn warn(&self, warning: Diagnostic) {
        self.0.warn(warning);
    }

    fn status(&self, verb: &str, subject: &str) {
        self.0.status(verb, subject);
    }

    fn detail(&self, text: &str) {
        self.0.detail(text);
    }

    fn relay(&self, output: &str) {
        self.0.relay(output);
    }

    fn chatter(&self, output: &str) {
        self.0.chatter(output);
    }

    fn progress(&self, _: &str, done: usize, total: usize) {
        self.0.relay(&format!("{}{done}/{total}", Self::MARK));
    }
}

impl Built {
    pub fn new(audited: &Audited, cache: &Cache) -> Result<Self> {
        let Audited { outcome, survey, .. } = audited;
        let record = std::fs::read_to_string(&outcome.record).reading(&outcome.record)?;
        let real = survey.used.iter().filter_map(|path| os::canonical(path).ok());
        // JSON can hold only the paths that are text.
        let used = real.chain(survey.used.iter().cloned()).filter(|path| path.to_str().is_some());
        Ok(Self {
            root: survey.root.dir.clone(),
            cache: cache.root().to_owned(),
            outcome: outcome.clone(),
            record,
            used: used.collect(),
            journal: audited.journal.clone(),
            accessed: audited.accessed.iter().map(ToString::to_string).collect(),
            planned_steps: audited.planned_steps.clone(),
            surroundings: audited.surroundings.clone(),
        })
    }

    /// Refuses a build that left no artifact, since any two such builds would be equal.
    pub fn require_artifacts(&self) -> Result<()> {
        if !self.outcome.artifacts.is_empty() {
            return Ok(());
        }
        let package = &self.outcome.package;
        Err(Error::failed(format!("the build of {package} leaves no artifact to compare"))
            .help("name a sub-package or a configuration that makes a program or a library"))
    }

    /// The files that the project's hooks wrote.
    pub fn written(&self) -> BTreeSet<PathBuf> {
        let hooks = self.journal.steps.iter().filter(|step| step.in_project);
        let names = hooks.flat_map(|step| step.outputs.keys());
        names.map(|name| crate::files::normalize(&self.root.join(name))).collect()
    }
}
