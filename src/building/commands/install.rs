//! `install`: everything goes to a staging folder first, hooks' files too, and from there to the prefix.

#![expect(
    clippy::disallowed_methods,
    reason = "installing is never skipped, so nothing can go stale"
)]

use super::super::builder::{Builder, DefaultTests};
use super::super::goal::{Goal, PlannedBuild};
use super::super::hooks::{Hooks, prepare_hook};
use super::super::journal::Rank;
use super::super::outcome::{Artifact, Outcome};
use super::super::private::contained;
use super::super::request::Request;
use super::super::session::Session;
use super::build::{announce_isolation, build_planned};
use super::prefix::{Installation, Installer, STAGE};
use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result};
use crate::dscan;
use crate::exec::{Backing, Mount};
use crate::inputs::Wanted;
use crate::layout::{self, SandboxPath};
use crate::plan::PackageId;
use crate::plan::settings::TargetType;
use crate::recipe::Key;
use crate::ui::Ui;
use crate::writer::{Place, unlisted};
use std::path::{Path, PathBuf};

pub use super::prefix::{Destination, Installed};

/// The variables that DSSS gave install hooks, with their folders under the prefix.
const FOLDERS: [(&str, &str); 6] = [
    ("PREFIX", "."),
    ("BIN_PREFIX", "bin"),
    ("LIB_PREFIX", "lib"),
    ("INCLUDE_PREFIX", "include/d"),
    ("DOC_PREFIX", "share/doc"),
    ("ETC_PREFIX", "etc"),
];

pub fn install(
    request: &Request,
    destination: &Destination,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Installed> {
    announce_isolation(request, ui);
    Session::with(request, cache, ui, |session| {
        let builder = Builder { session };
        let goal = Goal::of_user(session)?;
        let planned = builder.plan(&goal, DefaultTests::AsWritten)?;
        let is_sources_only =
            planned.plan.own[&PackageId::ROOT].target_type == TargetType::SourceLibrary;
        let outcome = (!is_sources_only).then(|| build_planned(&builder, &planned)).transpose()?;
        let stage = session.runner.scratch.new_folder()?;
        let staging = Staging { planned: &planned, hooks: builder.hooks(&planned.build) };
        staging.stage(outcome.as_ref(), &stage)?;
        let guest = planned.build.member(PackageId::ROOT).vendored.then_some(goal.name.as_str());
        let installer = Installer { guest, project: session.root(), writer: &session.writer, ui };
        Installation::open(destination, &goal.name).receive(&stage, &installer)
    })
}

/// Fills the staging folder from one build.
struct Staging<'a> {
    planned: &'a PlannedBuild<'a>,
    hooks: Hooks<'a>,
}

impl Staging<'_> {
    fn stage(&self, outcome: Option<&Outcome>, stage: &Path) -> Result<()> {
        let build = &self.planned.build;
        let root = self.planned.plan.root();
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
        let session = self.planned.build.session;
        let own = &self.planned.plan.own[&package];
        let target = self.planned.plan.targets.get(&package);
        let kind = target.map_or(own.target_type, |target| target.settings.target_type);
        if let Some(file) = target.and_then(|target| self.planned.target_file(target)) {
            let folder = if kind == TargetType::Executable { "bin" } else { "lib" };
            let host =
                contained(&session.disk, &file).unwrap_or_else(|_| session.layout().host(&file));
            let name = Path::new(folder).join(layout::file_name(&file));
            unlisted::copy(&Place::new(stage, name), &host)?;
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
            let name = Path::new("include/d").join(module_path(&host)?);
            unlisted::copy(&Place::new(stage, name), &host)?;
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
                unlisted::copy(&Place::new(stage, Path::new("lib").join(name)), path)?;
            }
        }
        Ok(())
    }

    fn run_install_hook(&self, package: PackageId, phase: Key, stage: &Path) -> Result<()> {
        let build = &self.planned.build;
        let settings = &self.planned.plan.own[&package];
        if settings.commands(phase).is_empty() {
            return Ok(());
        }
        let mut environment = build.session.environment();
        environment
            .extend(FOLDERS.map(|(name, folder)| (name.to_owned(), layout::join(STAGE, folder))));
        let ending = if build.toolchain().is_for("windows") { ".exe" } else { "" };
        environment.insert("EXE_EXT".to_owned(), ending.to_owned());
        let hook = prepare_hook(build, package, phase, settings, environment)?;
        let mount = Mount::new(STAGE, stage, Backing::Derived).writable();
        self.hooks.run_local(&hook, vec![mount], Rank::AfterPlan)
    }
}

/// Where an importer looks for a source file, which its module's name decides.
fn module_path(file: &Path) -> Result<PathBuf> {
    let name = file.file_name().unwrap_or_default();
    let source = std::fs::read(file).reading(file)?;
    let Some(module) = dscan::scan(&String::from_utf8_lossy(&source)).module else {
        return Ok(name.into());
    };
    let path: PathBuf = module.split('.').collect();
    if file.file_stem().is_some_and(|stem| stem == "package") {
        return Ok(path.join(name));
    }
    Ok(path.with_extension(file.extension().unwrap_or_default()))
}
