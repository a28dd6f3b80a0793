//! `reproduce BUNDLE`. Nothing in a bundle is trusted: its build runs in the sandbox, and writes
//! only in the folder that it was unpacked in.

use super::format::{MANIFEST, RECORD, RULES, SOURCES, STEPS, SYSTEM, TOP};
use super::inputs;
use super::manifest::{self, Manifest, damaged};
use crate::archive::{self, Extract, Rules};
use crate::building::record::{Compiler, Statement};
use crate::building::{self, Audit, Carried, Choice, Request};
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, IoContext, Position, Result, shown};
use crate::exec::Variation;
use crate::plan::steps::{Conventions, StepGraph};
use crate::release::child::Order;
use crate::release::conditions::Conditions;
use crate::release::kept::keep_artifacts;
use crate::release::report::{InputPair, Report, abridged};
use crate::release::side::{Side, Step};
use crate::release::workspace::Workspace;
use crate::release::{compare, label};
use crate::toolchain::{Dialect, Toolchain};
use crate::ui::Ui;
use crate::{files, hash, os, toolchain};
use serde_json::json;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// The few things that the user may choose for a rebuild. The record decides the rest.
#[derive(Default)]
pub struct Options {
    /// A compiler to use in place of the one that the record names or the bundle carries.
    pub compiler: Option<String>,
    pub jobs: Option<usize>,
    /// Where to keep the rebuilt artifacts.
    pub output: Option<PathBuf>,
    /// Whether to do without the fixed address layout, to show that the bytes do not need it.
    pub random_addresses: bool,
}

/// Builds the bundle in `file`, and compares the artifacts with its record.
pub fn rebuild(file: &Path, options: &Options, cache: &Cache, ui: &dyn Ui) -> Result<Report> {
    let work = Workspace::new(cache)?;
    let bundle = Unpacked::open(file, work.path(TOP))?;
    let mut order = bundle.order(options, work.path("cache"))?;
    let request = Request { audit: Some(order.audit.clone()), ..order.request.clone() };
    let survey = building::survey(
        &request,
        &Cache::at(order.cache.clone()),
        &Unpacking { dir: &order.request.root, ui },
    )?;
    order.audit.steps = bundle.steps_for(&survey.toolchain);
    let system = order.audit.carried.as_ref().map(|carried| carried.system.as_path());
    let mut differing = inputs::toolchain(&bundle.record, &survey, system);
    warn("the toolchain differs from the record's, so the bytes may differ too", &differing, ui);
    let outside = inputs::outside(&bundle.manifest.outside);
    warn("the build read files that the bundle does not hold, and they differ here", &outside, ui);
    differing.extend(outside);

    let whose = if system.is_some() { "the bundle's" } else { "this machine's" };
    let compiler = &survey.toolchain.platform.compiler;
    let version = &survey.toolchain.version;
    ui.status("Rebuilding", &format!("{} with {whose} {compiler} {version}", survey.root.name));
    let built = order.run(&work.path("build"), &Conditions::FIRST, ui)?.map_err(|failure| {
        failure.report("the bundle does not build here", &bundle.dir, TOP.as_ref(), ui)
    })?;
    if let Some(carried) = &order.audit.steps {
        differing.extend(compare_steps(carried, &built.planned_steps, ui));
    }
    let rebuilt = Statement::parse(built.record.as_bytes()).map_err(Error::failed)?;
    differing.extend(inputs::read(&bundle.record, &rebuilt));
    if let Some(output) = &options.output {
        keep_artifacts(output, &[("", &built)])?;
    }
    let expected = bundle.expected();
    let mut actual = Side::of(&built);
    // The manifest lists only those of a hook's files that bear on the release.
    for (step, listed) in actual.steps.iter_mut().zip(&expected.steps) {
        step.outputs.retain(|path, _| listed.outputs.contains_key(path));
    }
    Ok(Report { inputs: differing, ..compare::report(&built.outcome, &expected, &actual) })
}

/// Warns if the steps that a bundle carries are not those that its recipes give.
fn compare_steps(carried: &StepGraph, planned: &StepGraph, ui: &dyn Ui) -> Option<InputPair> {
    let digest = |steps: &StepGraph| Some(hash::of_bytes(json!(steps).to_string()));
    let expected = digest(carried);
    let actual = digest(planned);
    if expected == actual {
        return None;
    }
    let message = "the bundle's steps are not those that its recipes give with this dubseal";
    ui.warn(Diagnostic::new(message).help(format!(
        "another dubseal may have made it; the steps that ran are in its {STEPS}, which you may want to read"
    )));
    Some(InputPair { kind: "steps".to_owned(), name: STEPS.to_owned(), expected, actual })
}

/// Tells of differing inputs before the build, which may take long or fail.
fn warn(message: &str, pairs: &[InputPair], ui: &dyn Ui) {
    if !pairs.is_empty() {
        let lines: Vec<_> = pairs.iter().map(InputPair::to_string).collect();
        ui.warn(Diagnostic::new(format!("{message}:\n  {}", abridged(&lines, "\n  "))));
    }
}

/// Shows warnings about a bundle's recipes by their place in the bundle, since the folder that it is
/// unpacked in is gone when the command ends.
struct Unpacking<'a> {
    dir: &'a Path,
    ui: &'a dyn Ui,
}

impl Ui for Unpacking<'_> {
    fn warn(&self, warning: Diagnostic) {
        let renamed =
            |position: Position| position.renamed(files::relative(self.dir, position.path()));
        let message = warning.message.replace(&format!("{}/", shown(self.dir)), "");
        self.ui.warn(Diagnostic { message, position: warning.position.map(renamed), ..warning });
    }

    fn status(&self, verb: &str, subject: &str) {
        self.ui.status(verb, subject);
    }

    fn detail(&self, text: &str) {
        self.ui.detail(text);
    }

    fn relay(&self, output: &str) {
        self.ui.relay(output);
    }

    fn progress(&self, job: &str, done: usize, total: usize) {
        self.ui.progress(job, done, total);
    }
}

/// A bundle in a folder, whose manifest and record have been checked.
struct Unpacked {
    dir: PathBuf,
    manifest: Manifest,
    record: Statement,
    /// A bundle of version 1 holds none.
    steps: Option<StepGraph>,
}

impl Unpacked {
    fn open(file: &Path, dir: PathBuf) -> Result<Self> {
        let archive = std::fs::File::open(file).reading(file)?;
        manifest::check_version(label::version_of(file).unwrap_or_default(), file)?;
        if let Err(cause) = archive::read(archive, TOP, &RULES, Extract::All(&dir)) {
            return match cause.kind() {
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Err(cause).writing(&dir),
                _ => Err(damaged(file, cause)),
            };
        }
        let read = |name| {
            std::fs::read(dir.join(name)).map_err(|_| damaged(file, format!("it has no {name}")))
        };
        let manifest = Manifest::parse(&read(MANIFEST)?, file)?;
        let invalid = |cause: &dyn std::fmt::Display| damaged(file, format!("{RECORD}: {cause}"));
        let record = Statement::parse(&read(RECORD)?).map_err(|cause| invalid(&cause))?;
        let asked = &record.predicate.build_definition.external_parameters;
        Rules::check_path(&asked.recipe).map_err(|cause| invalid(&cause))?;
        // The compiler is probed outside the sandbox, so it must be one that the user installed.
        if asked.compiler.contains(['/', '\\']) {
            return Err(invalid(&"the compiler must be a name, not a path"));
        }
        if record.subject.is_empty() {
            return Err(invalid(&"it names no artifact"));
        }
        if !dir.join(SOURCES).join(&manifest.project).join(&asked.recipe).is_file() {
            return Err(damaged(file, format!("it lacks the recipe {}", asked.recipe)));
        }
        let parse_steps = |text: Vec<u8>| {
            serde_json::from_slice(&text)
                .map_err(|cause| damaged(file, format!("{STEPS}: {cause}")))
        };
        let steps = (manifest.bundle_version > 1).then(|| parse_steps(read(STEPS)?)).transpose()?;
        Ok(Self { dir, manifest, record, steps })
    }

    /// The bundle's own steps, unless they were written for another compiler than this one.
    fn steps_for(&self, toolchain: &Toolchain) -> Option<StepGraph> {
        let definition = &self.record.predicate.build_definition;
        let dialect = Dialect::of(definition.external_parameters.compiler.as_ref());
        let is_same = dialect.is_ok_and(|dialect| dialect == toolchain.dialect)
            && definition.internal_parameters.compiler == Compiler::of(toolchain);
        self.steps.clone().filter(|_| is_same)
    }

    /// The build that the record asks for.
    fn order(&self, options: &Options, cache: PathBuf) -> Result<Order> {
        let definition = &self.record.predicate.build_definition;
        let asked = definition.external_parameters.clone();
        let root = self.dir.join(SOURCES).join(&self.manifest.project);
        let carried = if options.compiler.is_some() { None } else { self.carried()? };
        let compiler = match (&options.compiler, &carried) {
            (None, None) => Some(self.installed_compiler()?),
            (named, _) => named.clone(),
        };
        let request = Request {
            recipe: Some(root.join(asked.recipe)),
            root,
            package: Some(asked.package),
            choice: Choice {
                tests: asked.tests,
                build_type: Some(asked.build_type),
                configuration: asked.configuration,
                overrides: asked.override_configurations,
                versions: asked.versions,
                debug_versions: asked.debug_versions,
                deep: asked.deep,
                combined: asked.combined,
                main_file: asked.main_file,
            },
            compiler,
            arch: asked.arch,
            passed: asked.environment,
            sandboxed: true,
            epoch: Some(asked.source_date_epoch),
            ..Request::default()
        };
        if !os::process::HAS_SANDBOX {
            return Err(Error::failed(
                "rebuilding a bundle needs the sandbox, which only Linux has",
            ));
        }
        let git = Some(definition.internal_parameters.git.clone());
        let stored = self.manifest.toolchain.as_ref().filter(|_| carried.is_some());
        let random = Variation { random_addresses: true, ..Variation::default() };
        let audit = Audit {
            git,
            pkg_config: stored.map(|stored| stored.pkg_config.clone()).unwrap_or_default(),
            carried,
            confined: Some(self.dir.join(SOURCES)),
            conventions: match self.steps {
                Some(_) => Conventions::Current,
                None => Conventions::BundleVersion1,
            },
            variation: options.random_addresses.then_some(random),
            ..Audit::default()
        };
        Ok(Order { request, jobs: options.jobs, audit, cache })
    }

    /// The toolchain in the bundle, if it has one. It is an error if that cannot run here.
    fn carried(&self) -> Result<Option<Carried>> {
        let Some(stored) = &self.manifest.toolchain else { return Ok(None) };
        let here = std::env::consts::ARCH;
        if stored.machine != here {
            let message = format!(
                "the bundle's toolchain runs on {}, and this machine is {here}",
                stored.machine
            );
            return Err(Error::failed(message).help("pass --compiler to try one of this machine's"));
        }
        if !os::process::can_build_in(&self.dir, 0) {
            return Err(Error::failed(format!("programs may not run from {}", shown(&self.dir)))
                .help("set DUBSEAL_CACHE to a folder that is not mounted noexec"));
        }
        Ok(Some(Carried {
            system: self.dir.join(SYSTEM),
            toolchain: stored.target.toolchain(),
            native: stored.native.toolchain(),
        }))
    }

    /// The program that the record names, else the usual one of its kind.
    fn installed_compiler(&self) -> Result<String> {
        let definition = &self.record.predicate.build_definition;
        let recorded = &definition.internal_parameters.compiler;
        let usual = ["ldc", "gdc", "dmd"].into_iter().find(|usual| *usual == recorded.name);
        let mut names = [definition.external_parameters.compiler.as_str()].into_iter().chain(usual);
        let found = names.find(|name| !name.is_empty() && toolchain::find(Some(name)).is_ok());
        found.map(str::to_owned).ok_or_else(|| {
            Error::failed(format!(
                "the toolchain differs from the record's: it names {} {}, which is not on PATH",
                recorded.name, recorded.version
            ))
            .help("install it or pass --compiler; a bundle made --with-toolchain needs none")
        })
    }

    /// The recorded build, as one side of the comparison.
    fn expected(&self) -> Side {
        let subjects = self.record.subject.iter();
        let step = |step: &manifest::Step| Step {
            name: step.name.clone(),
            command: None,
            outputs: step.outputs.clone(),
        };
        Side {
            artifacts: subjects
                .map(|subject| (subject.name.clone(), subject.digest.sha256.clone()))
                .collect(),
            steps: self.manifest.steps.iter().map(step).collect(),
            objects: None,
        }
    }
}
