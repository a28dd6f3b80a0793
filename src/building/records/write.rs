//! Writes the record of a finished build.

use super::super::goal::ConfiguredBuild;
use super::super::journal::Journal;
use super::super::outcome::Artifact;
use super::format::{
    BUILD_TYPE, Builder, Compiler, Conditions, Definition, ENDING, PREDICATE_TYPE, Parameters,
    Provenance, Resource, RunDetails, STATEMENT_TYPE, Statement, Step,
};
use super::materials::materials;
use crate::diagnostic::Result;
use crate::files;
use std::path::PathBuf;

/// SLSA asks for one builder id for each level of isolation.
const SANDBOXED_BUILDER: &str = "urn:dubseal:builder:local";
const UNSANDBOXED_BUILDER: &str = "urn:dubseal:builder:local-unsandboxed";

/// Writes the record in the project's state folder, and returns its path.
pub fn write(
    build: &ConfiguredBuild,
    journal: &Journal,
    artifacts: &[Artifact],
) -> Result<PathBuf> {
    let ConfiguredBuild { session, project, .. } = build;
    let parts =
        [&project.graph.root().name, project.configurations.root(), &project.context.build_type];
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).cloned().collect();
    let name = parts.join("-").replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "_");
    let statement = statement(build, journal, artifacts)?;
    let text = format!("{:#}\n", serde_json::json!(statement));
    let record = session.writer.write_state(&(name + ENDING), &text)?;
    session.inputs().note_written(&record);
    Ok(record)
}

fn statement(
    build: &ConfiguredBuild,
    journal: &Journal,
    artifacts: &[Artifact],
) -> Result<Statement> {
    let session = build.session;
    let materials = materials(session, journal)?;
    let named = |artifact: &Artifact| {
        Resource::new(&files::relative(session.root(), &artifact.path), artifact.sha256)
    };
    let mut subject: Vec<_> = artifacts.iter().map(named).collect();
    // A statement must be about something. A build that leaves no file is a check of its sources.
    if subject.is_empty() {
        subject.extend(materials.first().cloned());
    }
    let is_sandboxed = session.runner.launcher.is_sandboxed();
    let builder = Builder {
        id: if is_sandboxed { SANDBOXED_BUILDER } else { UNSANDBOXED_BUILDER }.to_owned(),
        version: [("dubseal".to_owned(), env!("CARGO_PKG_VERSION").to_owned())].into(),
    };
    let build_definition = Definition {
        build_type: BUILD_TYPE.to_owned(),
        external_parameters: parameters(build),
        internal_parameters: conditions(build, journal)?,
        resolved_dependencies: materials,
    };
    Ok(Statement {
        kind: STATEMENT_TYPE.to_owned(),
        subject,
        predicate_type: PREDICATE_TYPE.to_owned(),
        predicate: Provenance { build_definition, run_details: RunDetails { builder } },
    })
}

fn parameters(ConfiguredBuild { session, goal, project }: &ConfiguredBuild) -> Parameters {
    let choice = goal.choice.clone();
    let compiler = session.compilers.target.program.file_name().unwrap_or_default();
    Parameters {
        package: goal.name.clone(),
        recipe: files::relative(session.root(), &session.packages.project.package.recipe_path),
        tests: choice.tests,
        build_type: project.context.build_type.clone(),
        configuration: choice.configuration,
        override_configurations: choice.overrides,
        versions: choice.versions,
        debug_versions: choice.debug_versions,
        deep: choice.deep,
        combined: choice.combined,
        incremental: project.context.is_incremental,
        main_file: choice.main_file,
        compiler: compiler.to_string_lossy().into_owned(),
        arch: session.request.arch.clone(),
        environment: session.request.passed.clone(),
        source_date_epoch: session.request.epoch().to_owned(),
    }
}

fn conditions(build: &ConfiguredBuild, journal: &Journal) -> Result<Conditions> {
    let launcher = &build.session.runner.launcher;
    let project = &build.project;
    let configurations = project.active.iter().map(|&package| {
        (build.member(package).name.clone(), project.configurations[package].clone())
    });
    let steps = journal
        .steps
        .iter()
        .map(|note| Step { name: note.name.clone(), command: note.command.clone() });
    Ok(Conditions {
        sandboxed: launcher.is_sandboxed(),
        fixed_address_layout: launcher.has_fixed_addresses()?,
        compiler: Compiler::of(&build.session.compilers.target),
        configurations: configurations.collect(),
        git: journal.git.iter().cloned().collect(),
        steps: steps.collect(),
    })
}
