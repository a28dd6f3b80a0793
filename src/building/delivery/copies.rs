//! Copies every package's `copyFiles` beside the root's target. A root of type `none` has no target,
//! so the copies of each local package that it gathers go beside that package's own.
//!
//! All copies are listed before the first is made. Where two packages ask for the same name, the
//! dependent wins, and the file is written once.

use super::super::goal::PlannedBuild;
use super::super::{messages, private};
use super::courier::{Address, Courier};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::glob;
use crate::inputs::{InputTracker, Kind, Links, Node, Wanted};
use crate::layout::{self, SandboxPath};
use crate::plan::PackageId;
use crate::plan::settings::TargetType;
use crate::plan::steps::Conventions;
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use crate::writer::{Content, Parcel};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// A link that lies behind other links is followed at most so often. Without a limit, folders that
/// link to each other would be copied once for every order of visiting them.
const MOST_PASSES: usize = 8;

/// The copies to make, by their paths from the target path.
type Orders = BTreeMap<PathBuf, Order>;

/// One file or folder to copy, with the package that asks for it.
struct Order {
    package: PackageId,
    /// The file to copy. A folder has none.
    source: Option<PathBuf>,
}

/// Makes the copies, and returns the paths of the files.
pub fn copy_files(planned: &PlannedBuild) -> Result<BTreeSet<SandboxPath>> {
    let build = &planned.build;
    let root = &planned.plan.root().settings;
    if root.has(BuildOption::SyntaxOnly) {
        return Ok(BTreeSet::new());
    }
    let mut by_folder = BTreeMap::<&str, Orders>::new();
    for &package in &build.project.active {
        let orders = by_folder.entry(folder_for(planned, package)).or_default();
        for written in planned.plan.own[&package].get(Key::CopyFiles) {
            for from in named_entries(planned, package, written) {
                list_copies(planned, package, &from, orders)?;
            }
        }
    }
    Courier::with(planned, |courier| {
        let mut copies = BTreeSet::new();
        let orders = by_folder
            .into_iter()
            .flat_map(|(folder, orders)| orders.into_iter().map(move |order| (folder, order)));
        for (folder, (name, Order { package, source })) in orders {
            let address = Address { folder: SandboxPath::new(folder), name };
            let parcel = source.map(|file| parcel(file, build.session.inputs())).transpose()?;
            let content = parcel.as_ref().map_or(Content::Folder, Content::Copied);
            if courier.deliver(&address, content, package)? && parcel.is_some() {
                copies.insert(address.path());
            }
        }
        Ok(copies)
    })
}

/// The folder that a package's copies go to.
fn folder_for<'a>(
    PlannedBuild { build, plan, .. }: &'a PlannedBuild,
    package: PackageId,
) -> &'a str {
    let root = plan.root();
    let is_gathered = root.settings.target_type == TargetType::None
        && root.dependencies.contains(&package)
        && !build.member(package).vendored
        && build.project.context.conventions == Conventions::Current;
    let target = if is_gathered { &plan.targets[&package] } else { root };
    &target.settings.target_path
}

fn parcel(source: PathBuf, inputs: &InputTracker) -> Result<Parcel> {
    let digest = inputs.digest(&source).reading(&source)?;
    let node = inputs.node(&source, Links::Follow);
    Ok(Parcel { source, digest, executable: matches!(node, Node::File { executable: true, .. }) })
}

/// What one value of `copyFiles` names, which may be a pattern.
fn named_entries(
    planned: &PlannedBuild,
    package: PackageId,
    written: &str,
) -> BTreeSet<SandboxPath> {
    let session = planned.build.session;
    let project = &planned.build.project;
    match session.disk.kind(written) {
        Kind::File | Kind::Folder => BTreeSet::from([SandboxPath::new(written)]),
        Kind::Absent if glob::is_pattern(written) => matching_entries(planned, written),
        Kind::Absent => {
            let path = messages::for_user(session.layout(), written);
            let warning = Diagnostic::new(format!("copyFiles names {path}, which does not exist"));
            session.ui.warn(warning.at(project.position(package, Key::CopyFiles)));
            BTreeSet::new()
        }
    }
}

/// The files and the folders that a pattern matches, less the copies that earlier builds made.
fn matching_entries(planned: &PlannedBuild, pattern: &str) -> BTreeSet<SandboxPath> {
    let top = glob::fixed_folder(pattern);
    let target = &planned.plan.root().settings.target_path;
    let is_target_below = layout::is_within(target, top) && target != top;
    let files = planned.build.session.disk.files(top, Wanted::All);
    files
        .iter()
        .flat_map(|file| layout::ancestors(file))
        .filter(|path| path.len() > top.len() && glob::matches(pattern, path))
        .filter(|path| !(is_target_below && layout::is_within(path, target)))
        .map(SandboxPath::new)
        .collect()
}

/// Adds the copies of one file or folder, and of all that is in it.
fn list_copies(
    planned: &PlannedBuild,
    package: PackageId,
    from: &SandboxPath,
    orders: &mut Orders,
) -> Result<()> {
    let session = planned.build.session;
    let target_path = &planned.plan.root().settings.target_path;
    if from.parent().as_str() == target_path {
        return Ok(());
    }
    let inputs = session.inputs();
    let host = private::contained(&session.disk, from)?;
    let tree = session.layout().region(from).filter(|region| region.is_vendored());
    let mut walk = Walk {
        inputs,
        package,
        orders,
        target_path: session.layout().host(target_path),
        tree: tree.and_then(|region| inputs.real_path(&region.host)),
        trail: Vec::new(),
        passes: HashMap::new(),
    };
    let name = layout::file_name(from);
    if name.contains(char::REPLACEMENT_CHARACTER) {
        // A pattern has matched a name that is not UTF-8, which only its folder still knows.
        let (entries, _) = inputs.list(host.parent().unwrap_or(&host));
        for entry in entries.iter().filter(|entry| entry.name.to_string_lossy() == name) {
            let from = host.with_file_name(&entry.name);
            walk.visit(&from, entry.name.as_ref(), entry.kind, entry.is_link)?;
        }
    } else {
        walk.visit(&host, name.as_ref(), inputs.kind(&host), false)?;
    }
    if walk.passes.values().any(|&passes| passes > MOST_PASSES) {
        let message = format!(
            "the links in {} reach the same folders in many ways, and not every way is copied",
            shown(&host)
        );
        let position = planned.build.project.position(package, Key::CopyFiles);
        session.ui.warn(Diagnostic::new(message).at(position));
    }
    Ok(())
}

/// A walk through one folder of the host that is to be copied.
struct Walk<'a> {
    inputs: &'a InputTracker,
    package: PackageId,
    orders: &'a mut Orders,
    target_path: PathBuf,
    /// The real folder of the vendored package that is copied from. No link may lead out of it.
    tree: Option<PathBuf>,
    /// For each link on the way here, the real folder that holds it.
    trail: Vec<PathBuf>,
    /// How often each link has come up behind other links, by its real path.
    passes: HashMap<PathBuf, usize>,
}

impl Walk<'_> {
    fn visit(&mut self, from: &Path, to: &Path, kind: Kind, is_link: bool) -> Result<()> {
        if kind == Kind::Absent {
            return Ok(());
        }
        if is_link {
            return self.follow(from, to, kind);
        }
        let source = (kind == Kind::File).then(|| from.to_owned());
        self.orders.insert(to.to_owned(), Order { package: self.package, source });
        if kind == Kind::File {
            // A dependency may have asked for a folder of this name.
            let following = self.orders.range(to.to_owned()..).skip(1).map(|(name, _)| name);
            let beneath: Vec<_> =
                following.take_while(|name| name.starts_with(to)).cloned().collect();
            for name in beneath {
                self.orders.remove(&name);
            }
            return Ok(());
        }
        let destination = self.target_path.join(to);
        for entry in self.inputs.list(from).0 {
            let inner = from.join(&entry.name);
            let kind = if entry.is_link { self.inputs.kind(&inner) } else { entry.kind };
            if !destination.starts_with(&inner) {
                self.visit(&inner, &to.join(&entry.name), kind, entry.is_link)?;
            }
        }
        Ok(())
    }

    /// Copies what a link leads to, unless that is a folder which the walk is already in.
    fn follow(&mut self, link: &Path, to: &Path, kind: Kind) -> Result<()> {
        let holder = link.parent().and_then(|dir| self.inputs.real_path(dir));
        let (Some(holder), Some(target)) = (holder, self.inputs.real_path(link)) else {
            return Ok(());
        };
        if self.tree.as_ref().is_some_and(|tree| !target.starts_with(tree)) {
            let link = shown(link);
            return Err(Error::failed(format!(
                "{link} lies outside the folders that this build can see"
            )));
        }
        if self.trail.iter().chain([&holder]).any(|dir| dir.starts_with(&target)) {
            return Ok(());
        }
        if kind == Kind::Folder && !self.trail.is_empty() {
            let real_link = holder.join(link.file_name().unwrap_or_default());
            let passes = self.passes.entry(real_link).or_default();
            *passes += 1;
            if *passes > MOST_PASSES {
                return Ok(());
            }
        }
        self.trail.push(holder);
        let outcome = self.visit(link, to, kind, false);
        self.trail.pop();
        outcome
    }
}
