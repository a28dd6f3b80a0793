//! The configuration and the generated main with which `test` runs a package's unit tests.

use super::collect::as_written;
use super::graph::{Graph, unsuffixed};
use super::settings::{BuildSettings, TargetType};
use super::{ConfigurationRequest, Context, PackageId, Project};
use crate::diagnostic::Result;
use crate::layout::{self, GENERATED};
use crate::recipe::{Configuration, Key};
use crate::{dscan, hash};

const TEMPLATE: &str = include_str!("test_main.d");

/// What runs a package's tests.
pub enum TestRunner {
    /// This source, which must be written before the build starts.
    Generated {
        path: String,
        text: String,
    },
    /// The program that the configuration builds anyway.
    Own,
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
        let root = request
            .root
            .filter(|name| has_own || *name != "unittest")
            .or(has_own.then_some("unittest"));
        let library = Self::new(
            context.clone(),
            graph.clone(),
            &ConfigurationRequest { root, allow_executable: false, ..*request },
        );
        match library {
            Ok(project) if root.is_some() || !project.configurations.root().is_empty() => {
                Ok(project)
            }
            _ => Self::new(
                context,
                graph,
                &ConfigurationRequest { root, allow_executable: true, ..*request },
            ),
        }
    }

    /// Makes the root a program that runs its tests.
    pub fn add_test_runner(mut self, request: &ConfigurationRequest) -> Result<(Self, TestRunner)> {
        let base = self.configurations.root().clone();
        let settings = self.settings(PackageId::ROOT)?;
        match settings.target_type {
            TargetType::None => return Ok((self, TestRunner::NoSources)),
            TargetType::Executable if base == "unittest" => return Ok((self, TestRunner::Own)),
            // A program that is only its main file is tested as it is.
            _ if settings.get(Key::SourceFiles).next().is_none() => {
                let usual = Self::new(
                    self.context,
                    self.graph,
                    &ConfigurationRequest { root: None, ..*request },
                )?;
                let is_program = usual.graph.root().target_type(usual.configurations.root())?
                    == TargetType::Executable;
                return Ok((
                    usual,
                    if is_program { TestRunner::Own } else { TestRunner::NoSources },
                ));
            }
            _ => {}
        }
        let text = self.test_main_text(&settings)?;
        let folder = format!("{GENERATED}/test-{}", &hash::of_bytes(&text)[..16]);
        let path = format!("{folder}/dub_test_root.d");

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
        if !root.single_file && !settings.main_source_file.is_empty() {
            unsuffixed(&mut runner, Key::ExcludedSourceFiles)
                .push(as_written(&root.dir, &settings.main_source_file));
        }
        root.manifest.configurations.push(Configuration {
            name: name.clone(),
            platforms: Vec::new(),
            settings: runner,
        });
        let project = Self::new(
            self.context,
            self.graph,
            &ConfigurationRequest { root: Some(&name), ..*request },
        )?;
        Ok((project, TestRunner::Generated { path, text }))
    }

    fn test_main_text(&self, settings: &BuildSettings) -> Result<String> {
        let keeps_main = self.graph.root().single_file;
        let mut modules = Vec::new();
        for file in settings
            .get(Key::SourceFiles)
            .filter(|file| file.ends_with(".d") && !file.ends_with("/package.d"))
        {
            if keeps_main || file != settings.main_source_file {
                modules.extend(self.module_name(file)?);
            }
        }
        let imports: String =
            modules.iter().map(|module| format!("static import {module};\n")).collect();
        Ok(TEMPLATE.replace("// IMPORTS\n", &imports).replace("/* MODULES */", &modules.join(", ")))
    }

    /// `None` for a file that a hook has yet to write.
    fn module_name(&self, file: &str) -> Result<Option<String>> {
        let Some(source) = self.context.disk.read(file)? else { return Ok(None) };
        let declared = dscan::scan(&String::from_utf8_lossy(&source)).module;
        Ok(declared.or_else(|| layout::file_name(file).strip_suffix(".d").map(str::to_owned)))
    }
}
