//! The record of a build: an in-toto statement with SLSA v1 provenance. It holds no time and no
//! path of the host, so equal builds leave equal records. docs/records.md describes the format.

use super::git::Answer;
use super::goal::Made;
use super::{Artifact, Outcome, STATE_FOLDER, StepOutcome};
use crate::diagnostic::{IoContext, Result};
use crate::exec::lock;
use crate::plan::layout::{self, Role};
use crate::plan::settings::Environment;
use crate::toolchain::Toolchain;
use crate::{files, hash};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

pub const STATEMENT_TYPE: &str = "https://in-toto.io/Statement/v1";
pub const PREDICATE_TYPE: &str = "https://slsa.dev/provenance/v1";
/// Its last part is the version of the format.
pub const BUILD_TYPE: &str = "urn:dubseal:build:v1";
const BUILD_TYPE_STEM: &str = "urn:dubseal:build:v";
const ENDING: &str = ".intoto.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Statement {
    #[serde(rename = "_type")]
    pub kind: String,
    pub subject: Vec<Resource>,
    pub predicate_type: String,
    pub predicate: Provenance,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resource {
    pub name: String,
    pub digest: Digest,
    /// `kind`, and for a package its `version`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Digest {
    pub sha256: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Provenance {
    pub build_definition: Definition,
    pub run_details: RunDetails,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Definition {
    pub build_type: String,
    pub external_parameters: Parameters,
    pub internal_parameters: Conditions,
    pub resolved_dependencies: Vec<Resource>,
}

/// What it takes to ask for the same build again.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Parameters {
    pub package: String,
    /// The recipe's file, from the project's folder.
    pub recipe: String,
    pub tests: bool,
    pub build_type: String,
    /// The one that was named, if any.
    pub configuration: Option<String>,
    pub override_configurations: Vec<(String, String)>,
    pub versions: Vec<String>,
    pub debug_versions: Vec<String>,
    pub deep: bool,
    /// The name of the compiler's program.
    pub compiler: String,
    pub arch: Option<String>,
    pub environment: Environment,
    pub source_date_epoch: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Conditions {
    pub sandboxed: bool,
    pub fixed_address_layout: bool,
    pub compiler: Compiler,
    /// The configuration of each package.
    pub configurations: BTreeMap<String, String>,
    pub git: Vec<Answer>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Compiler {
    pub name: String,
    pub version: String,
    pub frontend: u32,
    pub platform: Vec<String>,
    pub architecture: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub command: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunDetails {
    pub builder: Builder,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Builder {
    pub id: String,
    pub version: BTreeMap<String, String>,
}

impl Statement {
    /// Reads a record of this version. The error is the reason why it cannot be used.
    pub fn parse(text: &[u8]) -> Result<Self, String> {
        let loose: serde_json::Value =
            serde_json::from_slice(text).map_err(|cause| cause.to_string())?;
        let build_type = loose["predicate"]["buildDefinition"]["buildType"].as_str();
        match build_type.and_then(|name| name.strip_prefix(BUILD_TYPE_STEM)) {
            _ if build_type == Some(BUILD_TYPE) => {
                serde_json::from_slice(text).map_err(|cause| cause.to_string())
            }
            Some(version) => {
                Err(format!("it is a record of version {version}, which needs a newer dubseal"))
            }
            None => Err("it is not the record of a dubseal build".to_owned()),
        }
    }

    /// The hash of each dependency of one kind, by name. A package's name includes its version.
    pub fn dependencies(&self, kind: &str) -> BTreeMap<String, String> {
        let all = self.predicate.build_definition.resolved_dependencies.iter();
        let entry = |resource: &Resource| {
            let version = resource.annotations.get("version").map(|version| format!(" {version}"));
            (resource.name.clone() + &version.unwrap_or_default(), resource.digest.sha256.clone())
        };
        all.filter(|resource| resource.annotations.get("kind").is_some_and(|own| own == kind))
            .map(entry)
            .collect()
    }
}

impl Compiler {
    pub fn of(toolchain: &Toolchain) -> Self {
        Self {
            name: toolchain.platform.compiler.clone(),
            version: toolchain.version.clone(),
            frontend: toolchain.frontend,
            platform: toolchain.platform.systems.clone(),
            architecture: toolchain.platform.architectures.clone(),
        }
    }
}

impl Resource {
    fn new(kind: &str, name: &str, sha256: &str) -> Self {
        let annotations =
            (!kind.is_empty()).then(|| ("kind".to_owned(), kind.to_owned())).into_iter().collect();
        Self { name: name.to_owned(), digest: Digest { sha256: sha256.to_owned() }, annotations }
    }
}

/// The git answers in the records that earlier builds left in a project.
pub fn git_answers(root: &Path) -> Vec<Answer> {
    let records =
        files::list(&root.join(STATE_FOLDER)).unwrap_or_default().into_iter().map(|(path, _)| path);
    let mut records: Vec<_> =
        records.filter(|path| path.to_string_lossy().ends_with(ENDING)).collect();
    records.sort_by_key(|path| {
        std::cmp::Reverse(path.metadata().and_then(|metadata| metadata.modified()).ok())
    });
    let statements =
        records.iter().filter_map(|path| Statement::parse(&std::fs::read(path).ok()?).ok());
    statements
        .flat_map(|statement| statement.predicate.build_definition.internal_parameters.git)
        .collect()
}

impl Made<'_> {
    /// Writes the record and the list of outputs. `results` are seen paths.
    pub fn conclude(&self, results: &[String]) -> Result<Outcome> {
        let (session, project) = (self.maker.session, &self.maker.project);
        let mut artifacts = Vec::new();
        // Hooks have had their turn: they may have changed a file, or moved it away.
        for path in
            results.iter().map(|seen| session.layout().host(seen)).filter(|path| path.is_file())
        {
            artifacts
                .push(Artifact { sha256: session.witness.own.of(&path).reading(&path)?.0, path });
        }
        lock(&session.journal).steps.sort_by_key(|step| step.rank);
        let statement = self.statement(&artifacts)?;
        let (package, build_type) =
            (project.graph.root().name.clone(), project.context.build_type.clone());
        let name = [package.as_str(), &project.configurations[0], &build_type]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join("-");
        let name = name.replace(|c: char| !c.is_alphanumeric() && !"-_.".contains(c), "_");
        let record = session.root().join(STATE_FOLDER).join(name + ENDING);
        super::clean::note_outputs(session)?;
        files::write(&record, format!("{:#}\n", serde_json::json!(statement)))?;
        session.witness.watch_written(&record);
        let steps = lock(&session.journal)
            .steps
            .iter()
            .map(|step| StepOutcome { name: step.name.clone(), ran: step.ran })
            .collect();
        let (configuration, sandboxed) =
            (project.configurations[0].clone(), session.launcher.is_sandboxed());
        Ok(Outcome { package, configuration, build_type, sandboxed, artifacts, record, steps })
    }

    fn statement(&self, artifacts: &[Artifact]) -> Result<Statement> {
        let root = self.maker.session.root();
        let subject = |artifact: &Artifact| {
            Resource::new("", &files::relative(root, &artifact.path), &artifact.sha256)
        };
        let version = [("dubseal".to_owned(), env!("CARGO_PKG_VERSION").to_owned())].into();
        Ok(Statement {
            kind: STATEMENT_TYPE.to_owned(),
            subject: artifacts.iter().map(subject).collect(),
            predicate_type: PREDICATE_TYPE.to_owned(),
            predicate: Provenance {
                build_definition: Definition {
                    build_type: BUILD_TYPE.to_owned(),
                    external_parameters: self.parameters(),
                    internal_parameters: self.conditions(),
                    resolved_dependencies: self.materials()?,
                },
                run_details: RunDetails {
                    builder: Builder { id: "urn:dubseal:builder:local".to_owned(), version },
                },
            },
        })
    }

    fn parameters(&self) -> Parameters {
        let (session, choice) = (self.maker.session, self.maker.goal.choice.clone());
        Parameters {
            package: self.maker.goal.name.clone(),
            recipe: files::relative(session.root(), &session.top.package.recipe_path),
            tests: choice.tests,
            build_type: self.maker.project.context.build_type.clone(),
            configuration: choice.configuration,
            override_configurations: choice.overrides,
            versions: choice.versions,
            debug_versions: choice.debug_versions,
            deep: choice.deep,
            compiler: session
                .toolchain
                .program
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            arch: session.request.arch.clone(),
            environment: session.request.passed.clone(),
            source_date_epoch: session.request.epoch().to_owned(),
        }
    }

    fn conditions(&self) -> Conditions {
        let (session, project) = (self.maker.session, &self.maker.project);
        let (journal, toolchain) = (lock(&session.journal), &session.toolchain);
        let configuration = |&index: &usize| {
            (project.graph.members[index].name.clone(), project.configurations[index].clone())
        };
        Conditions {
            sandboxed: session.launcher.is_sandboxed(),
            fixed_address_layout: session.fixed_addresses,
            compiler: Compiler::of(toolchain),
            configurations: project.active.iter().map(configuration).collect(),
            git: journal.git.iter().cloned().collect(),
            steps: journal
                .steps
                .iter()
                .map(|step| Step { name: step.name.clone(), command: step.command.clone() })
                .collect(),
        }
    }

    fn materials(&self) -> Result<Vec<Resource>> {
        let session = self.maker.session;
        let (journal, layout) = (lock(&session.journal), session.layout());
        let is_project =
            |seen: &str| layout.region(seen).is_some_and(|region| region.role != Role::Toolchain);
        let (own, system): (BTreeMap<_, _>, BTreeMap<_, _>) =
            journal.read.clone().into_iter().partition(|(seen, _)| is_project(seen));
        let root = layout.seen(session.root());
        let mut sources: BTreeMap<_, _> =
            own.into_iter().map(|(seen, hash)| (layout::relative(&root, &seen), hash)).collect();
        let local = session
            .catalog
            .values()
            .filter(|available| session.disk().is_volatile(&layout.seen(&available.package.dir)));
        for recipe in local
            .flat_map(|available| available.package.members())
            .map(|member| &member.recipe_path)
        {
            sources.insert(
                layout::relative(&root, &layout.seen(recipe)),
                session.witness.hash(recipe, false).reading(recipe)?,
            );
        }
        let (libraries, imports): (BTreeMap<_, _>, BTreeMap<_, _>) =
            system.into_iter().partition(|(seen, _)| journal.linked.contains(seen));
        let imports = imports
            .into_iter()
            .filter(|(seen, _)| seen.ends_with(".d") || seen.ends_with(".di"))
            .collect();

        let mut materials = vec![Resource::new("source", "source", &listing_hash(&sources))];
        let lock_file = crate::lock::Layout::of(&session.top.package).lock;
        materials.extend(session.witness.hash(&lock_file, false).ok().map(|hash| {
            Resource::new("lock", &files::relative(session.root(), &lock_file), &hash)
        }));
        for (name, version, tree_hash) in &session.vendored {
            let mut package = Resource::new("package", name, tree_hash);
            package.annotations.insert("version".to_owned(), version.clone());
            materials.push(package);
        }
        materials.extend(
            session
                .toolchain_files
                .iter()
                .map(|(seen, hash)| Resource::new("toolchain", seen, hash)),
        );
        materials.push(Resource::new("imports", "system imports", &listing_hash(&imports)));
        materials.extend(libraries.iter().map(|(seen, hash)| Resource::new("library", seen, hash)));
        Ok(materials)
    }
}

/// The hash of the lines that `sha256sum` would print for these files.
fn listing_hash(files: &BTreeMap<String, String>) -> String {
    hash::of_bytes(files.iter().map(|(path, hash)| format!("{hash}  {path}\n")).collect::<String>())
}
