//! `install`: everything goes to a staging folder first, hooks' files too, and from there to the prefix.

#![expect(
    clippy::disallowed_methods,
    reason = "installing is never skipped, so nothing can go stale"
)]

use super::super::builder::Builder;
use super::super::goal::{Builds, Goal, PlannedBuild};
use super::super::hooks::{Hooks, prepare_hook};
use super::super::journal::Rank;
use super::super::outcome::{Artifact, Outcome};
use super::super::private::contained;
use super::super::request::Request;
use super::super::session::Session;
use super::build::{announce_isolation, build_planned};
use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result, shown};
use crate::exec::{Backing, Mount};
use crate::hash::Digest;
use crate::inputs::Wanted;
use crate::layout::{self, SandboxPath};
use crate::plan::PackageId;
use crate::plan::settings::TargetType;
use crate::recipe::Key;
use crate::ui::Ui;
use crate::{dscan, files, os};
use serde::Serialize;
use std::path::{Component, Path, PathBuf};

const STAGE: &str = "/dubseal/prefix";

/// The variables that DSSS gave install hooks, with their folders under the prefix.
const FOLDERS: [(&str, &str); 6] = [
    ("PREFIX", "."),
    ("BIN_PREFIX", "bin"),
    ("LIB_PREFIX", "lib"),
    ("INCLUDE_PREFIX", "include/d"),
    ("DOC_PREFIX", "share/doc"),
    ("ETC_PREFIX", "etc"),
];

pub struct Destination {
    pub prefix: PathBuf,
    /// Put before the prefix, for packaging.
    pub destdir: Option<PathBuf>,
}

#[derive(Serialize)]
pub struct Installed {
    pub files: Vec<Artifact>,
    pub manifest: PathBuf,
}

pub fn install(
    request: &Request,
    destination: &Destination,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Installed> {
    announce_isolation(request, ui);
    Session::with(request, cache, ui, |session| {
        let (builder, goal) = (Builder { session }, Goal::of_user(session)?);
        let planned = builder.prepare(&goal)?;
        let is_sources_only =
            planned.plan.own[&PackageId::ROOT].target_type == TargetType::SourceLibrary;
        let outcome = (!is_sources_only).then(|| build_planned(&builder, &planned)).transpose()?;
        let stage = session.runner.scratch.new_folder()?;
        let staging = Staging { planned: &planned, hooks: builder.hooks(&planned.build) };
        staging.stage(outcome.as_ref(), &stage)?;
        destination.receive(&stage, &goal.name, ui)
    })
}

/// Fills the staging folder from one build.
struct Staging<'a> {
    planned: &'a PlannedBuild<'a>,
    hooks: Hooks<'a>,
}

impl Staging<'_> {
    fn stage(&self, outcome: Option<&Outcome>, stage: &Path) -> Result<()> {
        let (build, root) = (&self.planned.build, self.planned.plan.root());
        let is_wanted = |package: PackageId| {
            let levels = build.project.graph.members[package]
                .settings(&build.project.configurations[package]);
            build.is_own(package)
                && levels.rev().find_map(|settings| settings.text(Key::NoInstall)) != Some("true")
        };
        // A root that only gathers its parts installs each of them.
        let gathers = root.settings.target_type == TargetType::None;
        for &package in build.project.active.iter().filter(|&&package| is_wanted(package)) {
            self.run_install_hook(package, Key::PreInstallCommands, stage)?;
            if package == PackageId::ROOT || gathers {
                self.stage_package(package, stage)?;
            }
            if package == PackageId::ROOT {
                self.stage_shared_libraries(outcome, stage)?;
            }
            self.run_install_hook(package, Key::PostInstallCommands, stage)?;
        }
        Ok(())
    }

    fn stage_package(&self, package: PackageId, stage: &Path) -> Result<()> {
        let (session, own) = (self.planned.build.session, &self.planned.plan.own[&package]);
        let target = self.planned.plan.targets.get(&package);
        let kind = target.map_or(own.target_type, |target| target.settings.target_type);
        if let Some(file) = target.and_then(|target| self.planned.target_file(target)) {
            let folder = if kind == TargetType::Executable { "bin" } else { "lib" };
            files::copy(
                &contained(&session.disk, &file).unwrap_or_else(|_| session.layout().host(&file)),
                &stage.join(folder).join(layout::file_name(&file)),
            )?;
        }
        if matches!(kind, TargetType::Executable | TargetType::None) {
            return Ok(());
        }
        // An import path that is the package's whole folder also holds what is not the library.
        let dir = &self.planned.build.project.graph.members[package].dir;
        let folders = own
            .get(Key::ImportPaths)
            .filter(|folder| layout::is_within(folder, dir) && *folder != dir.as_str());
        let headers = folders
            .flat_map(|folder| session.disk.files(folder, Wanted::Code))
            .filter(|file| file.ends_with(".di"));
        let sources = own
            .get(Key::SourceFiles)
            .filter(|file| file.ends_with(".d") && *file != own.main_source_file)
            .map(SandboxPath::new);
        for file in sources.chain(headers) {
            let host = contained(&session.disk, &file)?;
            files::copy(&host, &stage.join("include/d").join(module_path(&host)?))?;
        }
        Ok(())
    }

    /// The dynamic libraries of other packages, without which the programs would not start.
    fn stage_shared_libraries(&self, outcome: Option<&Outcome>, stage: &Path) -> Result<()> {
        let root = self.planned.plan.root();
        let gathered = |package: PackageId| {
            root.settings.target_type == TargetType::None && self.planned.build.is_own(package)
        };
        let libraries = self.planned.plan.targets.values().filter(|target| {
            target.settings.target_type == TargetType::DynamicLibrary && !gathered(target.member)
        });
        let names: Vec<_> = libraries
            .filter_map(|target| self.planned.target_file(target))
            .map(|file| layout::file_name(&file).to_owned())
            .collect();
        for Artifact { path, .. } in outcome.iter().flat_map(|outcome| &outcome.artifacts) {
            if let Some(name) = names.iter().find(|name| path.ends_with(name)) {
                files::copy(path, &stage.join("lib").join(name))?;
            }
        }
        Ok(())
    }

    fn run_install_hook(&self, package: PackageId, phase: Key, stage: &Path) -> Result<()> {
        let (build, settings) = (&self.planned.build, &self.planned.plan.own[&package]);
        if settings.commands(phase).is_empty() {
            return Ok(());
        }
        let mut environment = build.session.environment();
        environment
            .extend(FOLDERS.map(|(name, folder)| (name.to_owned(), layout::join(STAGE, folder))));
        environment.insert(
            "EXE_EXT".to_owned(),
            if build.toolchain().is_for("windows") { ".exe" } else { "" }.to_owned(),
        );
        let hook = prepare_hook(build, package, phase, settings, environment)?;
        let mount = Mount::new(STAGE, stage, Backing::Derived).writable();
        self.hooks.run_local(&hook, vec![mount], Rank::AfterPlan)
    }
}

/// Where an importer looks for a source file, which its module's name decides.
fn module_path(file: &Path) -> Result<PathBuf> {
    let name = file.file_name().unwrap_or_default();
    let Some(module) =
        dscan::scan(&String::from_utf8_lossy(&std::fs::read(file).reading(file)?)).module
    else {
        return Ok(name.into());
    };
    let path: PathBuf = module.split('.').collect();
    Ok(match file.file_stem().is_some_and(|stem| stem == "package") {
        true => path.join(name),
        false => path.with_extension(file.extension().unwrap_or_default()),
    })
}

impl Destination {
    fn receive(&self, stage: &Path, package: &str, ui: &dyn Ui) -> Result<Installed> {
        let below_root =
            self.prefix.components().filter(|part| matches!(part, Component::Normal(_)));
        let top = self
            .destdir
            .as_ref()
            .map_or(self.prefix.clone(), |destdir| destdir.join(below_root.collect::<PathBuf>()));
        let (mut installed, mut listing) = (Vec::new(), String::new());
        files::walk(stage, &mut |from, kind| {
            let name = from.strip_prefix(stage).unwrap_or(from);
            let to = top.join(name);
            if kind.is_dir() {
                return std::fs::create_dir_all(&to).writing(&to).map(|()| true);
            }
            let sha256 = if kind.is_symlink() {
                let target = from.read_link().reading(from)?;
                let target = target
                    .strip_prefix(STAGE)
                    .or(target.strip_prefix(stage))
                    .map_or(target.clone(), |rest| self.prefix.join(rest));
                let _ = std::fs::remove_file(&to);
                os::symlink(&target, &to).writing(&to)?;
                Digest::of_bytes(target.as_os_str().as_encoded_bytes())
            } else {
                files::copy(from, &to)?;
                os::set_mode(
                    &to,
                    if os::is_executable(&from.metadata().reading(from)?) { 0o755 } else { 0o644 },
                )
                .writing(&to)?;
                Digest::of_file(from).reading(from)?
            };
            ui.status("Installing", &shown(&to));
            listing += &format!("{}\n", self.prefix.join(name).display());
            installed.push(Artifact { path: to, sha256 });
            Ok(false)
        })?;
        let manifest = top
            .join("share/dubseal")
            .join(format!("{}.manifest", package.replace([':', '/'], "_")));
        files::write(&manifest, listing)?;
        Ok(Installed { files: installed, manifest })
    }
}
