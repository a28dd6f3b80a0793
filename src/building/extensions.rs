//! Applies `ext:NAME` directives.
//!
//! The package `dub-ext-NAME` is built as a dynamic library, and `extension/host.d` as the program
//! that loads it. The host runs in the sandbox as a cached step: it reads a request as JSON, and
//! writes the extension's changes as JSON. That happens twice, once for the recipes and once for
//! the targets. `plan::packages::changes` applies the changes.

use super::goal::{Builds, CachedStep, Caller, ConfiguredBuild, Goal, load_package};
use super::journal::{Rank, StepNote};
use super::messages;
use super::request::Choice;
use crate::diagnostic::{Error, Result};
use crate::exec::store::{Content, Product};
use crate::exec::{Job, Key as StepKey, Recurrence};
use crate::files;
use crate::hash::Digest;
use crate::layout::{self, GENERATED, STEP, STEP_OUT, SandboxPath, TOOLS};
use crate::plan::packages::changes::{self, Action, Change};
use crate::plan::packages::graph::{Edits, unsuffixed};
use crate::plan::settings::TargetType;
use crate::plan::steps::StepKind;
use crate::plan::{PackageId, Plan, describe};
use crate::recipe::{self, Extension, Key};
use serde_json::{Value, json};

const MODULE: &str = include_str!("../../extension/dub/extension.d");
const HOST: &str = include_str!("../../extension/host.d");
const REPLY: &str = "reply.json";

/// Applies the directives of one build.
pub struct Extensions<'a> {
    pub build: &'a ConfiguredBuild<'a>,
    pub builds: &'a dyn Builds,
}

impl Extensions<'_> {
    /// The directives for this platform and these configurations, each with the member that holds it.
    fn directives(&self) -> Vec<(PackageId, &Extension)> {
        let project = &self.build.project;
        let mut directives = Vec::new();
        for &package in &project.active {
            let levels = project.graph.members[package].settings(&project.configurations[package]);
            for extension in levels.flat_map(|settings| &settings.extensions) {
                if project.platform().matches(&extension.platform) {
                    directives.push((package, extension));
                }
            }
        }
        directives
    }

    /// The recipes as `processRecipes` leaves them, if any directive applies.
    pub fn edited_recipes(&self) -> Result<Option<Edits>> {
        let directives = self.directives();
        let project = &self.build.project;
        if directives.is_empty() {
            return Ok(None);
        }
        let mut edits = self.build.goal.edits.clone();
        let recipe = |&package: &PackageId| self.about(package, changes::written(project, package));
        let recipes = || project.active.iter().map(recipe).collect();
        for (owner, extension) in directives {
            for (package, change) in self.ask(owner, extension, "recipes", recipes())? {
                let member = &project.graph.members[package];
                let is_locked = |name: &str| {
                    self.build.goal.catalogs.iter().any(|catalog| {
                        catalog.contains_key(recipe::base_name(&member.qualify(name)))
                    })
                };
                if change.action == Action::AddDependency && !is_locked(&change.subject) {
                    let cause =
                        format!("adds the dependency {}, which is not locked", change.subject);
                    return Err(blame(extension, cause));
                }
                let manifest =
                    edits.entry(member.name.clone()).or_insert_with(|| member.manifest.clone());
                change
                    .apply_to_recipe(member, manifest)
                    .map_err(|cause| blame(extension, cause))?;
            }
        }
        Ok(Some(edits))
    }

    /// Lets `processTarget` change each target.
    pub fn edit_targets(&self, plan: &mut Plan) -> Result<()> {
        for (owner, extension) in self.directives() {
            let target = |&package: &PackageId| {
                let settings = &plan.targets[&package].settings;
                let fields = describe::settings(&self.build.project, settings, &str::to_owned);
                self.about(package, fields.into())
            };
            let targets = plan.order.iter().map(target).collect();
            for (package, change) in self.ask(owner, extension, "targets", targets)? {
                let dir = &self.build.project.graph.members[package].dir;
                let target = plan.targets.get_mut(&package).ok_or_else(|| {
                    blame(extension, format!("changes {}, which is no target", change.package))
                })?;
                change
                    .apply_to_target(dir, &mut target.settings)
                    .map_err(|cause| blame(extension, cause))?;
            }
        }
        Ok(())
    }

    /// One package as a request describes it.
    fn about(&self, package: PackageId, settings: Value) -> Value {
        let member = &self.build.project.graph.members[package];
        json!({
            "name": member.name,
            "path": member.dir,
            "configuration": self.build.project.configurations[package],
            "settings": settings,
        })
    }

    /// Runs an extension. Returns its changes, each with the member that it is for.
    fn ask(
        &self,
        owner: PackageId,
        extension: &Extension,
        topic: &str,
        subjects: Value,
    ) -> Result<Vec<(PackageId, Change)>> {
        let session = self.build.session;
        let project = &self.build.project;
        let mut locked = serde_json::Map::new();
        for (name, available) in &session.packages.catalog {
            if let Some(version) = &available.version {
                locked.insert(name.clone(), json!(version));
            }
        }
        let owner = &project.graph.members[owner];
        let request = json!({
            "owner": owner.name,
            "parameters": extension.parameters,
            "lockedVersions": locked,
            "buildType": project.context.build_type,
            "compiler": project.platform().compiler,
            "platform": project.platform().systems,
            "architecture": project.platform().architectures,
            topic: subjects,
        });
        let reply = self.call(extension, topic, &owner.dir, &request.to_string())?;
        let changes: Vec<Change> = serde_json::from_slice(&reply).map_err(|cause| {
            blame(extension, format!("gave a reply that cannot be read: {cause}"))
        })?;
        let mut placed = Vec::new();
        for change in changes {
            let package = project.graph.id_of(&change.package).ok_or_else(|| {
                blame(extension, format!("changes the unknown package {}", change.package))
            })?;
            // The project's own commands may write in the project; a dependency's may not.
            if owner.vendored && !project.graph.members[package].vendored {
                let cause = format!(
                    "of the vendored package {} may not change {}",
                    owner.name, change.package
                );
                return Err(blame(extension, cause));
            }
            for plain in self.with_files_written(change, extension)? {
                placed.push((package, plain));
            }
        }
        Ok(placed)
    }

    /// Writes a generated file, and gives the plain changes that make the package use it.
    fn with_files_written(&self, change: Change, extension: &Extension) -> Result<Vec<Change>> {
        if !matches!(change.action, Action::AddSource | Action::AddStringImport) {
            return Ok(vec![change]);
        }
        let content = change.values.concat();
        let digest = Digest::of_bytes(format!("{}\0{content}", change.subject));
        let folder = format!("{GENERATED}/{}", digest.prefix(16));
        let file = layout::join(&folder, &change.subject);
        if !layout::is_within(&file, &folder) || file == folder {
            let cause = format!("adds the file `{}`, which is no relative path", change.subject);
            return Err(blame(extension, cause));
        }
        self.build.session.generate(&file, &content)?;
        let add = |key: Key, value: &str| Change {
            action: Action::Add,
            subject: key.setting().json.to_owned(),
            values: vec![value.to_owned()],
            ..change.clone()
        };
        Ok(match change.action {
            Action::AddSource => vec![add(Key::SourceFiles, &file), add(Key::ImportPaths, &folder)],
            _ => vec![add(Key::StringImportPaths, &folder)],
        })
    }

    /// Runs an extension on a request, as a cached step, and returns its reply.
    fn call(
        &self,
        extension: &Extension,
        topic: &str,
        cwd: &SandboxPath,
        request: &str,
    ) -> Result<Vec<u8>> {
        let session = self.build.session;
        let (host, library) = self.build_extension(extension)?;
        let mut key = StepKey::default();
        key.set_list("the extension", session.disk.digest(&library));
        key.set_list("its host", session.disk.digest(&host));
        key.set("the request", Digest::of_bytes(request));
        let name = format!("ext:{} on the {topic}", extension.name);
        let status = Some(("Running", name.clone()));
        let job = self.job(&host, &library, cwd);
        let step = CachedStep { kind: StepKind::Extension, name, status, job, key };

        let done = self.build.cached(&step, |attempt| {
            let file = attempt.step_folder().join("request.json");
            if session.runner.launcher.is_sandboxed() {
                files::write(&file, request)?;
            } else {
                files::write(&file, session.layout().for_host(request))?;
            }
            let finished = attempt.launch_in_step_folder(&step.job)?;
            session.ui.relay(&messages::for_user(session.layout(), &finished.printed()));
            match finished.code {
                0 => Ok(Product { outputs: attempt.take_outputs()?, ..Product::default() }),
                code => Err(blame(extension, format!("ended with status {code}"))),
            }
        })?;
        let Some(&Content::File { digest, .. }) = done.product.outputs.get(REPLY) else {
            return Err(blame(extension, "gave no reply".to_owned()));
        };
        self.build.note(StepNote {
            rank: Rank::BeforePlan,
            kind: step.kind,
            name: step.name,
            command: step.job.command,
            outputs: done.product.outputs,
            in_project: false,
            ran: done.ran,
        });
        session.runner.store.read(digest)
    }

    /// The job in which the host loads an extension's library. It sees every package.
    fn job(&self, host: &SandboxPath, library: &SandboxPath, cwd: &SandboxPath) -> Job {
        let session = self.build.session;
        let mut library_path = library.parent().to_string();
        if session.compilers.target.movable_prefix.is_some() {
            library_path += &format!(":{}/lib", layout::TOOLCHAIN);
        }
        let mut environment = session.environment();
        environment.insert("LD_LIBRARY_PATH".to_owned(), library_path);
        let request = format!("{STEP}/request.json");
        let reply = format!("{STEP_OUT}/{REPLY}");
        let command = vec![host.to_string(), library.to_string(), request, reply];
        let mounts = session.mounts_for([&SandboxPath::new(layout::TOP)]);
        Job { mounts, ..Job::new(command, environment, cwd.clone()) }
    }

    /// Builds the host and the extension's library, and returns their paths in that order.
    fn build_extension(&self, extension: &Extension) -> Result<(SandboxPath, SandboxPath)> {
        let session = self.build.session;
        let name = extension.dependency().name;
        let digest = Digest::of_bytes([MODULE, HOST].concat());
        let folder = format!("{GENERATED}/extension-{}", digest.prefix(16));
        let module = format!("{folder}/dub/extension.d");
        let host = format!("{folder}/host.d");
        session.generate(&module, MODULE)?;
        session.generate(&host, HOST)?;

        let mut library = Goal::new(session, &self.build.goal.top, Some(&name), Choice::default())
            .map_err(|error| error.at(extension.position.clone()))?;
        let mut manifest = library.top.package.manifest.clone();
        unsuffixed(&mut manifest.settings, Key::SourceFiles).push(module);
        let dflags = manifest.settings.lists.entry(Key::Dflags).or_default();
        dflags.entry("gdc".to_owned()).or_default().push("-shared-libphobos".to_owned());
        library.edits.insert(name, manifest);
        let mut caller = self.build.as_caller(Recurrence::WhenChanged);
        if caller.depth > 2 {
            return Err(blame(extension, "needs extensions that need extensions".to_owned()));
        }
        // A cached hook that asked for this build depends on the extension too.
        if let Some(outer) = self.build.goal.caller {
            caller.findings = outer.findings.clone();
        }
        let library = self.build_tool(library, TargetType::DynamicLibrary, &caller, extension)?;
        let host = Goal::new(session, &load_package(session, &host)?, None, Choice::default())?;
        Ok((self.build_tool(host, TargetType::Executable, &caller, extension)?, library))
    }

    /// Builds the host or an extension, whose target must be of type `kind`, and returns its file.
    fn build_tool(
        &self,
        goal: Goal,
        kind: TargetType,
        caller: &Caller,
        extension: &Extension,
    ) -> Result<SandboxPath> {
        let destination = Some(SandboxPath::new(TOOLS).join(&goal.name));
        let goal = Goal { destination, caller: Some(caller), ..goal };
        let planned = self.builds.prepare(&goal)?;
        let root = planned.plan.root();
        let file = planned.target_file(root).filter(|_| root.settings.target_type == kind);
        let file = file.ok_or_else(|| {
            blame(extension, format!("needs {} to have the target type {}", goal.name, kind.name()))
        })?;
        self.builds.execute(&planned)?;
        Ok(file)
    }
}

/// The error for something that an extension did. `cause` continues a sentence about it.
fn blame(extension: &Extension, cause: String) -> Error {
    Error::failed(format!("ext:{} {cause}", extension.name)).at(extension.position.clone())
}
