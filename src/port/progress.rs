//! One target on its way through the stages.

use super::compiler::{Compiler, Target};
use super::mend::{Message, Rounds};
use super::report::Status;
use super::sources::{Sources, imported_names};
use crate::diagnostic::Result;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// How far the port of one target has come.
pub struct Progress {
    pub target: Target,
    /// Its sources and all that they import from the project.
    pub files: BTreeSet<PathBuf>,
    /// Whether it compiled as it was, and none of its files has changed.
    pub is_left_alone: bool,
    pub errors: Vec<Message>,
    /// Why it does not build although it compiles.
    pub build_failure: Option<String>,
    /// The state of its files when it was last mended.
    mended_at: Option<u64>,
}

impl Progress {
    pub fn new(target: Target, files: BTreeSet<PathBuf>, is_left_alone: bool) -> Self {
        Self {
            target,
            files,
            is_left_alone,
            errors: Vec::new(),
            build_failure: None,
            mended_at: None,
        }
    }

    pub fn status(&self) -> Status {
        match (self.errors.is_empty(), &self.build_failure) {
            (true, None) => Status::Builds,
            (true, Some(_)) => Status::Compiles,
            (false, _) => Status::Fails,
        }
    }

    pub fn depends_on(&self, package: &str) -> bool {
        self.target.dependencies.iter().any(|name| name == package)
    }

    pub fn imports(&self, sources: &Sources) -> BTreeSet<String> {
        let files = self.files.iter().filter_map(|path| sources.get(path));
        files.flat_map(|(_, code)| imported_names(code)).collect()
    }

    /// Tango's own settings defined this identifier for every program.
    pub fn lacks_tango_version(&self, sources: &Sources) -> bool {
        let mut files = self.files.iter().filter_map(|path| sources.get(path));
        let is_tested =
            files.any(|(_, code)| code.find(&["version", "(", "Tango"]).next().is_some());
        is_tested
            && self.depends_on("tango")
            && !self.target.versions.iter().any(|name| name == "Tango")
    }

    pub fn needs_mending(&self, sources: &Sources) -> bool {
        !self.is_left_alone && self.mended_at != Some(sources.fingerprint(&self.files))
    }

    /// Makes the next pass look at the target again, although its files are the same.
    pub fn reopen(&mut self) {
        self.mended_at = None;
    }

    /// Runs rounds of mends. Code that a rule has switched on can import files that the recipe
    /// does not list, so a program takes each that no library in `linked` has, and returns them.
    pub fn mend(
        &mut self,
        sources: &mut Sources,
        rounds: &mut Rounds,
        compiler: &Compiler,
        linked: &BTreeSet<PathBuf>,
    ) -> Result<Vec<PathBuf>> {
        let mut added = Vec::new();
        loop {
            let mut read = Vec::new();
            let mut compile = || {
                let compiled = compiler.compile(&self.target)?;
                read = compiled.read;
                Ok(compiled.messages)
            };
            self.errors = rounds.run(sources, &self.target.import_paths, &mut compile)?;
            self.errors.retain(Message::is_error);
            let known = |paths: &mut dyn Iterator<Item = &PathBuf>| -> BTreeSet<_> {
                paths
                    .filter_map(|path| sources.get(path))
                    .map(|(path, _)| path.to_owned())
                    .collect()
            };
            let listed = known(&mut self.target.sources.iter().chain(linked));
            let mut unlisted = &known(&mut read.iter()) - &listed;
            unlisted.retain(|path| {
                sources.may_change(path) && path.extension().is_some_and(|ending| ending == "d")
            });
            if unlisted.is_empty() || !self.target.is_program || !self.errors.is_empty() {
                self.mended_at = Some(sources.fingerprint(&self.files));
                return Ok(added);
            }
            self.target.sources.extend(unlisted.iter().cloned());
            added.extend(unlisted);
        }
    }
}
