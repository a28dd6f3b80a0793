//! `install`: everything goes to a staging folder first, hooks' files too, and from there to the prefix.

use super::goal::{LAST, Made, Maker};
use super::session::Session;
use super::{Artifact, Outcome, Request};
use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result, shown};
use crate::exec::launcher::Mount;
use crate::plan::disk::Wanted;
use crate::plan::layout;
use crate::plan::settings::TargetType;
use crate::recipe::{self, Key};
use crate::ui::Ui;
use crate::{dscan, files, hash, os};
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
    super::announce_isolation(request, ui);
    Session::with(request, cache, ui, |session| {
        let goal = session.goal()?;
        let maker = session.choose(&goal)?;
        let is_sources_only =
            maker.project.graph.root().target_type(&maker.project.configurations[0])?
                == TargetType::SourceLibrary;
        let (made, outcome) = match is_sources_only {
            true => (session.prepare(&goal)?, None),
            false => session.build(&goal).map(|(made, outcome)| (made, Some(outcome)))?,
        };
        let stage = session.scratch.new_folder()?;
        made.stage(outcome.as_ref(), &stage)?;
        destination.receive(&stage, &goal.name, ui)
    })
}

impl Maker<'_> {
    /// Whether a member is the project or one of its sub-packages.
    pub fn is_own(&self, index: usize) -> bool {
        recipe::base_name(&self.project.graph.members[index].name) == self.goal.top.package.name
    }
}

impl Made<'_> {
    fn stage(&self, outcome: Option<&Outcome>, stage: &Path) -> Result<()> {
        let (maker, root) = (&self.maker, self.plan.root());
        let is_wanted = |index: usize| {
            let levels =
                maker.project.graph.members[index].settings(&maker.project.configurations[index]);
            maker.is_own(index)
                && levels.rev().find_map(|settings| settings.text(Key::NoInstall)) != Some("true")
        };
        // A root that only gathers its parts installs each of them.
        let gathers = root.settings.target_type == TargetType::None;
        for &index in maker.project.active.iter().filter(|&&index| is_wanted(index)) {
            self.run_install_hook(index, Key::PreInstallCommands, stage)?;
            if index == 0 || gathers {
                self.stage_package(index, stage)?;
            }
            if index == 0 {
                self.stage_shared_libraries(outcome, stage)?;
            }
            self.run_install_hook(index, Key::PostInstallCommands, stage)?;
        }
        Ok(())
    }

    fn stage_package(&self, index: usize, stage: &Path) -> Result<()> {
        let (session, own) = (self.maker.session, &self.plan.own[&index]);
        let target = self.plan.targets.get(&index);
        let kind = target.map_or(own.target_type, |target| target.settings.target_type);
        if let Some(file) = target.and_then(|target| self.target_file(target)) {
            let folder = if kind == TargetType::Executable { "bin" } else { "lib" };
            files::copy(
                &session.contained(&file).unwrap_or_else(|_| session.layout().host(&file)),
                &stage.join(folder).join(layout::file_name(&file)),
            )?;
        }
        if matches!(kind, TargetType::Executable | TargetType::None) {
            return Ok(());
        }
        // An import path that is the package's whole folder also holds what is not the library.
        let dir = &self.maker.project.graph.members[index].dir;
        let folders = own
            .get(Key::ImportPaths)
            .filter(|folder| layout::is_within(folder, dir) && folder != dir);
        let headers = folders
            .flat_map(|folder| session.disk().files(folder, Wanted::Code))
            .filter(|file| file.ends_with(".di"));
        let sources = own
            .get(Key::SourceFiles)
            .filter(|file| file.ends_with(".d") && *file != own.main_source_file)
            .map(str::to_owned);
        for file in sources.chain(headers) {
            let host = session.contained(&file)?;
            files::copy(&host, &stage.join("include/d").join(module_path(&host)?))?;
        }
        Ok(())
    }

    /// The dynamic libraries of other packages, without which the programs would not start.
    fn stage_shared_libraries(&self, outcome: Option<&Outcome>, stage: &Path) -> Result<()> {
        let root = self.plan.root();
        let gathered = |index: usize| {
            root.settings.target_type == TargetType::None && self.maker.is_own(index)
        };
        let libraries = self.plan.targets.values().filter(|target| {
            target.settings.target_type == TargetType::DynamicLibrary && !gathered(target.member)
        });
        let names: Vec<_> = libraries
            .filter_map(|target| self.target_file(target))
            .map(|file| layout::file_name(&file).to_owned())
            .collect();
        for Artifact { path, .. } in outcome.iter().flat_map(|outcome| &outcome.artifacts) {
            if let Some(name) = names.iter().find(|name| path.ends_with(name)) {
                files::copy(path, &stage.join("lib").join(name))?;
            }
        }
        Ok(())
    }

    fn run_install_hook(&self, index: usize, phase: Key, stage: &Path) -> Result<()> {
        let (maker, settings) = (&self.maker, &self.plan.own[&index]);
        if settings.commands(phase).is_empty() {
            return Ok(());
        }
        let mut environment = maker.session.environment();
        environment
            .extend(FOLDERS.map(|(name, folder)| (name.to_owned(), layout::join(STAGE, folder))));
        environment.insert(
            "EXE_EXT".to_owned(),
            if maker.toolchain().is_for("windows") { ".exe" } else { "" }.to_owned(),
        );
        maker.run_local(
            &maker.hook(index, phase, settings, environment)?,
            vec![Mount::new(STAGE, stage, true)],
            LAST,
        )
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
                hash::of_bytes(target.as_os_str().as_encoded_bytes())
            } else {
                files::copy(from, &to)?;
                os::set_mode(
                    &to,
                    if os::is_executable(&from.metadata().reading(from)?) { 0o755 } else { 0o644 },
                )
                .writing(&to)?;
                hash::of_file(from).reading(from)?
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
