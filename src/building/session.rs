//! Everything that one run of dubseal shares between its builds: the verified packages, the
//! toolchain, the sandbox and the cache.

use super::git::Answer;
use super::private::PrivateTree;
use super::{Audit, Request};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, IoContext, Result};
use crate::exec::facts::{self, Witness};
use crate::exec::hashes::Hashes;
use crate::exec::launcher::Launcher;
use crate::exec::scratch::{self, Scratch};
use crate::exec::store::{self, Outputs, Store};
use crate::files::{self, Stamp};
use crate::os::process::Accesses;
use crate::plan::defaults::{self, Defaults};
use crate::plan::disk::{Disk, Kind};
use crate::plan::graph::{Available, Catalog};
use crate::plan::layout::{self, GENERATED, Layout, Role, TOOLS};
use crate::plan::placement;
use crate::plan::settings::Environment;
use crate::project::{self, Package};
use crate::toolchain::{self, Toolchain};
use crate::ui::Ui;
use crate::vendoring::{Sealed, Selected};
use crate::{hash, os, parallel};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// What happened in the build that the user asked for.
#[derive(Default, Serialize, Deserialize)]
pub struct Journal {
    /// In the plan's order, once the build has ended.
    pub steps: Vec<StepNote>,
    pub git: BTreeSet<Answer>,
    /// The hash of each file outside the vendored packages that a compiler or a linker read, by seen path.
    pub read: BTreeMap<String, String>,
    /// Those of them that a linker read.
    pub linked: BTreeSet<String>,
    /// The files that the build put among the project's, by seen path.
    pub delivered: BTreeSet<String>,
    /// With `Audit::trace`, every path that any step used.
    #[serde(skip)]
    pub accesses: Accesses,
    /// Set when an input could not be watched, so that the next build must look again.
    pub unwatched: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct StepNote {
    /// Its place in the plan, whenever it happened to run.
    pub rank: usize,
    pub name: String,
    pub command: Vec<String>,
    /// For the project's hooks, known only in an audited build.
    pub outputs: Outputs,
    /// Whether it is one command of such a hook, whose outputs are files in the project.
    pub in_project: bool,
    pub ran: bool,
}

pub struct Session<'a> {
    pub request: &'a Request,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
    pub top: Arc<Available>,
    /// The project and all that it depends on.
    pub catalog: Catalog,
    /// For each tool that hooks start, its own graph.
    pub tools: BTreeMap<String, Catalog>,
    /// The name, the version and the tree hash of every vendored package.
    pub vendored: BTreeSet<(String, String, String)>,
    pub defaults: Defaults,
    pub toolchain: Toolchain,
    /// The same compiler for this machine, which builds what hooks run.
    pub native: Toolchain,
    /// The hash of each of the toolchain's files, by seen path.
    pub toolchain_files: BTreeMap<String, String>,
    /// One hash for them all.
    pub fingerprint: String,
    pub fixed_addresses: bool,
    pub witness: Witness,
    pub launcher: Launcher,
    pub store: Store,
    pub scratch: Scratch,
    /// By the seen path of the tree.
    pub private: Mutex<HashMap<String, PrivateTree>>,
    pub journal: Mutex<Journal>,
}

impl<'a> Session<'a> {
    pub fn with<T>(
        request: &'a Request,
        cache: &'a Cache,
        ui: &'a dyn Ui,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        let session = Self::open(request, cache, ui)?;
        let outcome = work(&session);
        session.witness.own.save();
        session.witness.shared.save();
        if outcome.is_ok() {
            session.scratch.release();
        }
        outcome
    }

    fn open(request: &'a Request, cache: &'a Cache, ui: &'a dyn Ui) -> Result<Self> {
        let root = match &request.recipe {
            Some(file) => Package::load_file(file, ui)?,
            None => Package::load(&request.root, ui)?,
        };
        let scratch = Scratch::claim(cache, &root.dir, ui)?;
        let carried = request.audit.as_ref().and_then(|audit| audit.carried.as_ref());
        let system = carried.map_or("/".into(), |carried| carried.system.clone());
        let launcher = Launcher::new(request.sandboxed, &system, &root.dir, scratch.dir())?;
        let shared = Hashes::load(cache.area(Area::State)?.join("hashes"));
        let own = Hashes::load(scratch::state_dir(cache, &root.dir).join("hashes"));
        let witness = Witness::new(Disk::new(Layout::new(system)), shared, own);

        witness.watch(&root.dir.join(defaults::FILE));
        let defaults = Defaults::read(&root.dir, ui)?;
        let compiler = match toolchain::chosen(request.compiler.as_deref()) {
            None => defaults.compiler(&root.dir)?,
            chosen => chosen,
        };
        let arch = request.arch.as_deref().or(defaults.default_architecture.as_deref());
        let find_toolchain = || {
            let probed = |arch| probe(compiler.as_deref(), arch, cache, &scratch, &witness);
            let (toolchain, native) = match carried {
                Some(carried) => (carried.toolchain.clone(), carried.native.clone()),
                None => (probed(arch)?, probed(None)?),
            };
            placement::place_toolchain(&witness.disk.layout, &toolchain);
            let files = hash_toolchain(&toolchain, &witness)?;
            Ok((toolchain, native, files))
        };
        let (sealed, found): (_, Result<_>) =
            parallel::both(|| Sealed::open(&root, cache, ui), find_toolchain);
        let (sealed, (toolchain, native, toolchain_files)) = (sealed?, found?);
        place(&witness, &root, &sealed, &toolchain, request);
        for (seen, name) in [(GENERATED, scratch::GENERATED), (TOOLS, scratch::TOOLS)] {
            witness.disk.layout.add(seen, scratch.dir().join(name), Role::Scratch);
        }

        let fixed_addresses = os::process::can_fix_addresses();
        if request.sandboxed && !fixed_addresses {
            let warning = Diagnostic::new(
                "this system does not let dubseal fix the compiler's address layout, so the bytes may not repeat",
            );
            ui.warn(
                warning
                    .help("allow the `personality` system call, which container runtimes restrict"),
            );
        }
        let all = sealed.packages.iter().chain(sealed.tools.values().flatten());
        let vendored = all
            .filter_map(|(name, selected)| {
                Some((name.clone(), selected.version.clone()?, selected.tree_hash.clone()?))
            })
            .collect();
        let top = Arc::new(Available { package: root, version: None });
        let mut catalog = into_catalog(sealed.packages);
        catalog.insert(top.package.name.clone(), Arc::clone(&top));
        Ok(Self {
            request,
            cache,
            ui,
            top,
            catalog,
            vendored,
            tools: sealed
                .tools
                .into_iter()
                .map(|(name, graph)| (name, into_catalog(graph)))
                .collect(),
            defaults,
            toolchain,
            native,
            fingerprint: hash::of_bytes(format!("{toolchain_files:?}")),
            toolchain_files,
            fixed_addresses,
            witness,
            launcher,
            store: Store::open(cache)?,
            scratch,
            private: Mutex::default(),
            journal: Mutex::default(),
        })
    }

    pub fn disk(&self) -> &Disk {
        &self.witness.disk
    }

    pub fn layout(&self) -> &Layout {
        &self.witness.disk.layout
    }

    /// The project's folder on the host.
    pub fn root(&self) -> &Path {
        &self.top.package.dir
    }

    pub fn audit(&self) -> Option<&Audit> {
        self.request.audit.as_ref()
    }

    /// Whether a path of the host lies, behind any links, where this build may write.
    pub fn may_write(&self, host: &Path) -> bool {
        let Some(confined) = self.audit().and_then(|audit| audit.confined.as_ref()) else {
            return true;
        };
        let real = |path: &Path| path.ancestors().find_map(|path| path.canonicalize().ok());
        let mut allowed = [confined, self.scratch.dir()].into_iter().filter_map(real);
        real(host).is_some_and(|host| allowed.any(|folder| host.starts_with(folder)))
    }

    pub fn traces_all(&self) -> bool {
        self.audit().is_some_and(|audit| audit.trace)
    }

    /// The variables of every step.
    pub fn environment(&self) -> Environment {
        let mut environment = Launcher::environment(self.request.epoch());
        environment.extend(self.request.passed.clone());
        let compiler = placement::toolchain_path(&self.toolchain, &self.toolchain.program);
        if let Some(dir) = layout::parent(&compiler)
            .filter(|dir| !os::SYSTEM_PATH.split(':').any(|usual| usual == *dir))
        {
            environment
                .entry("PATH".to_owned())
                .and_modify(|path| *path = format!("{dir}{}{path}", os::PATH_SEPARATOR));
        }
        environment
    }

    /// Writes a source for this build. Its folder's name must stand for its content, since steps do not hash it.
    pub fn generate(&self, seen: &str, text: &str) -> Result<()> {
        self.disk().forget_listings();
        files::write(&self.layout().host(seen), text)
    }
}

fn into_catalog(graph: BTreeMap<String, Selected>) -> Catalog {
    let available = |Selected { package, version, .. }| Arc::new(Available { package, version });
    graph.into_iter().map(|(name, selected)| (name, available(selected))).collect()
}

/// Gives every package its fixed path, and watches the files that describe them.
fn place(
    witness: &Witness,
    root: &Package,
    sealed: &Sealed,
    toolchain: &Toolchain,
    request: &Request,
) {
    let layout = &witness.disk.layout;
    let mut local = vec![root];
    for (name, selected) in sealed.packages.iter().chain(sealed.tools.values().flatten()) {
        match (&selected.tree_dir, &selected.tree_hash, &selected.version) {
            (Some(tree), Some(hash), Some(version)) => {
                placement::place_vendored(layout, name, version, tree, hash)
            }
            (Some(_), ..) => {}
            _ => local.push(&selected.package),
        }
    }
    placement::place_local(layout, root, &local, &toolchain.platform);
    let values = request.passed.iter().filter(|(name, _)| *name != "HOME").map(|(_, value)| value);
    values
        .flat_map(|value| placement::flag_paths(value))
        .for_each(|word| placement::place_absolute(layout, word.as_ref()));

    sealed.watched.iter().for_each(|path| witness.watch(path));
    for package in local.into_iter().flat_map(Package::members) {
        package.read.iter().for_each(|path| witness.watch(path));
        // One of these would take the place of the recipe that was read.
        project::RECIPE_NAMES.iter().for_each(|name| witness.watch(&package.dir.join(name)));
    }
}

/// The compiler's answers are kept for as long as none of its files changes.
fn probe(
    named: Option<&str>,
    arch: Option<&str>,
    cache: &Cache,
    scratch: &Scratch,
    witness: &Witness,
) -> Result<Toolchain> {
    let program = toolchain::find(named)?;
    let passed_over =
        toolchain::candidates(named).into_iter().take_while(|place| *place != program);
    passed_over.chain([program.clone()]).for_each(|place| witness.watch(&place));
    let stamps = |toolchain: &Toolchain| -> Vec<_> {
        toolchain.files.iter().chain([&program]).map(|file| facts::stamp(file)).collect()
    };
    let name = hash::of_bytes(format!("{program:?} {arch:?} {}", env!("CARGO_PKG_VERSION")));
    let file = cache.area(Area::State)?.join(format!("compiler-{}", &name[..24]));
    let known: Option<(Toolchain, Vec<Option<Stamp>>)> = store::read_checked(&file);
    if let Some((toolchain, _)) = known
        .filter(|(toolchain, then)| *then == stamps(toolchain) && then.iter().all(Option::is_some))
    {
        return Ok(toolchain);
    }
    let toolchain = Toolchain::probe(&program, arch, &scratch.new_folder()?)?;
    let _ = store::write_checked(&file, &(&toolchain, stamps(&toolchain)));
    Ok(toolchain)
}

fn hash_toolchain(toolchain: &Toolchain, witness: &Witness) -> Result<BTreeMap<String, String>> {
    let seen: Vec<_> =
        toolchain.files.iter().map(|file| placement::toolchain_path(toolchain, file)).collect();
    let hashed = parallel::map(&seen, parallel::cores(), |seen| {
        let host: PathBuf = witness.disk.layout.host(seen);
        let present = Kind::of(&host) == Kind::File;
        present.then(|| Ok((seen.clone(), witness.hash(&host, true).reading(&host)?))).transpose()
    });
    hashed.into_iter().filter_map(Result::transpose).collect()
}
