//! `ext:NAME`: builds the package `dub-ext-NAME`, runs it in the sandbox and applies its changes.

use super::Choice;
use super::goal::{Goal, Maker};
use super::step::{Ran, Step};
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::launcher::Job;
use crate::exec::store::Content;
use crate::plan::changes::{self, Action, Change};
use crate::plan::graph::{Edits, unsuffixed};
use crate::plan::layout::{self, GENERATED, STEP, STEP_OUT, TOOLS};
use crate::plan::settings::TargetType;
use crate::plan::{Plan, describe};
use crate::recipe::{self, Extension, Key};
use crate::{files, hash};
use serde_json::{Value, json};

const MODULE: &str = include_str!("../../extension/dub/extension.d");
const HOST: &str = include_str!("../../extension/host.d");
const REPLY: &str = "reply.json";

impl Maker<'_> {
    /// The directives for this platform and these configurations, each with the member that holds it.
    fn directives(&self) -> Vec<(usize, &Extension)> {
        let project = &self.project;
        let of_member = |&index: &usize| {
            let levels = project.graph.members[index].settings(&project.configurations[index]);
            levels
                .flat_map(|settings| &settings.extensions)
                .map(move |extension| (index, extension))
        };
        project
            .active
            .iter()
            .flat_map(of_member)
            .filter(|(_, extension)| project.platform().matches(&extension.platform))
            .collect()
    }

    /// The recipes as `processRecipes` leaves them, if any directive applies.
    pub fn edited_recipes(&self) -> Result<Option<Edits>> {
        let (directives, project) = (self.directives(), &self.project);
        if directives.is_empty() {
            return Ok(None);
        }
        let mut edits = self.goal.edits.clone();
        let recipes = || {
            project
                .active
                .iter()
                .map(|&index| self.about(index, changes::written(project, index)))
                .collect()
        };
        for (owner, extension) in directives {
            for (index, change) in self.ask(owner, extension, "recipes", recipes())? {
                let member = &project.graph.members[index];
                let is_locked = |name: &str| {
                    self.goal.catalogs.iter().any(|catalog| {
                        catalog.contains_key(recipe::base_name(&member.qualify(name)))
                    })
                };
                if change.action == Action::AddDependency && !is_locked(&change.subject) {
                    return Err(blame(
                        extension,
                        format!("adds the dependency {}, which is not locked", change.subject),
                    ));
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
            let settings = |index: usize| {
                describe::settings(&self.project, &plan.targets[&index].settings, &str::to_owned)
            };
            let targets =
                plan.order.iter().map(|&index| self.about(index, settings(index).into())).collect();
            for (index, change) in self.ask(owner, extension, "targets", targets)? {
                let dir = &self.project.graph.members[index].dir;
                let target = plan.targets.get_mut(&index).ok_or_else(|| {
                    blame(extension, format!("changes {}, which is no target", change.package))
                })?;
                change
                    .apply_to_target(dir, &mut target.settings)
                    .map_err(|cause| blame(extension, cause))?;
            }
        }
        Ok(())
    }

    fn about(&self, index: usize, settings: Value) -> Value {
        let member = &self.project.graph.members[index];
        json!({ "name": member.name, "path": member.dir, "configuration": self.project.configurations[index], "settings": settings })
    }

    /// Runs an extension. Returns its changes, each with the member that it is for.
    fn ask(
        &self,
        owner: usize,
        extension: &Extension,
        topic: &str,
        subjects: Value,
    ) -> Result<Vec<(usize, Change)>> {
        let (session, project) = (self.session, &self.project);
        let locked: serde_json::Map<_, _> = session
            .catalog
            .iter()
            .filter_map(|(name, available)| {
                Some((name.clone(), json!(available.version.as_ref()?)))
            })
            .collect();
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
            let index = project.graph.index_of(&change.package).ok_or_else(|| {
                blame(extension, format!("changes the unknown package {}", change.package))
            })?;
            // The project's own commands may write in the project; a dependency's may not.
            if owner.vendored && !project.graph.members[index].vendored {
                return Err(blame(
                    extension,
                    format!(
                        "of the vendored package {} may not change {}",
                        owner.name, change.package
                    ),
                ));
            }
            placed.extend(
                self.with_files_written(change, extension)?
                    .into_iter()
                    .map(|change| (index, change)),
            );
        }
        Ok(placed)
    }

    /// Writes a generated file, and gives the plain changes that make the package use it.
    fn with_files_written(&self, change: Change, extension: &Extension) -> Result<Vec<Change>> {
        if !matches!(change.action, Action::AddSource | Action::AddStringImport) {
            return Ok(vec![change]);
        }
        let content = change.values.concat();
        let folder = format!(
            "{GENERATED}/{}",
            &hash::of_bytes(format!("{}\0{content}", change.subject))[..16]
        );
        let file = layout::join(&folder, &change.subject);
        if !layout::is_within(&file, &folder) || file == folder {
            return Err(blame(
                extension,
                format!("adds the file `{}`, which is no relative path", change.subject),
            ));
        }
        self.session.generate(&file, &content)?;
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

    fn call(
        &self,
        extension: &Extension,
        topic: &str,
        cwd: &str,
        request: &str,
    ) -> Result<Vec<u8>> {
        let session = self.session;
        let (host, library) = self.build_extension(extension)?;
        let hash_of =
            |seen: &str| hash::of_file(&session.layout().host(seen)).reading(seen.as_ref());
        let key = [
            ("the extension", hash_of(&library)?),
            ("its host", hash_of(&host)?),
            ("the request", hash::of_bytes(request)),
        ];
        let mut environment = session.environment();
        let runtime =
            session.toolchain.movable_prefix.iter().map(|_| format!(":{}/lib", layout::TOOLCHAIN));
        environment.insert(
            "LD_LIBRARY_PATH".to_owned(),
            layout::parent(&library).unwrap_or(TOOLS).to_owned() + &runtime.collect::<String>(),
        );
        let job = Job {
            command: vec![
                host,
                library,
                format!("{STEP}/request.json"),
                format!("{STEP_OUT}/{REPLY}"),
            ],
            environment,
            cwd: cwd.to_owned(),
            mounts: session.mounts_for([layout::TOP]),
            trace: true,
            ..Job::default()
        };
        let name = format!("ext:{} on the {topic}", extension.name);
        let key = key.into_iter().map(|(part, value)| (part.to_owned(), value)).collect();
        let step = Step {
            status: Some(("Running", name.clone())),
            name,
            rank: Some(super::goal::FIRST),
            job,
            key,
        };
        let (product, _) = self.cached(&step, |dir| {
            let request = if session.launcher.is_sandboxed() {
                request.to_owned()
            } else {
                session.layout().for_host(request)
            };
            files::write(&dir.join("request.json"), request)?;
            let (finished, product) = session.launch_in(&step.job, dir)?;
            session.ui.relay(&session.for_user(&finished.printed()));
            match finished.code {
                0 => Ok(Ran { product, complete: finished.accesses.is_some() }),
                code => Err(blame(extension, format!("ended with status {code}"))),
            }
        })?;
        let Some(Content::File { hash, .. }) = product.outputs.get(REPLY) else {
            return Err(blame(extension, "gave no reply".to_owned()));
        };
        std::fs::read(session.store.object(hash)).reading(&session.store.object(hash))
    }

    /// The seen paths of the host and of the extension's library.
    fn build_extension(&self, extension: &Extension) -> Result<(String, String)> {
        let (session, name) = (self.session, extension.dependency().name);
        let folder =
            format!("{GENERATED}/extension-{}", &hash::of_bytes([MODULE, HOST].concat())[..16]);
        let (module, host) = (format!("{folder}/dub/extension.d"), format!("{folder}/host.d"));
        session.generate(&module, MODULE)?;
        session.generate(&host, HOST)?;

        let mut library = session
            .goal_for(&self.goal.top, Some(&name), Choice::default())
            .map_err(|error| error.at(extension.position.clone()))?;
        let mut manifest = library.top.package.manifest.clone();
        unsuffixed(&mut manifest.settings, Key::SourceFiles).push(module);
        manifest
            .settings
            .lists
            .entry(Key::Dflags)
            .or_default()
            .entry("gdc".to_owned())
            .or_default()
            .push("-shared-libphobos".to_owned());
        library.edits.insert(name.clone(), manifest);
        let caller = self.caller(None);
        if caller.depth > 2 {
            return Err(blame(extension, "needs extensions that need extensions".to_owned()));
        }
        let build = |goal: Goal, kind: TargetType| {
            let goal = Goal {
                destination: Some(format!("{TOOLS}/{}", goal.name)),
                caller: Some(&caller),
                ..goal
            };
            let made = session.prepare(&goal)?;
            let file = made
                .target_file(made.plan.root())
                .filter(|_| made.plan.root().settings.target_type == kind);
            let file = file.ok_or_else(|| {
                blame(extension, format!("needs {name} to have the target type {}", kind.name()))
            })?;
            made.execute().map(|_| file)
        };
        let library = build(library, TargetType::DynamicLibrary)?;
        Ok((
            build(
                session.goal_for(&session.load(&host)?, None, Choice::default())?,
                TargetType::Executable,
            )?,
            library,
        ))
    }
}

fn blame(extension: &Extension, cause: String) -> Error {
    Error::failed(format!("ext:{} {cause}", extension.name)).at(extension.position.clone())
}
