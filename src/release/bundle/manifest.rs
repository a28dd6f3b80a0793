//! A bundle's `manifest.json`. These types are the stored format: every later dubseal reads them.

use crate::archive::Rules;
use crate::building::Survey;
use crate::diagnostic::{Error, Result, shown};
use crate::plan::packages::placement::toolchain_path;
use crate::recipe::Platform;
use crate::release::side::{self, Hashes};
use crate::toolchain::{Dialect, SharedRuntime, Toolchain};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The version that this release writes, and the highest that it reads.
pub const VERSION: u64 = 2;

/// What a rebuild needs to know beyond the record.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    pub bundle_version: u64,
    /// The project's folder below `sources/`.
    pub project: String,
    /// Files that the build read by absolute path, and the bundle does not hold.
    pub outside: Hashes,
    pub steps: Vec<Step>,
    pub toolchain: Option<Carried>,
}

/// One step's outputs, by which a rebuild that differs is traced to its cause.
#[derive(Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub outputs: Hashes,
}

/// What lies below `system/`.
#[derive(Serialize, Deserialize)]
pub struct Carried {
    /// The processor that its programs run on.
    pub machine: String,
    /// The compiler as it builds the release.
    pub target: Compiler,
    /// The same as it builds what hooks run.
    pub native: Compiler,
    /// What pkg-config answered, by the names that it was asked about.
    #[serde(default, rename = "pkgConfig")]
    pub pkg_config: BTreeMap<String, String>,
}

/// A carried compiler, as probing found it. Its paths are those that build steps see.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Compiler {
    program: String,
    command_line: CommandLine,
    name: String,
    version: String,
    frontend: u32,
    platform: Vec<String>,
    architecture: Vec<String>,
    architecture_flags: Vec<String>,
    files: Vec<String>,
    folders: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shared_runtime: Option<SharedRuntime>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    store_path: Vec<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum CommandLine {
    Ldc,
    Gdc,
    Dmd,
}

pub fn check_version(version: u64, bundle: &Path) -> Result<()> {
    if version <= VERSION {
        return Ok(());
    }
    let bundle = shown(bundle);
    Err(Error::input(format!(
        "{bundle} is a bundle of version {version}, and this dubseal reads up to version {VERSION}"
    ))
    .help("use a newer dubseal"))
}

pub fn damaged(bundle: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("{} is not a sound bundle: {cause}", shown(bundle)))
}

impl Manifest {
    pub fn parse(text: &[u8], bundle: &Path) -> Result<Self> {
        let invalid =
            |cause: &dyn std::fmt::Display| damaged(bundle, format!("manifest.json: {cause}"));
        let loose: serde_json::Value =
            serde_json::from_slice(text).map_err(|cause| invalid(&cause))?;
        check_version(loose["bundleVersion"].as_u64().unwrap_or_default(), bundle)?;
        let manifest: Self = serde_json::from_slice(text).map_err(|cause| invalid(&cause))?;
        Rules::check_path(&manifest.project).map_err(|cause| invalid(&cause))?;
        let compilers = manifest.toolchain.iter().flat_map(|own| [&own.target, &own.native]);
        for path in
            compilers.flat_map(|own| own.files.iter().chain(&own.folders).chain([&own.program]))
        {
            Rules::check_path(path.strip_prefix('/').unwrap_or(""))
                .map_err(|cause| invalid(&cause))?;
        }
        Ok(manifest)
    }
}

impl From<side::Step> for Step {
    fn from(side::Step { name, outputs, .. }: side::Step) -> Self {
        Self { name, outputs }
    }
}

impl Carried {
    /// `is_carried` tells whether the bundle holds the file at a path in the sandbox.
    pub fn of(
        survey: &Survey,
        pkg_config: BTreeMap<String, String>,
        is_carried: &dyn Fn(&str) -> bool,
    ) -> Self {
        Self {
            machine: std::env::consts::ARCH.to_owned(),
            target: Compiler::of(&survey.toolchain, is_carried),
            native: Compiler::of(&survey.native, is_carried),
            pkg_config,
        }
    }
}

impl Compiler {
    fn of(toolchain: &Toolchain, is_carried: &dyn Fn(&str) -> bool) -> Self {
        let in_sandbox = |path: &PathBuf| toolchain_path(toolchain, path);
        Self {
            program: in_sandbox(&toolchain.program),
            command_line: match toolchain.dialect {
                Dialect::Ldc => CommandLine::Ldc,
                Dialect::Gdc => CommandLine::Gdc,
                Dialect::Dmd => CommandLine::Dmd,
            },
            name: toolchain.platform.compiler.clone(),
            version: toolchain.version.clone(),
            frontend: toolchain.frontend,
            platform: toolchain.platform.systems.clone(),
            architecture: toolchain.platform.architectures.clone(),
            architecture_flags: toolchain.arch_flags.clone(),
            files: toolchain.files.iter().map(in_sandbox).filter(|path| is_carried(path)).collect(),
            folders: toolchain.folders.iter().map(in_sandbox).collect(),
            shared_runtime: toolchain.shared_runtime.clone(),
            store_path: toolchain.store_path.clone(),
        }
    }

    pub fn toolchain(&self) -> Toolchain {
        Toolchain {
            program: self.program.clone().into(),
            dialect: match self.command_line {
                CommandLine::Ldc => Dialect::Ldc,
                CommandLine::Gdc => Dialect::Gdc,
                CommandLine::Dmd => Dialect::Dmd,
            },
            platform: Platform {
                systems: self.platform.clone(),
                architectures: self.architecture.clone(),
                compiler: self.name.clone(),
            },
            version: self.version.clone(),
            frontend: self.frontend,
            arch_flags: self.architecture_flags.clone(),
            // Only a build without the sandbox maps paths.
            maps_paths: false,
            files: self.files.iter().map(PathBuf::from).collect(),
            folders: self.folders.iter().map(PathBuf::from).collect(),
            movable_prefix: None,
            shared_runtime: self.shared_runtime.clone(),
            store_path: self.store_path.clone(),
        }
    }
}
