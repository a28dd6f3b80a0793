//! What the user asks of a build.

use super::journal::GitAnswer;
use crate::exec::{RemoteChoice, Variation};
use crate::plan::DEFAULT_EPOCH;
use crate::plan::disk::Disk;
use crate::plan::settings::Environment;
use crate::plan::steps::{Conventions, StepGraph};
use crate::toolchain::Toolchain;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// The place in which a build leaves its view of the disk, for `watch` to see what it used.
pub type SharedDisk = OnceLock<Arc<Disk>>;

/// A build as the command line asks for it. The fields that are serialised decide the outputs, and
/// name the build's memo. The others only change how the outputs are reached.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Request {
    pub root: PathBuf,
    /// A recipe other than the folder's own, such as a `.d` file that holds one.
    pub recipe: Option<PathBuf>,
    /// `:sub`, or a locked package or tool.
    pub package: Option<String>,
    pub choice: Choice,
    pub output: OutputPlace,
    pub compiler: Option<String>,
    pub arch: Option<String>,
    /// The variables given with `--env`.
    pub passed: Environment,
    pub sandboxed: bool,
    /// `SOURCE_DATE_EPOCH`, if the caller set it.
    pub epoch: Option<String>,
    /// Whether to compile in parts, which gives other bytes than the reproducible ones.
    #[serde(default)]
    pub incremental: bool,
    /// The cache server whose results may be used.
    #[serde(default)]
    pub remote: Option<RemoteChoice>,
    /// This is present in a build that `watch` asked for.
    #[serde(skip)]
    pub shared_disk: Option<Arc<SharedDisk>>,
    #[serde(skip)]
    pub force: bool,
    #[serde(skip)]
    pub explain: bool,
    /// As many as there are cores if absent.
    #[serde(skip)]
    pub jobs: Option<usize>,
    /// The program's arguments, if it is to be run.
    #[serde(skip)]
    pub run_arguments: Option<Vec<OsString>>,
    #[serde(skip)]
    pub audit: Option<Audit>,
}

impl Request {
    /// The folder of the recipe, in which the project's paths start.
    pub fn project_folder(&self) -> &Path {
        self.recipe.as_deref().and_then(Path::parent).unwrap_or(&self.root)
    }

    /// The toolchain that a bundle brought, if this is its rebuild.
    pub fn carried(&self) -> Option<&Carried> {
        self.audit.as_ref()?.carried.as_ref()
    }

    pub fn epoch(&self) -> &str {
        self.passed
            .get("SOURCE_DATE_EPOCH")
            .or(self.epoch.as_ref())
            .map_or(DEFAULT_EPOCH, String::as_str)
    }
}

/// Where the main target goes.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum OutputPlace {
    #[default]
    TargetPath,
    /// Its target path and its working directory start from this folder, not from the project's.
    Below(PathBuf),
    /// It goes to a folder in the cache, and so does the record.
    Cache,
}

/// The options that a hook's `dub` takes too.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Choice {
    /// Build the unit tests, not the package.
    pub tests: bool,
    pub build_type: Option<String>,
    pub configuration: Option<String>,
    pub overrides: Vec<(String, String)>,
    pub versions: Vec<String>,
    pub debug_versions: Vec<String>,
    /// Build a static library's dependencies too.
    pub deep: bool,
    /// Compile each dependency of type `library` as a part of the target that uses it.
    pub combined: bool,
    /// The file with the tests' `main`, from the folder in which compilers run.
    pub main_file: Option<String>,
}

impl Choice {
    /// Under dub, every package has the configuration `unittest`.
    pub fn builds_tests(&self) -> bool {
        self.tests || self.configuration.as_deref() == Some("unittest")
    }
}

/// What `reproduce` and `bundle` ask of a build beyond the usual. An audited build uses no memo,
/// and notes what each of the project's hooks writes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Audit {
    /// Run every step, and note every path that it uses.
    pub trace: bool,
    /// Give the steps other surroundings than usual, and measure what they then find.
    pub variation: Option<Variation>,
    /// Write command lines by these rules.
    pub conventions: Conventions,
    /// Run these steps in place of those that are planned.
    pub steps: Option<StepGraph>,
    /// Give these answers in place of pkg-config's, by the names that it is asked about.
    pub pkg_config: BTreeMap<String, String>,
    /// Give these answers in place of git's.
    pub git: Option<Vec<GitAnswer>>,
    pub carried: Option<Carried>,
    /// The project that this one is a copy of. Questions that the field `git` does not answer are
    /// put to its repository.
    pub origin: Option<PathBuf>,
    /// The only folder that the build may write in, besides the cache.
    pub confined: Option<PathBuf>,
}

/// A toolchain and system files to use in place of the host's.
#[derive(Clone, Serialize, Deserialize)]
pub struct Carried {
    /// The folder that holds their `usr` and `etc`.
    pub system: PathBuf,
    pub toolchain: Toolchain,
    /// The same compiler for the machine that it runs on.
    pub native: Toolchain,
}
