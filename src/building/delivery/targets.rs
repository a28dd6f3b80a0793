//! Decides where the outputs of a target's steps go.

use super::super::goal::PlannedBuild;
use super::courier::{Address, Courier};
use crate::diagnostic::Result;
use crate::exec::store::{self, Outputs};
use crate::layout::{self, SandboxPath};
use crate::plan::commands::{Commands, side_file_place};
use crate::plan::settings::{BuildSettings, TargetType};
use crate::plan::{PackageId, Target};
use crate::recipe::Key;
use crate::writer::{Content, Parcel};

/// One place for one output.
struct Destination {
    address: Address,
    /// Whether the file there counts as a result of the build.
    is_result: bool,
    /// The package whose settings chose the file's name.
    author: PackageId,
}

/// Writes a target's outputs, and returns those of the files that count as the build's result.
pub fn deliver_target(
    planned: &PlannedBuild,
    target: &Target,
    outputs: &Outputs,
) -> Result<Vec<SandboxPath>> {
    let session = planned.build.session;
    let mut deliveries = Vec::new();
    for (name, content) in outputs {
        let &store::Content::File { digest, executable } = content else { continue };
        let parcel = Parcel { digest, executable, source: session.runner.store.object(digest) };
        let destinations = match side_file_place(name) {
            Some(place) => Vec::from_iter(side_file_destination(planned, target, &place)),
            None => destinations(planned, target, name)?,
        };
        deliveries.push((parcel, destinations));
    }
    Courier::with(planned, |courier| {
        let mut results = Vec::new();
        for (parcel, destinations) in &deliveries {
            for Destination { address, is_result, author } in destinations {
                // A dependency may lie in a read-only folder, and its dependents do not need its file there.
                if !is_result && !courier.can_reach(address) {
                    continue;
                }
                courier.deliver(address, Content::Built(parcel), *author)?;
                let path = address.path();
                if let Some(tree) = session.layout().region(&path).filter(|tree| tree.is_vendored())
                {
                    session.private.update_identity(&tree.path, &session.runner)?;
                }
                if *is_result {
                    results.push(path);
                }
            }
        }
        results.dedup();
        Ok(results)
    })
}

/// Whether the user asked for a target: it is the root, or one that a root of type `none` gathers.
fn is_wanted(planned: &PlannedBuild, target: &Target) -> bool {
    let root = planned.plan.root();
    let is_gathered =
        root.settings.target_type == TargetType::None && root.dependencies.contains(&target.member);
    target.member == PackageId::ROOT || is_gathered
}

/// The places for a target's output `name`: its own target path, and perhaps the root's.
fn destinations(planned: &PlannedBuild, target: &Target, name: &str) -> Result<Vec<Destination>> {
    let build = &planned.build;
    let root = planned.plan.root();
    let member = build.member(target.member);
    let is_root = target.member == PackageId::ROOT;
    let is_wanted = is_wanted(planned, target);
    let in_folder = |folder: &str, is_result| Destination {
        address: Address::of(&SandboxPath::new(folder).join(name), folder),
        is_result,
        author: target.member,
    };
    let mut destinations = Vec::new();
    if !member.vendored || (is_root && build.goal.destination.is_some()) {
        destinations.push(in_folder(&target.settings.target_path, is_wanted));
    } else if (is_root && build.goal.caller.is_some())
        || !target.settings.commands(Key::PostBuildCommands).is_empty()
    {
        // A vendored package keeps its file only where a hook of its own may look for it.
        let tree = build.session.private.make(&member.dir, &build.session.runner)?;
        let own = in_folder(&target.settings.target_path, false);
        destinations.extend(layout::is_within(&own.address.path(), &tree).then_some(own));
    }
    let is_needed_beside = target.settings.target_type == TargetType::DynamicLibrary
        && root.settings.target_type != TargetType::StaticLibrary;
    if !is_root && (is_needed_beside || (is_wanted && member.vendored)) {
        destinations.push(in_folder(&root.settings.target_path, true));
    }
    Ok(destinations)
}

/// The place for a file that a flag asked for. Those of a vendored package's own target are
/// dropped.
fn side_file_destination(
    planned: &PlannedBuild,
    target: &Target,
    path: &SandboxPath,
) -> Option<Destination> {
    let build = &planned.build;
    let target_path = &planned.plan.root().settings.target_path;
    if build.member(target.member).vendored {
        return None;
    }
    let author = vendored_asker(planned, path);
    let folder = match author {
        None => named_place(planned, &target.settings, path),
        Some(_) if layout::is_within(path, target_path) => Some(SandboxPath::new(target_path)),
        Some(_) => build.session.layout().region(path).map(|region| region.path.clone()),
    };
    Some(Destination {
        address: Address::of(path, folder.as_ref().unwrap_or(path)),
        is_result: is_wanted(planned, target),
        author: author.unwrap_or(target.member),
    })
}

/// The vendored package whose flags, passed on to its dependents, make them write a file. A flag such
/// as `-X` names its file after the dependent's sources. So a file that no local package names is put
/// down to any vendored one that has such flags.
fn vendored_asker(planned: &PlannedBuild, path: &str) -> Option<PackageId> {
    let packages = planned.plan.own.iter();
    let (vendored, local): (Vec<_>, Vec<_>) =
        packages.partition(|(id, _)| planned.build.member(**id).vendored);
    let names_it = |settings| named_place(planned, settings, path).is_some();
    let is_named_locally = local.iter().any(|(_, settings)| names_it(settings));
    let by_name = vendored.iter().find(|(_, settings)| names_it(settings));
    let by_flags = || {
        vendored.iter().find(|(_, own)| !is_named_locally && !side_files(planned, own).is_empty())
    };
    by_name.or_else(by_flags).map(|(id, _)| **id)
}

/// The file or the folder that some settings' flags name, and that is or holds `path`.
fn named_place(
    planned: &PlannedBuild,
    settings: &BuildSettings,
    path: &str,
) -> Option<SandboxPath> {
    side_files(planned, settings).into_iter().find(|place| layout::is_within(path, place))
}

fn side_files(planned: &PlannedBuild, settings: &BuildSettings) -> Vec<SandboxPath> {
    let build = &planned.build;
    Commands { toolchain: build.toolchain(), settings, cwd: &build.goal.cwd }.side_files()
}
