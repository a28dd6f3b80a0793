//! The options that all commands that build share.

use super::Global;
use crate::building::{Choice, OutputPlace, Request};
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::RemoteChoice;
use crate::sources::CacheServer;
use crate::{files, os};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

#[derive(clap::Args, Clone, Default)]
pub struct BuildOptions {
    /// A sub-package (`:NAME`), a locked package or tool, or a .d file that holds its own recipe
    #[arg(value_name = "PACKAGE")]
    package: Option<String>,
    /// The build type, such as debug, release, release-debug, plain, unittest or docs
    #[arg(short = 'b', long = "build", value_name = "TYPE")]
    pub build_type: Option<String>,
    /// The configuration [default: the first that fits the platform]
    #[arg(short = 'c', long = "config", value_name = "NAME")]
    pub configuration: Option<String>,
    /// Give a dependency this configuration
    #[arg(long, value_name = "PACKAGE/NAME", value_parser = package_and_name)]
    override_config: Vec<(String, String)>,
    /// The compiler's name or path [default: $DC, else ldc2, dmd or gdc]
    #[arg(long, value_name = "PROGRAM")]
    pub compiler: Option<String>,
    /// The architecture, or with LDC a target triple
    #[arg(short, long)]
    arch: Option<String>,
    /// Set a version identifier in every package
    #[arg(long, value_name = "IDENTIFIER")]
    d_version: Vec<String>,
    /// Set a debug identifier in every package
    #[arg(short, long, value_name = "IDENTIFIER")]
    debug: Vec<String>,
    /// Take PACKAGE as a file that holds its own recipe
    #[arg(long, requires = "package")]
    single: bool,
    /// Use this recipe in place of the project's own
    #[arg(long, value_name = "FILE", conflicts_with = "single")]
    recipe: Option<PathBuf>,
    /// Build a static library's dependencies too
    #[arg(long)]
    deep: bool,
    /// Compile the libraries' sources together with the project's
    #[arg(long)]
    combined: bool,
    /// Let build steps see a variable, with its present value or the one given
    #[arg(long, value_name = "NAME[=VALUE]")]
    pub env: Vec<String>,
    /// Run every step, whatever the cache holds
    #[arg(short, long)]
    force: bool,
    /// How many steps run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Say why each step runs
    #[arg(long)]
    explain: bool,
    /// Build without bubblewrap; the record says so, and the bytes may depend on paths
    #[arg(long)]
    no_sandbox: bool,
}

fn package_and_name(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('/')
        .map(|(package, name)| (package.to_owned(), name.to_owned()))
        .ok_or("write it as PACKAGE/CONFIGURATION")
}

impl BuildOptions {
    /// The build that these options ask for, with the further ones of `build`, `run` and `test`.
    pub fn request_with(
        self,
        output: OutputOptions,
        speed: SpeedOptions,
        global: &Global,
    ) -> Result<Request> {
        let mut request = self.request(global)?;
        request.output = output.place()?;
        speed.apply_to(&mut request)?;
        Ok(request)
    }

    /// The build that these options ask for.
    pub fn request(self, global: &Global) -> Result<Request> {
        let root = global.root()?;
        let (file, package) = match self.package {
            Some(file) if self.single || file.ends_with(".d") => (Some(PathBuf::from(file)), None),
            package if root.is_file() => (Some(root.clone()), package),
            package => (self.recipe, package),
        };
        let recipe = file.map(|file| recipe_file(&root, &file)).transpose()?;
        let root = if recipe.is_some() { root } else { global.project_root()? };
        let epoch = std::env::var("SOURCE_DATE_EPOCH").ok().filter(|epoch| !epoch.is_empty());
        let request = Request {
            root,
            recipe,
            package,
            choice: Choice {
                tests: false,
                // A script's `-c "$CONFIG"` asks for the default if the variable is empty.
                build_type: self.build_type.filter(|name| !name.is_empty()),
                configuration: self.configuration.filter(|name| !name.is_empty()),
                overrides: self.override_config,
                versions: self.d_version,
                debug_versions: self.debug,
                deep: self.deep,
                combined: self.combined,
                main_file: None,
            },
            output: OutputPlace::TargetPath,
            compiler: self.compiler,
            arch: self.arch,
            passed: self.env.iter().map(|text| variable(text)).collect::<Result<_>>()?,
            sandboxed: os::process::HAS_SANDBOX && !self.no_sandbox,
            epoch,
            incremental: false,
            remote: None,
            shared_disk: None,
            force: self.force,
            explain: self.explain,
            jobs: self.jobs.map(usize::from),
            run_arguments: None,
            audit: None,
        };
        match request.epoch().parse::<u64>() {
            Ok(_) => Ok(request),
            Err(_) => Err(Error::input(format!(
                "SOURCE_DATE_EPOCH is `{}`, which is no number of seconds",
                request.epoch()
            ))),
        }
    }
}

/// The real path of a file that holds a recipe. A script may be named without its `.d`.
fn recipe_file(root: &Path, file: &Path) -> Result<PathBuf> {
    let path = root.join(file);
    let script = path.with_added_extension("d");
    let found = if !path.is_file() && script.is_file() { script } else { path };
    os::canonical(&found).reading(file)
}

/// The name and the value that one `--env` gives.
fn variable(text: &str) -> Result<(String, String)> {
    match text.split_once('=') {
        _ if text.is_empty() || text.starts_with('=') => {
            Err(Error::input("--env needs a variable's name"))
        }
        Some((name, value)) => Ok((os::variable_name(name), value.to_owned())),
        None => match std::env::var(text) {
            Ok(value) => Ok((os::variable_name(text), value)),
            Err(_) => Err(Error::input(format!("--env {text}: that variable is not set"))
                .help(format!("set it, or write --env {text}=VALUE"))),
        },
    }
}

// The options that send the main target elsewhere than its target path.
#[derive(clap::Args)]
pub struct OutputOptions {
    /// Put the target path and the working directory below this folder
    #[arg(long, value_name = "DIR")]
    dest: Option<PathBuf>,
    /// Put the target and its record in the cache, not in the project
    #[arg(long, conflicts_with = "dest")]
    temp_build: bool,
}

impl OutputOptions {
    pub fn place(&self) -> Result<OutputPlace> {
        Ok(match &self.dest {
            Some(dir) => {
                OutputPlace::Below(files::normalize(&std::path::absolute(dir).reading(dir)?))
            }
            None if self.temp_build => OutputPlace::Cache,
            None => OutputPlace::TargetPath,
        })
    }
}

// Options that every command of dub takes, for a command that asks no registry.
#[derive(clap::Args)]
pub struct UnusedRegistries {
    #[arg(long, hide = true)]
    registry: Vec<String>,
    #[arg(long, hide = true)]
    skip_registry: Option<String>,
}

// The options that save time by trusting more than a release should. `bundle`, `reproduce` and
// `install` do not take them.
#[derive(clap::Args)]
pub struct SpeedOptions {
    /// Recompile only the modules that an edit can affect; the bytes are not the reproducible ones
    #[arg(long)]
    incremental: bool,
    /// Take steps' results from this server, which speaks Bazel's HTTP cache protocol
    #[arg(long, value_name = "URL")]
    remote_cache: Option<String>,
    /// Also send results to that server
    #[arg(long, requires = "remote_cache")]
    remote_upload: bool,
}

impl SpeedOptions {
    fn apply_to(self, request: &mut Request) -> Result<()> {
        request.incremental = self.incremental;
        if let Some(address) = self.remote_cache {
            CacheServer::check_address(&address)?;
            request.remote = Some(RemoteChoice { address, uploads: self.remote_upload });
        }
        Ok(())
    }
}

// Options of dub that packaging scripts pass, and that have nothing to change in a sealed build.
#[derive(clap::Args)]
pub struct DubHabits {
    #[command(flatten)]
    registries: UnusedRegistries,
    #[arg(long, hide = true)]
    cache: Option<String>,
    #[arg(long, hide = true)]
    nodeps: bool,
    #[arg(long, hide = true)]
    parallel: bool,
    #[arg(long, hide = true)]
    filter_versions: bool,
    #[arg(long, hide = true)]
    force_remove: bool,
    #[arg(long, hide = true)]
    build_mode: Option<String>,
    #[arg(short, long, hide = true)]
    yes: bool,
    #[arg(short, long, hide = true)]
    non_interactive: bool,
}
