//! One port from start to end. It runs the stages over the targets, and gathers what they find.

use super::Options;
use super::compiler::Compiler;
use super::mend::{Message, Rounds};
use super::progress::Progress;
use super::project::originals::History;
use super::project::recipes::Additions;
use super::project::workspace::{ChangedFile, Workspace};
use super::project::{stand_ins, tango, targets};
use super::report::{Report, Status};
use super::rewrite::cautions::{self, Caution};
use super::rewrite::{self, Dialect, Facts};
use super::source::Code;
use super::sources::Sources;
use super::transcript::Transcript;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Result};
use crate::dsss::CONF_NAME;
use crate::files;
use crate::project::Package;
use crate::recipe::Key;
use crate::ui::{Silent, Ui};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// How often the targets are gone through, since mending one can unsettle another.
const MOST_PASSES: usize = 6;

/// The state of a port while its stages run.
pub struct Port<'a> {
    workspace: &'a Workspace,
    options: &'a Options,
    ui: &'a dyn Ui,
    compiler: Compiler<'a>,
    targets: Vec<Progress>,
    sources: Sources,
    dialect: Dialect,
    facts: Facts,
    /// The project's files that an earlier port has taken to D2.
    ported: BTreeSet<PathBuf>,
    /// Each with its file and line.
    cautions: Vec<(PathBuf, usize, &'static Caution)>,
    additions: Additions,
    /// Files of the workspace that were written, other than sources.
    written: BTreeSet<PathBuf>,
}

impl<'a> Port<'a> {
    /// Finds the targets, and which of them need porting.
    pub fn start(
        workspace: &'a Workspace,
        history: History,
        options: &'a Options,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        let root = workspace.root();
        let compiler = Compiler::find(workspace.top(), options, cache, ui)?;
        let written = tango::patch(root, cache, ui)?;
        let mut sources = Sources::default();
        let mut targets: Vec<Progress> = Vec::new();
        for target in targets::find(root, &compiler, cache, ui)? {
            ui.status("Checking", &target.name);
            let files = sources.load(&target.sources, &target.import_paths, workspace.top())?;
            let mut dependencies =
                targets.iter().filter(|other| target.dependencies.contains(&other.target.name));
            let compiles = dependencies.all(|other| other.is_left_alone)
                && !compiler.compile(&target)?.messages.iter().any(Message::is_error);
            targets.push(Progress::new(target, files, compiles));
        }
        let is_listed = |path: &Path| {
            targets.iter().any(|one| one.target.sources.iter().any(|source| source == path))
        };
        let is_left_alone =
            |path: &Path| targets.iter().any(|one| one.is_left_alone && one.files.contains(path));
        sources
            .set_frozen(|path| is_left_alone(path) || !(path.starts_with(root) || is_listed(path)));

        let all: Vec<_> = sources.iter().map(|(_, code)| code).collect();
        let open: Vec<_> = sources
            .iter()
            .filter(|(path, _)| sources.may_change(path))
            .map(|(_, code)| code)
            .collect();
        let dialect = match options.dialect.or(history.dialect) {
            Some(dialect) => dialect,
            None => Dialect::of(
                if open.is_empty() { &all } else { &open },
                root.join(CONF_NAME).is_file(),
            ),
        };
        let facts = Facts::gather(&all);
        let additions = Additions::new(root)?;
        Ok(Self {
            workspace,
            options,
            ui,
            compiler,
            targets,
            sources,
            dialect,
            facts,
            ported: history.ported,
            cautions: Vec::new(),
            additions,
            written,
        })
    }

    pub fn rewrite(&mut self) -> Result<()> {
        let paths: Vec<_> = self.sources.iter().map(|(path, _)| path.to_owned()).collect();
        for (done, path) in paths.iter().enumerate() {
            self.ui.progress("Rewriting", done, paths.len());
            self.rewrite_file(path)?;
        }
        self.ui.progress("Rewriting", paths.len(), paths.len());
        Ok(())
    }

    /// Of a file that is left alone, it only reports where D1 would have behaved differently.
    fn rewrite_file(&mut self, path: &Path) -> Result<()> {
        let Some((_, old)) = self.sources.get(path) else { return Ok(()) };
        let is_ported = self.ported.contains(&self.workspace.original(path));
        let dialect = if is_ported { Dialect::D2 } else { self.dialect.for_file(old) };
        let may_change = self.sources.may_change(path);
        if !may_change && (dialect == Dialect::D2 || !path.starts_with(self.workspace.root())) {
            return Ok(());
        }
        let mut found = cautions::find(old, dialect, &self.facts);
        let (new, changes) =
            rewrite::rewrite(Code::new(old.text().to_owned()), dialect, &self.facts);
        if !may_change {
            let lines: BTreeSet<_> =
                changes.iter().filter(|(rule, _)| rule.is_silent).map(|(_, line)| *line).collect();
            found.extend(lines.into_iter().map(|line| (&cautions::LEFT_ALONE, line)));
        } else if !changes.is_empty() {
            self.sources.replace(path, new)?;
            changes.into_iter().for_each(|(rule, line)| self.sources.record(path, line, rule));
        }
        self.cautions.retain(|(other, ..)| other != path);
        self.cautions
            .extend(found.into_iter().map(|(caution, line)| (path.to_owned(), line, caution)));
        Ok(())
    }

    pub fn mend(&mut self) -> Result<()> {
        let folders =
            [self.workspace.root().join(stand_ins::FOLDER), stand_ins::unpack_all(self.workspace)?];
        for progress in &mut self.targets {
            progress.target.import_paths.extend(folders.clone());
            if !progress.is_left_alone && progress.lacks_tango_version(&self.sources) {
                progress.target.versions.push("Tango".to_owned());
                self.additions.version(&progress.target.name, "Tango");
            }
        }
        self.mend_targets()?;
        self.port_templates()?;
        self.mark_ported_files()?;
        self.update_project()
    }

    /// Marks each changed file that a later port would take for D1 and rewrite again, if it had no
    /// record of this one. `this` in a struct would become `&&this`.
    fn mark_ported_files(&mut self) -> Result<()> {
        let changed: BTreeSet<_> =
            self.sources.changes().map(|(path, ..)| path.to_owned()).collect();
        for path in changed {
            let Some((_, code)) = self.sources.get(&path) else { continue };
            if self.dialect.for_file(code) == Dialect::D2 {
                continue;
            }
            let copy = Code::new(code.text().to_owned());
            let (_, further_changes) = rewrite::rewrite(copy, Dialect::D1, &self.facts);
            if !further_changes.is_empty() {
                let marked = rewrite::marked_as_ported(code);
                self.sources.replace(&path, marked)?;
            }
        }
        Ok(())
    }

    fn mend_targets(&mut self) -> Result<()> {
        let mut rounds = Rounds::default();
        for _ in 0..MOST_PASSES {
            for index in 0..self.targets.len() {
                if self.targets[index].needs_mending(&self.sources) {
                    self.mend_target(index, &mut rounds)?;
                }
            }
        }
        Ok(())
    }

    fn mend_target(&mut self, index: usize, rounds: &mut Rounds) -> Result<()> {
        let name = self.targets[index].target.name.clone();
        self.ui.status("Porting", &name);
        if self.targets[index].target.sources.iter().any(|path| !path.exists()) {
            // Hooks write the missing files, and run before the compiler gets to fail.
            self.update_project()?;
            let _ = self.build_target(&name, &Silent);
        }
        let progress = &self.targets[index];
        let libraries = self.targets.iter().filter(|other| progress.depends_on(&other.target.name));
        let linked = libraries.flat_map(|library| library.target.sources.clone()).collect();
        for path in self.targets[index].mend(&mut self.sources, rounds, &self.compiler, &linked)? {
            self.additions.source_file(&name, &path);
        }
        self.add_missing_package(index);
        self.add_misplaced_file(index);
        Ok(())
    }

    /// A module whose path differs from its name is found only if it is among the sources.
    fn add_misplaced_file(&mut self, index: usize) {
        let progress = &mut self.targets[index];
        let Some(missing) = progress.errors.iter().find_map(Message::missing_file) else { return };
        let module = missing.trim_end_matches(".d").replace('/', ".");
        let mut files = self.sources.iter().filter(|(path, _)| progress.files.contains(*path));
        let found =
            files.find(|(_, code)| code.declared_module().is_some_and(|name| name == module));
        if let Some(path) = found
            .map(|(path, _)| path.to_owned())
            .filter(|path| !progress.target.sources.contains(path))
        {
            self.additions.source_file(&progress.target.name, &path);
            progress.target.sources.push(path);
            progress.reopen();
        }
    }

    /// Makes a target depend on Tango or undeaD if the compiler misses a module of theirs. Where
    /// another target has that package, the next pass can go on with it.
    fn add_missing_package(&mut self, index: usize) {
        let progress = &self.targets[index];
        let is_missed = |name: &str| {
            progress
                .errors
                .iter()
                .filter_map(Message::missing_file)
                .any(|file| file.split('/').next() == Some(name))
        };
        let Some((name, range)) = stand_ins::PACKAGES
            .into_iter()
            .find(|(name, _)| is_missed(name) && !progress.depends_on(name))
        else {
            return;
        };
        self.additions.dependency(&progress.target.name, name, range);
        let mut folders = self.targets.iter().flat_map(|other| &other.target.import_paths);
        if let Some(folder) = folders
            .find(|folder| !folder.starts_with(self.workspace.top()) && folder.join(name).is_dir())
            .cloned()
        {
            let progress = &mut self.targets[index];
            progress.target.import_paths.push(folder);
            progress.target.dependencies.push(name.to_owned());
            progress.reopen();
        }
    }

    /// A library compiles whatever its templates hold. So a file of one is ported after all if
    /// another target finds errors in it, unless that breaks the library.
    fn port_templates(&mut self) -> Result<()> {
        let places = self
            .targets
            .iter()
            .flat_map(|progress| &progress.errors)
            .filter_map(|error| error.location.as_ref());
        let with_errors = places
            .filter_map(|place| self.sources.get(&place.path))
            .map(|(path, _)| path.to_owned());
        let faulty: BTreeSet<_> = with_errors
            .filter(|path| {
                !self.sources.may_change(path) && path.starts_with(self.workspace.root())
            })
            .collect();
        if faulty.is_empty() {
            return Ok(());
        }
        let originals = self.sources.thaw(&faulty);
        faulty.iter().try_for_each(|path| self.rewrite_file(path))?;
        let mut libraries = Vec::new();
        for (index, progress) in self
            .targets
            .iter_mut()
            .enumerate()
            .filter(|(_, progress)| !progress.files.is_disjoint(&faulty))
        {
            progress.reopen();
            if std::mem::take(&mut progress.is_left_alone) {
                libraries.push(index);
            }
        }
        self.mend_targets()?;
        let has_broken_one = libraries.iter().any(|&index| !self.targets[index].errors.is_empty());
        if has_broken_one {
            self.sources.freeze_again(originals)?;
            self.mend_targets()?;
        }
        for index in libraries {
            let progress = &mut self.targets[index];
            progress.is_left_alone =
                !self.sources.changes().any(|(path, ..)| progress.files.contains(path));
        }
        Ok(())
    }

    /// Puts the stand-ins that are used into the project, and brings its recipes in step.
    fn update_project(&mut self) -> Result<()> {
        for progress in self.targets.iter().filter(|progress| !progress.is_left_alone) {
            let imported = progress.imports(&self.sources);
            let written = stand_ins::provide(
                self.workspace.root(),
                &progress.target,
                imported,
                &mut self.additions,
            )?;
            self.written.extend(written);
        }
        self.written.extend(self.additions.write()?);
        Ok(())
    }

    pub fn build(&mut self) {
        for name in self.additions.new_packages() {
            let warning = Diagnostic::new(format!("the recipe now depends on {name}"));
            self.ui.warn(warning.help("run `dubseal vendor`, then `dubseal port` again"));
        }
        for index in 0..self.targets.len() {
            let failure = self.build_failure(&self.targets[index]);
            self.targets[index].build_failure =
                failure.map(|text| self.workspace.in_original_terms(&text));
        }
    }

    fn build_failure(&self, progress: &Progress) -> Option<String> {
        if !progress.errors.is_empty() {
            return None;
        }
        let mut libraries =
            self.targets.iter().filter(|other| progress.depends_on(&other.target.name));
        if let Some(library) = libraries.find(|library| library.status() != Status::Builds) {
            return Some(format!("it needs {}, which does not build", library.target.name));
        }
        self.ui.status("Building", &progress.target.name);
        let printed = Transcript::default();
        let error = self.build_target(&progress.target.name, &printed).err()?;
        Some(format!("{}{error}", printed.into_text()))
    }

    fn build_target(&self, name: &str, ui: &dyn Ui) -> Result<()> {
        let root = Package::load(self.workspace.root(), &Silent)?;
        // A library of sources alone is built only as part of what depends on it.
        let is_built_alone = |member: &&Package| {
            member.manifest.settings.text(Key::TargetType) != Some("sourceLibrary")
        };
        match root.members().filter(is_built_alone).find(|member| member.name == name) {
            Some(member) => self.compiler.build(&root, member, ui),
            None => Ok(()),
        }
    }

    pub fn written_files(&self) -> BTreeSet<PathBuf> {
        let sources = self.sources.changes().map(|(path, ..)| path.to_owned());
        sources.chain(self.written.iter().cloned()).collect()
    }

    pub fn report(&self, changed: &[ChangedFile]) -> Report {
        let mut report =
            Report::new(self.dialect, self.compiler.name(), self.options.writes, changed);
        for (path, line, rule) in self.sources.changes() {
            report.add_change(self.name_of(path), line, rule);
        }
        for (path, line, caution) in &self.cautions {
            report.add_caution(self.name_of(path), *line, caution);
        }
        for progress in &self.targets {
            let name = &progress.target.name;
            report.add_target(
                name,
                progress.status(),
                progress.is_left_alone,
                progress.build_failure.clone(),
            );
            for error in &progress.errors {
                report.add_problem(
                    name,
                    self.place_of(error),
                    self.workspace.in_original_terms(&error.full_text()),
                );
            }
        }
        report
    }

    /// A file from the project's folder, or with its whole path if it is a library's.
    fn name_of(&self, path: &Path) -> String {
        match path.starts_with(self.workspace.top()) {
            true => {
                files::relative(self.workspace.root(), &stand_ins::final_path(self.workspace, path))
            }
            false => path.display().to_string(),
        }
    }

    /// An error inside a library's template is reported where the project uses that.
    fn place_of(&self, error: &Message) -> Option<(String, usize)> {
        let noted = error.notes.iter().filter_map(|(place, _)| place.as_ref());
        let own = error
            .location
            .iter()
            .chain(noted)
            .find(|place| self.sources.get(&place.path).is_some());
        own.or(error.location.as_ref()).map(|place| (self.name_of(&place.path), place.line))
    }
}
