//! Everything that one run of dubseal shares between its builds.

use super::compilers::{CompilerSearch, Compilers};
use super::journal::JournalWriter;
use super::packages::{self, Packages};
use super::private::PrivateCopies;
use super::request::{OutputPlace, Request};
use crate::cache::{Area, Cache};
use crate::diagnostic::Result;
use crate::exec::scratch::{self, Scratch};
use crate::exec::{Isolation, Launcher, Mount, Runner};
use crate::hash::Digest;
use crate::inputs::{HashCache, InputTracker};
use crate::layout::{self, GENERATED, Layout, Role, SandboxPath, TOOLS};
use crate::plan::disk::Disk;
use crate::plan::packages::defaults::Defaults;
use crate::plan::packages::placement;
use crate::plan::settings::Environment;
use crate::project::Package;
use crate::ui::Ui;
use crate::writer::Writer;
use crate::{files, lock, os, parallel};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// The verified packages, the compiler, the sandbox and the cache of one run. Each part that
/// changes during the run guards its own state.
pub struct Session<'a> {
    pub request: &'a Request,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
    pub packages: Packages,
    pub compilers: Compilers,
    pub defaults: Defaults,
    pub disk: Arc<Disk>,
    pub runner: Runner<'a>,
    pub private: PrivateCopies,
    pub journal: JournalWriter,
    pub started: Instant,
    pub writer: Writer,
}

impl<'a> Session<'a> {
    /// Waits for other builds of the project, opens a session, and does some work in it.
    pub fn with<T>(
        request: &'a Request,
        cache: &'a Cache,
        ui: &'a dyn Ui,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let session = Self::open(request, cache, ui)?;
        let outcome = work(&session);
        session.disk.inputs.save_hashes();
        if outcome.is_ok() {
            session.runner.scratch.clear();
        }
        // An audited build's caller goes on to use what it left in the cache.
        if request.audit.is_none() {
            cache.trim();
        }
        outcome
    }

    fn open(request: &'a Request, cache: &'a Cache, ui: &'a dyn Ui) -> Result<Self> {
        let started = Instant::now();
        let project = request.project_folder();
        let scratch = Scratch::claim(cache, project, ui)?;
        let disk = Arc::new(open_disk(request, cache, &scratch)?);
        if let Some(shared_disk) = &request.shared_disk {
            shared_disk.get_or_init(|| Arc::clone(&disk));
        }
        let inputs = &disk.inputs;
        let root = packages::load(request.recipe.as_ref().unwrap_or(&request.root), inputs, ui)?;
        let variation = request.audit.as_ref().and_then(|audit| audit.variation.clone());
        let isolation =
            Isolation { sandboxed: request.sandboxed, variation: variation.unwrap_or_default() };
        let mut runner = Runner::new(isolation, project, scratch, Arc::clone(&disk), cache, ui)?;
        if request.audit.as_ref().is_some_and(|audit| audit.trace) {
            runner.list_used_paths()?;
        }
        if request.shared_disk.is_some() {
            runner.observe_every_hook();
        }
        if let Some(remote) = &request.remote {
            runner.share_through(remote);
        }

        let defaults = Defaults::read(project, inputs, ui)?;
        let scratch = &runner.scratch;
        let search =
            CompilerSearch { request, project, defaults: &defaults, cache, scratch, disk: &disk };
        let (sealed, compilers) =
            parallel::both(|| packages::open_lock(&root, cache, inputs, ui), || search.find());
        let sealed = sealed?;
        let compilers = compilers?;
        if request.carried().is_none()
            && let Some(warning) = compilers.target.personal_configuration_warning()
        {
            ui.warn(warning);
        }
        let writer = open_writer(request, cache, &root, &disk);
        let packages = Packages::place(root, sealed, &compilers.target.platform, request, &disk);
        for (path, name) in [(GENERATED, scratch::GENERATED), (TOOLS, scratch::TOOLS)] {
            disk.layout.add(path, scratch.dir().join(name), Role::Scratch);
        }
        let private = PrivateCopies::new(Arc::clone(&disk));
        let journal = JournalWriter::default();
        Ok(Self {
            request,
            cache,
            ui,
            packages,
            compilers,
            defaults,
            disk,
            runner,
            private,
            journal,
            started,
            writer,
        })
    }

    pub fn layout(&self) -> &Layout {
        &self.disk.layout
    }

    pub fn inputs(&self) -> &InputTracker {
        &self.disk.inputs
    }

    /// The project's folder on the host.
    pub fn root(&self) -> &Path {
        &self.packages.project.package.dir
    }

    /// The folder that holds `.dubseal`: the project's, or for a temporary build one in the cache.
    pub fn state_root(&self) -> PathBuf {
        state_root(self.request, self.cache, self.root())
    }

    /// Whether a path of the host lies, behind any links, where this build may write.
    pub fn may_write(&self, host: &Path) -> bool {
        let audit = self.request.audit.as_ref();
        let Some(confined) = audit.and_then(|audit| audit.confined.as_ref()) else { return true };
        let real = |path: &Path| path.ancestors().find_map(|path| self.inputs().real_path(path));
        let mut allowed = [confined, self.runner.scratch.dir()].into_iter().filter_map(real);
        real(host).is_some_and(|host| allowed.any(|folder| host.starts_with(folder)))
    }

    /// The variables of every step.
    pub fn environment(&self) -> Environment {
        let mut environment = Launcher::environment(self.request.epoch());
        environment.extend(self.compilers.native.variables(layout::TOOLCHAIN));
        environment.extend(self.compilers.target.variables(layout::TOOLCHAIN));
        environment.extend(self.request.passed.clone());
        let toolchain = &self.compilers.target;
        let compiler = placement::toolchain_path(toolchain, &toolchain.program);
        if let Some(dir) = layout::parent(&compiler)
            && !os::SYSTEM_PATH.split(':').any(|usual| usual == dir)
            && let Some(path) = environment.get_mut("PATH")
        {
            *path = format!("{dir}{}{path}", os::PATH_SEPARATOR);
        }
        environment
    }

    /// Read-only mounts for the regions around and below some paths, for the toolchain, and for what
    /// recipes name outside the packages.
    pub fn mounts_for<'p>(&self, paths: impl IntoIterator<Item = &'p SandboxPath>) -> Vec<Mount> {
        let layout = self.layout();
        let mut regions = layout.regions();
        regions
            .retain(|region| matches!(region.role, Role::Toolchain | Role::Named | Role::Linked));
        for path in paths {
            match layout.region(path) {
                Some(region) => regions.push(region),
                None => regions.extend(layout.regions_below(path)),
            }
        }
        let distinct: BTreeMap<_, _> =
            regions.iter().map(|region| (&region.path, region)).collect();
        distinct.values().map(|region| Mount::of_region(region)).collect()
    }

    /// Writes a source for this build. Its folder's name must stand for its content, since steps
    /// do not hash it.
    pub fn generate(&self, path: &str, text: &str) -> Result<()> {
        files::write(&self.layout().host(path), text)
    }
}

fn open_disk(request: &Request, cache: &Cache, scratch: &Scratch) -> Result<Disk> {
    let project = request.project_folder();
    let own_hashes = HashCache::stored_in(scratch::state_dir(cache, project).join("hashes"));
    let shared_hashes = HashCache::stored_in(cache.area(Area::State)?.join("hashes"));
    let mut inputs = InputTracker::new(project, own_hashes, shared_hashes);
    // The lock and the archives stand for the unpacked trees.
    inputs.exempt(cache.area(Area::Trees)?);
    inputs.exempt(scratch.dir().to_owned());
    let system = request.carried().map_or("/".into(), |carried| carried.system.clone());
    Ok(Disk::new(Layout::new(system), inputs))
}

fn state_root(request: &Request, cache: &Cache, project: &Path) -> PathBuf {
    if request.output != OutputPlace::Cache {
        return project.to_owned();
    }
    let asked = serde_json::to_vec(request).unwrap_or_default();
    let name = format!("temporary-{}", Digest::of_bytes(asked).prefix(16));
    scratch::state_dir(cache, project).join(name)
}

fn open_writer(request: &Request, cache: &Cache, root: &Package, disk: &Arc<Disk>) -> Writer {
    let layout = lock::Layout::of(root);
    let disk = Arc::clone(disk);
    let recipes = root.members().map(|member| member.recipe_path.clone());
    Writer::new(&state_root(request, cache, &root.dir))
        .in_project(&root.dir)
        .confined_to(request.audit.as_ref().and_then(|audit| audit.confined.as_deref()))
        .protecting(recipes.chain([layout.selections(), layout.lock]))
        .hashing_with(move |path| disk.inputs.digest_of_output(path))
}
