//! Everything that `port` asks of the build machinery: a package's target with its flags, the
//! compiler's messages from inside the sandbox, and a real build.

use super::Options;
use super::mend::{self, Message, Severity};
use crate::building::{self, Choice, Request};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::exec::{Backing, Isolation, Job, Launcher, Mount};
use crate::files::{self, Temporary};
use crate::inputs::{HashCache, InputTracker};
use crate::layout::{self, Layout, SandboxPath};
use crate::plan::disk::Disk;
use crate::project::Package;
use crate::toolchain::{self, BuildOption, Dialect, Toolchain};
use crate::ui::{Silent, Ui};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// What one package compiles. Paths are the host's.
pub struct Target {
    /// The package's full name.
    pub name: String,
    pub is_program: bool,
    pub sources: Vec<PathBuf>,
    pub import_paths: Vec<PathBuf>,
    string_import_paths: Vec<PathBuf>,
    pub versions: Vec<String>,
    flags: Vec<String>,
    /// Every package that it depends on, directly or not.
    pub dependencies: Vec<String>,
}

/// What one run of the compiler said, and which files it read.
pub struct Compiled {
    pub messages: Vec<Message>,
    pub read: Vec<PathBuf>,
}

/// The D compiler that guides a port, set up to run on the copy of the project.
pub struct Compiler<'a> {
    toolchain: Toolchain,
    launcher: Launcher,
    scratch: Temporary,
    /// The folder that holds the whole copy of the project.
    top: PathBuf,
    options: &'a Options,
    cache: &'a Cache,
    ui: &'a dyn Ui,
}

/// Options that only cost time or add noise here.
const SKIPPED_OPTIONS: [&str; 6] =
    ["debugInfo", "debugInfoC", "optimize", "inline", "warnings", "ignoreDeprecations"];

impl<'a> Compiler<'a> {
    pub fn find(
        top: &Path,
        options: &'a Options,
        cache: &'a Cache,
        ui: &'a dyn Ui,
    ) -> Result<Self> {
        let scratch = Temporary::new()?;
        let toolchain =
            Toolchain::probe(&toolchain::find(options.compiler.as_deref())?, None, scratch.path())?;
        let hashes = |name| HashCache::stored_in(scratch.path().join(name));
        let disk = Disk::new(
            Layout::new("/".into()),
            InputTracker::new(top, hashes("own"), hashes("shared")),
        );
        let isolation = Isolation { sandboxed: options.sandboxed, variation: Default::default() };
        let launcher = Launcher::new(isolation, &disk, top, scratch.path())?;
        Ok(Self { toolchain, launcher, scratch, top: top.to_owned(), options, cache, ui })
    }

    pub fn name(&self) -> String {
        format!("{} {}", self.toolchain.platform.compiler, self.toolchain.version)
    }

    fn request(&self, root: &Package, member: &Package) -> Request {
        let has_configuration =
            |name: &String| member.manifest.configurations.iter().any(|own| own.name == *name);
        Request {
            root: root.dir.clone(),
            recipe: Some(root.recipe_path.clone()),
            package: member
                .name
                .strip_prefix(&root.name)
                .filter(|rest| !rest.is_empty())
                .map(str::to_owned),
            choice: Choice {
                configuration: self.options.configuration.clone().filter(has_configuration),
                ..Choice::default()
            },
            compiler: Some(self.toolchain.program.to_string_lossy().into_owned()),
            sandboxed: self.options.sandboxed,
            ..Request::default()
        }
    }

    /// The target of one member of `root`, unless it compiles nothing. `folders` has the folder of
    /// each dependency.
    pub fn target(
        &self,
        root: &Package,
        member: &Package,
        folders: &BTreeMap<String, PathBuf>,
    ) -> Result<Option<Target>> {
        let description = building::describe(&self.request(root, member), self.cache, &Silent)?;
        let packages = description["packages"].as_array().map_or(&[][..], Vec::as_slice);
        let places: Vec<_> = packages
            .iter()
            .filter_map(|package| {
                Some((
                    Path::new(package["path"].as_str()?),
                    folders.get(package["name"].as_str()?)?,
                ))
            })
            .collect();
        let on_host = |seen: &str| {
            let within = places.iter().filter(|(folder, _)| Path::new(seen).starts_with(folder));
            // What lies beside the project keeps its place relative to it.
            let beside = places.first().filter(|_| seen.starts_with(layout::SOURCES));
            match within.max_by_key(|(folder, _)| folder.as_os_str().len()).or(beside) {
                Some((folder, host)) => {
                    files::normalize(&host.join(files::relative(folder, seen.as_ref())))
                }
                None => seen.into(),
            }
        };
        let target = &description["targets"][0];
        let list = |name: &str| texts(&target["buildSettings"][name]);
        let paths = |name: &str| -> Vec<_> { list(name).map(on_host).collect() };
        let dialect = self.toolchain.dialect;
        let mut flags: Vec<_> =
            list("debugVersions").map(|name| format!("{}{name}", dialect.debug_prefix())).collect();
        let options = list("options")
            .filter(|name| !SKIPPED_OPTIONS.contains(name))
            .filter_map(BuildOption::named);
        flags.extend(options.flat_map(|option| option.flags(dialect)).map(str::to_owned));
        flags.extend(list("dflags").map(str::to_owned));
        let mut sources = paths("sourceFiles");
        sources.retain(|path| path.extension().is_some_and(|extension| extension == "d"));
        if sources.is_empty() || target["rootPackage"] != member.name.as_str() {
            return Ok(None);
        }
        let others = packages
            .iter()
            .filter(|package| package["active"] == true)
            .filter_map(|package| package["name"].as_str());
        let dependencies = others.filter(|name| *name != member.name).map(str::to_owned).collect();
        let versions = list("versions").map(str::to_owned).collect();
        Ok(Some(Target {
            name: member.name.clone(),
            is_program: target["buildSettings"]["targetType"] == "executable",
            sources,
            import_paths: paths("importPaths"),
            string_import_paths: paths("stringImportPaths"),
            versions,
            flags,
            dependencies,
        }))
    }

    /// Compiles a target down to machine code, since some errors come only then.
    pub fn compile(&self, target: &Target) -> Result<Compiled> {
        let output = Temporary::within(self.scratch.path())?;
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let (dialect, inputs) = (self.toolchain.dialect, output.path().join("inputs"));
        let mut command = vec![text(&self.toolchain.program), "-c".to_owned()];
        let for_messages: &[&str] = match dialect {
            Dialect::Gdc => &[
                "-fmax-errors=0",
                "-fdiagnostics-plain-output",
                "-fdiagnostics-column-unit=byte",
                "-Wdeprecated",
            ],
            Dialect::Ldc | Dialect::Dmd => &["-verrors=0", "-vcolumns"],
        };
        command.extend(for_messages.iter().map(|flag| (*flag).to_owned()));
        command.extend(dialect.output(&text(&output.path().join("target.o"))));
        // The compiler lists the files that it read, in make's syntax.
        command.extend(match dialect {
            Dialect::Gdc => vec!["-MD".to_owned(), "-MF".to_owned(), text(&inputs)],
            Dialect::Ldc | Dialect::Dmd => vec![format!("-makedeps={}", text(&inputs))],
        });
        command.extend(target.flags.iter().cloned());
        command.extend(
            target.versions.iter().map(|name| format!("{}{name}", dialect.version_prefix())),
        );
        command.extend(target.import_paths.iter().map(|path| format!("-I{}", text(path))));
        command.extend(target.string_import_paths.iter().map(|path| format!("-J{}", text(path))));
        command.extend(target.sources.iter().map(|path| text(path)));

        let named =
            target.import_paths.iter().chain(&target.string_import_paths).chain(&target.sources);
        let outside = named.filter(|path| {
            !path.starts_with(&self.top) && !crate::os::is_system(path) && path.exists()
        });
        let readable = outside.chain(&self.toolchain.folders).chain([&self.top]);
        let mut mounts: Vec<_> =
            readable.map(|path| Mount::new(&text(path), path, Backing::Tracked)).collect();
        mounts.push(Mount::new(&text(output.path()), output.path(), Backing::Temporary).writable());
        let mut environment = Launcher::environment(Request::default().epoch());
        environment.insert("PATH".to_owned(), std::env::var("PATH").unwrap_or_default());
        let job = Job {
            command,
            environment,
            cwd: SandboxPath::new(&text(output.path())),
            mounts,
            verbatim: Vec::new(),
        };
        self.ui.detail(&job.command.join(" "));
        let finished = self.launcher.run(&Layout::new("/".into()), &job, &|_, _| {})?;

        let mut messages = mend::parse_messages(&finished.printed());
        if finished.code != 0 && !messages.iter().any(Message::is_error) {
            let text = {
                let printed = finished.printed();
                let cause = printed
                    .lines()
                    .rfind(|line| !line.starts_with([' ', '#', '/']))
                    .unwrap_or_default();
                format!("the compiler ended with status {}: {cause}", finished.code)
            };
            messages.push(Message {
                location: None,
                severity: Severity::Error,
                text,
                notes: Vec::new(),
            });
        }
        let listed = std::fs::read_to_string(&inputs).unwrap_or_default().replace("\\\n", " ");
        Ok(Compiled {
            messages,
            read: shlex::split(&listed)
                .unwrap_or_default()
                .into_iter()
                .map(PathBuf::from)
                .collect(),
        })
    }

    /// Builds one member of `root` as `dubseal build` would, hooks and all.
    pub fn build(&self, root: &Package, member: &Package, ui: &dyn Ui) -> Result<()> {
        building::build(&self.request(root, member), self.cache, ui).map(drop)
    }
}

fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}
