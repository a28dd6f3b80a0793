//! The stored form of a record. Every later dubseal reads these types.

use super::super::journal::GitAnswer;
use crate::plan::settings::Environment;
use crate::toolchain::Toolchain;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const STATEMENT_TYPE: &str = "https://in-toto.io/Statement/v1";
pub const PREDICATE_TYPE: &str = "https://slsa.dev/provenance/v1";
/// Its last part is the version of the format.
pub const BUILD_TYPE: &str = "urn:dubseal:build:v1";
const BUILD_TYPE_STEM: &str = "urn:dubseal:build:v";
/// The end of the name of a record's file.
pub const ENDING: &str = ".intoto.json";

/// A whole record, as an in-toto statement. Its subjects are the artifacts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Statement {
    #[serde(rename = "_type")]
    pub kind: String,
    pub subject: Vec<Resource>,
    pub predicate_type: String,
    pub predicate: Provenance,
}

/// A file, a package or a listing that a build read or made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Resource {
    pub name: String,
    pub digest: Digest,
    /// `kind`, and for a package its `version`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub annotations: BTreeMap<String, String>,
}

/// A resource's hash, in the form that in-toto gives it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Digest {
    pub sha256: String,
}

/// How the artifacts were made, in SLSA's terms.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Provenance {
    pub build_definition: Definition,
    pub run_details: RunDetails,
}

/// What was asked for, what was done, and what was read.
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub combined: bool,
    /// Whether targets were compiled in parts, so that the bytes are not the reproducible ones.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub incremental: bool,
    /// The file with the tests' `main`, from the project's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub main_file: Option<String>,
    /// The name of the compiler's program.
    pub compiler: String,
    pub arch: Option<String>,
    pub environment: Environment,
    pub source_date_epoch: String,
}

/// What dubseal chose and did for the build.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Conditions {
    pub sandboxed: bool,
    pub fixed_address_layout: bool,
    pub compiler: Compiler,
    /// The configuration of each package.
    pub configurations: BTreeMap<String, String>,
    pub git: Vec<GitAnswer>,
    pub steps: Vec<Step>,
}

/// What the compiler said of itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Compiler {
    pub name: String,
    pub version: String,
    pub frontend: u32,
    pub platform: Vec<String>,
    pub architecture: Vec<String>,
}

/// A step with its whole command line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub command: Vec<String>,
}

/// SLSA's place for the builder. It has no times, so that equal builds leave equal records.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunDetails {
    pub builder: Builder,
}

/// The version of dubseal, with an id that tells whether it used the sandbox.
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
    pub(super) fn new(name: &str, sha256: impl ToString) -> Self {
        let digest = Digest { sha256: sha256.to_string() };
        Self { name: name.to_owned(), digest, annotations: BTreeMap::new() }
    }

    /// A dependency, with the `kind` that tells what it is to the build.
    pub(super) fn of_kind(kind: &str, name: &str, sha256: impl ToString) -> Self {
        let annotations = [("kind".to_owned(), kind.to_owned())].into();
        Self { annotations, ..Self::new(name, sha256) }
    }
}
