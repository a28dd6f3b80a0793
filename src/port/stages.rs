//! One port from start to end. It runs the stages over the targets, and gathers what they find.

use super::Options;
use super::compiler::{Compiled, Compiler, Target};
use super::mend::{Message, Rounds};
use super::project::recipes::Additions;
use super::project::workspace::{ChangedFile, Workspace};
use super::project::{stand_ins, tango, targets};
use super::report::{Report, Status};
use super::rewrite::cautions::{self, Caution};
use super::rewrite::{self, Dialect, Facts};
use super::source::Code;
use super::sources::Sources;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result};
use crate::dsss::CONF_NAME;
use crate::project::Package;
use crate::ui::{Silent, Ui};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// How often the targets are gone through, since mending one can unsettle another.
const MOST_PASSES: usize = 4;

/// A target, and how far it has got.
struct Progress {
    target: Target,
    /// Its sources and all that they import from the project.
    files: BTreeSet<PathBuf>,
    compiled_before: bool,
    errors: Vec<Message>,
    /// Why it does not build although it compiles.
    build_failure: Option<String>,
    /// The state of its files when it was last mended.
    mended_at: Option<u64>,
}

pub struct Port<'a> {
    workspace: &'a Workspace,
    options: &'a Options,
    ui: &'a dyn Ui,
    compiler: Compiler<'a>,
    targets: Vec<Progress>,
    sources: Sources,
    dialect: Dialect,
    cautions: Vec<(PathBuf, usize, &'static Caution)>,
    additions: Additions,
    /// Files of the workspace that were written, other than sources.
    written: BTreeSet<PathBuf>,
}

impl<'a> Port<'a> {
    /// Finds the targets, and which of them need porting.
    pub fn start(
        workspace: &'a Workspace,
        options: &'a Options,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        let compiler = Compiler::find(workspace.top(), options, cache, ui)?;
        let written = tango::patch(workspace.root(), cache, ui)?;
        let mut sources = Sources::default();
        let mut targets: Vec<Progress> = Vec::new();
        for target in targets::find(workspace.root(), &compiler, cache, ui)? {
            ui.status("Checking", &target.name);
            let files = sources.load(&target.sources, &target.import_paths, workspace.top())?;
            let mut dependencies =
                targets.iter().filter(|other| target.dependencies.contains(&other.target.name));
            let compiled_before = dependencies.all(|other| other.compiled_before)
                && !compiler.compile(&target)?.messages.iter().any(Message::is_error);
            targets.push(Progress {
                target,
                files,
                compiled_before,
                errors: Vec::new(),
                build_failure: None,
                mended_at: None,
            });
        }
        let is_owned = |path: &Path| {
            path.starts_with(workspace.root())
                || targets.iter().any(|one| one.target.sources.iter().any(|source| source == path))
        };
        sources.freeze(|path| {
            !is_owned(path)
                || targets.iter().any(|one| one.compiled_before && one.files.contains(path))
        });
        let additions = Additions::new(workspace.root())?;
        Ok(Self {
            workspace,
            options,
            ui,
            compiler,
            targets,
            sources,
            dialect: Dialect::D2,
            cautions: Vec::new(),
            additions,
            written,
        })
    }

    /// `ported` has the project's files that an earlier port has taken to D2.
    pub fn rewrite(&mut self, ported: &BTreeSet<PathBuf>) -> Result<()> {
        let all: Vec<_> = self.sources.iter().map(|(_, code)| code).collect();
        let facts = Facts::gather(&all);
        let open: Vec<_> =
            self.sources.iter().filter(|(path, _)| self.sources.may_change(path)).collect();
        let codes: Vec<_> = open.iter().map(|(_, code)| *code).collect();
        let guessed = || match ported.is_empty() {
            true => Dialect::of(&codes, self.workspace.root().join(CONF_NAME).is_file()),
            false => Dialect::D2,
        };
        self.dialect = self.options.dialect.unwrap_or_else(guessed);
        let paths: Vec<_> = open.iter().map(|(path, _)| path.to_path_buf()).collect();
        for (done, path) in paths.iter().enumerate() {
            self.ui.progress("Rewriting", done, paths.len());
            let Some((_, old)) = self.sources.get(path) else { continue };
            let is_ported = ported.contains(&self.workspace.original(path));
            let dialect = if is_ported { Dialect::D2 } else { self.dialect.for_file(old) };
            self.cautions.extend(
                cautions::find(old, dialect)
                    .into_iter()
                    .map(|(caution, line)| (path.clone(), line, caution)),
            );
            let (new, changes) =
                rewrite::rewrite(Code::new(old.text().to_owned()), dialect, &facts);
            if !changes.is_empty() {
                self.sources.replace(path, new)?;
            }
            changes.into_iter().for_each(|(rule, line)| self.sources.record(path, line, rule));
        }
        self.ui.progress("Rewriting", paths.len(), paths.len());
        Ok(())
    }

    pub fn mend(&mut self) -> Result<()> {
        let all_stand_ins = stand_ins::unpack_all(self.workspace)?;
        for progress in self.targets.iter_mut().filter(|progress| !progress.compiled_before) {
            let target = &mut progress.target;
            target
                .import_paths
                .extend([self.workspace.root().join(stand_ins::FOLDER), all_stand_ins.clone()]);
            // Tango's own settings defined this for every program.
            let tests_for_tango = |path: &PathBuf| {
                self.sources
                    .get(path)
                    .is_some_and(|(_, code)| code.find(&["version", "(", "Tango"]).next().is_some())
            };
            if target.dependencies.iter().any(|name| name == "tango")
                && !target.versions.iter().any(|name| name == "Tango")
                && progress.files.iter().any(tests_for_tango)
            {
                target.versions.push("Tango".to_owned());
                self.additions.version(&target.name, "Tango");
            }
        }
        let mut rounds = Rounds::default();
        for _ in 0..MOST_PASSES {
            for index in 0..self.targets.len() {
                let progress = &self.targets[index];
                if !progress.compiled_before
                    && progress.mended_at != Some(self.sources.fingerprint(&progress.files))
                {
                    self.mend_target(index, &mut rounds)?;
                }
            }
        }
        self.update_project()
    }

    fn mend_target(&mut self, index: usize, rounds: &mut Rounds) -> Result<()> {
        self.ui.status("Porting", &self.targets[index].target.name);
        if self.targets[index].target.sources.iter().any(|path| !path.exists()) {
            // Hooks write the missing files, and run before the compiler gets to fail.
            self.update_project()?;
            let _ = self.build_target(&self.targets[index].target.name, &Silent);
        }
        let listed: BTreeSet<_> = self
            .targets
            .iter()
            .filter(|other| self.targets[index].target.dependencies.contains(&other.target.name))
            .flat_map(|other| other.target.sources.clone())
            .collect();
        let progress = &mut self.targets[index];
        loop {
            let mut last = Compiled::default();
            let mut compile = || {
                last = self.compiler.compile(&progress.target)?;
                Ok(last.messages.clone())
            };
            progress.errors =
                rounds.run(&mut self.sources, &progress.target.import_paths, &mut compile)?;
            progress.errors.retain(Message::is_error);
            // Code that a rule has switched on can import files that the recipe does not list.
            let mut unlisted: BTreeSet<_> = last
                .read
                .iter()
                .filter_map(|path| self.sources.get(path))
                .map(|(path, _)| path.to_owned())
                .collect();
            let own: BTreeSet<_> = progress
                .target
                .sources
                .iter()
                .filter_map(|path| path.canonicalize().ok())
                .collect();
            unlisted.retain(|path| {
                self.sources.may_change(path)
                    && !listed.contains(path)
                    && !own.contains(path)
                    && path.extension().is_some_and(|ending| ending == "d")
            });
            if unlisted.is_empty() || !progress.target.is_program || !progress.errors.is_empty() {
                break;
            }
            for path in unlisted {
                self.additions.source_file(&progress.target.name, &path);
                progress.target.sources.push(path);
            }
        }
        progress.mended_at = Some(self.sources.fingerprint(&progress.files));
        Ok(())
    }

    /// Puts the stand-ins that are used into the project, and brings its recipes in step.
    fn update_project(&mut self) -> Result<()> {
        for progress in self.targets.iter().filter(|progress| !progress.compiled_before) {
            let files = progress.files.iter().filter_map(|path| self.sources.get(path));
            let imported =
                files.flat_map(|(_, code)| super::sources::imported_names(code)).collect();
            self.written.extend(stand_ins::provide(
                self.workspace.root(),
                &progress.target,
                imported,
                &mut self.additions,
            )?);
        }
        self.written.extend(self.additions.write()?);
        Ok(())
    }

    pub fn build(&mut self) -> Result<()> {
        for name in self.additions.new_packages() {
            let warning = Diagnostic::new(format!("the recipe now depends on {name}"));
            self.ui.warn(warning.help("run `dubseal vendor`, then `dubseal port` again"));
        }
        for index in 0..self.targets.len() {
            let progress = &self.targets[index];
            let is_blocked = |other: &&Progress| {
                progress.target.dependencies.contains(&other.target.name)
                    && other.status() != Status::Builds
            };
            if !progress.errors.is_empty() {
                continue;
            }
            let failure = match self.targets.iter().find(is_blocked) {
                Some(blocked) => {
                    Some(format!("it needs {}, which does not build", blocked.target.name))
                }
                None => {
                    self.ui.status("Building", &progress.target.name);
                    let printed = Transcript::default();
                    let built = self.build_target(&progress.target.name, &printed);
                    built.err().map(|error| format!("{}{error}", printed.into_text()))
                }
            };
            self.targets[index].build_failure =
                failure.map(|text| self.workspace.in_original_terms(&text));
        }
        Ok(())
    }

    fn build_target(&self, name: &str, ui: &dyn Ui) -> Result<()> {
        let root = Package::load(self.workspace.root(), &Silent)?;
        root.members()
            .filter(|member| member.name == name)
            .try_for_each(|member| self.compiler.build(&root, member, ui))
    }

    pub fn written_files(&self) -> BTreeSet<PathBuf> {
        let sources = self.sources.changes().map(|(path, ..)| path.to_owned());
        sources.chain(self.written.iter().cloned()).collect()
    }

    pub fn report(&self, changed: &[ChangedFile]) -> Report {
        let mut report =
            Report::new(self.dialect, self.compiler.name(), self.options.writes, changed);
        let name = |path: &Path| crate::files::relative(self.workspace.root(), path);
        for (path, line, rule) in self.sources.changes() {
            report.add_change(name(path), line, rule);
        }
        for (path, line, caution) in &self.cautions {
            report.add_caution(name(path), *line, caution);
        }
        for progress in &self.targets {
            report.add_target(
                &progress.target.name,
                progress.status(),
                progress.compiled_before,
                progress.build_failure.clone(),
            );
            for error in &progress.errors {
                // An error inside a library's template is reported where the project uses that.
                let mut places = error
                    .location
                    .iter()
                    .chain(error.notes.iter().filter_map(|(place, _)| place.as_ref()));
                let own = places.find(|place| {
                    place.path.starts_with(self.workspace.top())
                        && self.sources.get(&place.path).is_some()
                });
                let place = own.or(error.location.as_ref()).map(|place| {
                    match place.path.starts_with(self.workspace.root()) || own.is_some() {
                        true => (name(&crate::files::normalize(&place.path)), place.line),
                        false => (place.path.display().to_string(), place.line),
                    }
                });
                report.add_problem(
                    &progress.target.name,
                    place,
                    self.workspace.in_original_terms(&error.full_text()),
                );
            }
        }
        report
    }
}

impl Progress {
    fn status(&self) -> Status {
        match (self.errors.is_empty(), &self.build_failure) {
            (true, None) => Status::Builds,
            (true, Some(_)) => Status::Compiles,
            (false, _) => Status::Fails,
        }
    }
}

/// Keeps what the children of a build print, in case it fails.
#[derive(Default)]
struct Transcript(Mutex<String>);

impl Transcript {
    fn into_text(self) -> String {
        let text = self.0.into_inner().unwrap_or_default();
        // Old libraries give many deprecations, which would bury the cause.
        let is_noise = |line: &&str| {
            [": Deprecation: ", ": Warning: ", "):    "].iter().any(|sign| line.contains(sign))
        };
        text.split_inclusive('\n').filter(|line| !is_noise(line)).collect()
    }
}

impl Ui for Transcript {
    fn warn(&self, _: Diagnostic) {}
    fn status(&self, _: &str, _: &str) {}
    fn detail(&self, _: &str) {}
    fn chatter(&self, _: &str) {}
    fn progress(&self, _: &str, _: usize, _: usize) {}

    fn relay(&self, output: &str) {
        if let Ok(mut text) = self.0.lock() {
            text.push_str(output);
        }
    }
}
