//! The configuration and the generated main with which `test` runs a package's unit tests.
//!
//! As under dub, a library configuration is chosen first. A copy of it is then made into a program
//! whose main file is the generated module `dub_test_root`, and the project is planned again with
//! that copy.

use super::graph::{Graph, unsuffixed};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::layout::{self, GENERATED, SandboxPath};
use crate::plan::settings::collect::as_written;
use crate::plan::settings::{BuildSettings, TargetType};
use crate::plan::{ConfigurationRequest, Context, PackageId, Project};
use crate::recipe::{Configuration, Key};
use crate::{dscan, hash};
use std::collections::BTreeSet;

/// The start of the generated module, which lists the modules under test.
const MODULES: &str = include_str!("test_modules.d");
/// The rest of it, unless the user has a main.
const MAIN: &str = include_str!("test_main.d");

/// The name of the generated module's file.
pub const TEST_MAIN: &str = "dub_test_root.d";

/// What runs a package's tests.
pub enum TestRunner {
    /// This source, which must be written before the build starts.
    Generated { path: String, text: String },
    /// The program that the configuration builds anyway.
    Own,
    /// Nothing, since the package has no sources to test.
    NoSources,
}

impl<'a> Project<'a> {
    /// The project in the configuration whose sources are tested.
    pub fn for_tests(
        context: Context<'a>,
        graph: Graph,
        request: &ConfigurationRequest,
    ) -> Result<Self> {
        let has_own = graph.root().configuration("unittest").is_some();
        let mut root = request.root.filter(|name| has_own || *name != "unittest");
        if root.is_none() && has_own && context.test_main.is_none() {
            root = Some("unittest");
        }
        let request = ConfigurationRequest { root, allow_executable: false, ..*request };
        if let Ok(library) = Self::new(context.clone(), graph.clone(), &request)
            && (root.is_some() || !library.configurations.root().is_empty())
        {
            return Ok(library);
        }
        Self::new(context, graph, &ConfigurationRequest { allow_executable: true, ..request })
    }

    /// Makes the root a program that runs its tests.
    pub fn add_test_runner(mut self, request: &ConfigurationRequest) -> Result<(Self, TestRunner)> {
        let base = self.configurations.root().clone();
        let settings = self.settings(PackageId::ROOT)?;
        match settings.target_type {
            TargetType::None => return Ok((self, TestRunner::NoSources)),
            TargetType::Executable if base == "unittest" => {
                self.warn_of_unused_main_file();
                return Ok((self, TestRunner::Own));
            }
            // A program that is only its main file is tested as it is.
            _ if settings.get(Key::SourceFiles).next().is_none() => {
                self.warn_of_unused_main_file();
                let request = ConfigurationRequest { root: None, ..*request };
                let usual = Self::new(self.context, self.graph, &request)?;
                let runner = match usual.graph.root().target_type(usual.configurations.root())? {
                    TargetType::Executable => TestRunner::Own,
                    _ => TestRunner::NoSources,
                };
                return Ok((usual, runner));
            }
            _ => {}
        }
        let text = self.test_main_text(&settings)?;
        let folder = format!("{GENERATED}/test-{}", &hash::of_bytes(&text)[..16]);
        let path = format!("{folder}/{TEST_MAIN}");

        let root = &mut self.graph.members[PackageId::ROOT];
        let name = format!("{}-test-{base}", root.name.replace(['.', ':'], "-"));
        let mut runner =
            root.configuration(&base).map(|found| found.settings.clone()).unwrap_or_default();
        if base != "unittest" || runner.text(Key::TargetName).is_none() {
            runner.texts.insert(Key::TargetName, name.clone());
        }
        runner.texts.insert(Key::TargetType, TargetType::Executable.name().to_owned());
        runner.texts.insert(Key::MainSourceFile, path.clone());
        unsuffixed(&mut runner, Key::ImportPaths).push(folder);
        let users_main = self.context.test_main.as_deref();
        if let Some(file) = users_main {
            unsuffixed(&mut runner, Key::SourceFiles).push(as_written(&root.dir, file));
            let folder = layout::parent(file).unwrap_or(file);
            unsuffixed(&mut runner, Key::ImportPaths).push(as_written(&root.dir, folder));
        }
        let has_other_main =
            !settings.main_source_file.is_empty() && users_main != Some(&settings.main_source_file);
        if !root.single_file && has_other_main {
            unsuffixed(&mut runner, Key::ExcludedSourceFiles)
                .push(as_written(&root.dir, &settings.main_source_file));
        }
        root.add_configuration(Configuration {
            name: name.clone(),
            platforms: Vec::new(),
            settings: runner,
        });
        let request = ConfigurationRequest { root: Some(&name), ..*request };
        let project = Self::new(self.context, self.graph, &request)?;
        Ok((project, TestRunner::Generated { path, text }))
    }

    fn test_main_text(&self, settings: &BuildSettings) -> Result<String> {
        let keeps_main = self.graph.root().single_file;
        let mut modules = Vec::new();
        let is_listed = |file: &&str| file.ends_with(".d") && !file.ends_with("/package.d");
        for file in settings.get(Key::SourceFiles).filter(is_listed) {
            if keeps_main || file != settings.main_source_file {
                modules.extend(self.module_name(file)?);
            }
        }
        let imports: String =
            modules.iter().map(|module| format!("static import {module};\n")).collect();
        let list = modules.join(", ");
        let start = MODULES.replace("// IMPORTS\n", &imports).replace("/* MODULES */", &list);
        let Some(file) = &self.context.test_main else { return Ok(format!("{start}\n{MAIN}")) };
        let module = self.module_name(file)?.ok_or_else(|| {
            Error::input("--main-file must name a .d file in the project or in a path dependency")
        })?;
        Ok(format!("{start}\nimport {module};\n"))
    }

    fn warn_of_unused_main_file(&self) {
        if self.context.test_main.is_some() {
            self.warn_once(Diagnostic::new(
                "--main-file is not used, since the tests are built as a program with its own main",
            ));
        }
    }

    /// The root's main files that have unit tests, and are not among the sources in `tested`.
    pub fn untested_main_files(&self, tested: &BuildSettings) -> Result<BTreeSet<SandboxPath>> {
        let root = self.graph.root();
        let disk = self.context.disk;
        let levels = root.manifest.all_settings();
        let mut untested = BTreeSet::new();
        for written in levels.filter_map(|settings| settings.text(Key::MainSourceFile)) {
            let file = disk.layout.resolve(&root.dir, written);
            if !tested.contains(Key::SourceFiles, &file)
                && disk.read(&file)?.is_some_and(|source| has_unit_tests(&source))
            {
                untested.insert(file);
            }
        }
        Ok(untested)
    }

    /// The name of the module in a file, or `None` if a hook has yet to write that file.
    fn module_name(&self, file: &str) -> Result<Option<String>> {
        let Some(source) = self.context.disk.read(file)? else { return Ok(None) };
        let declared = dscan::scan(&String::from_utf8_lossy(&source)).module;
        Ok(declared.or_else(|| layout::file_name(file).strip_suffix(".d").map(str::to_owned)))
    }
}

/// Whether a source seems to hold a `unittest` block. Only a message depends on this.
fn has_unit_tests(source: &[u8]) -> bool {
    let text = String::from_utf8_lossy(source);
    text.split("unittest").skip(1).any(|rest| rest.trim_start().starts_with('{'))
}
