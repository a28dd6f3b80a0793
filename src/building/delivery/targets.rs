//! Decides where the outputs of a target's steps go.

use super::super::goal::PlannedBuild;
use super::writer::{Parcel, Writer};
use crate::diagnostic::Result;
use crate::exec::store::{Content, Outputs};
use crate::layout::{self, SandboxPath};
use crate::plan::commands::{Commands, side_file_place};
use crate::plan::settings::TargetType;
use crate::plan::{PackageId, Target};
use crate::recipe::Key;

/// One place for one output.
struct Destination {
    path: SandboxPath,
    /// Whether the file there counts as a result of the build.
    is_result: bool,
    /// The vendored package whose flags asked for the file.
    asker: Option<PackageId>,
}

/// Writes a target's outputs, and returns those of the files that count as the build's result.
pub fn deliver_target(
    planned: &PlannedBuild,
    target: &Target,
    outputs: &Outputs,
) -> Result<Vec<SandboxPath>> {
    let (session, writer) = (planned.build.session, Writer { planned });
    let mut results = Vec::new();
    for (name, content) in outputs {
        let &Content::File { digest, executable } = content else { continue };
        let parcel = Parcel { digest, executable, source: session.runner.store.object(digest) };
        let destinations = match side_file_place(name) {
            Some(place) => side_file_destinations(planned, target, place),
            None => destinations(planned, target, name)?,
        };
        for Destination { path, is_result, asker } in destinations {
            if !is_result && !session.may_write(&session.layout().host(&path)) {
                continue;
            }
            writer.write(&path, &parcel, asker)?;
            if let Some(tree) = session.layout().region(&path).filter(|tree| tree.is_vendored()) {
                session.private.update_identity(&tree.path, &session.runner)?;
            }
            results.extend(is_result.then_some(path));
        }
    }
    results.dedup();
    Ok(results)
}

/// Whether the user asked for a target: it is the root, or one that a root of type `none` gathers.
fn is_wanted(planned: &PlannedBuild, target: &Target) -> bool {
    let root = planned.plan.root();
    let is_gathered =
        root.settings.target_type == TargetType::None && root.dependencies.contains(&target.member);
    target.member == PackageId::ROOT || is_gathered
}

fn destinations(planned: &PlannedBuild, target: &Target, name: &str) -> Result<Vec<Destination>> {
    let (build, root) = (&planned.build, planned.plan.root());
    let (member, is_root) = (build.member(target.member), target.member == PackageId::ROOT);
    let is_wanted = is_wanted(planned, target);
    let in_folder = |folder: &str, is_result| Destination {
        path: SandboxPath::new(folder).join(name),
        is_result,
        asker: None,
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
        destinations.extend(layout::is_within(&own.path, &tree).then_some(own));
    }
    let is_needed_beside = target.settings.target_type == TargetType::DynamicLibrary
        && root.settings.target_type != TargetType::StaticLibrary;
    if !is_root && (is_needed_beside || (is_wanted && member.vendored)) {
        destinations.push(in_folder(&root.settings.target_path, true));
    }
    Ok(destinations)
}

/// A vendored package's own side files are dropped.
fn side_file_destinations(
    planned: &PlannedBuild,
    target: &Target,
    path: SandboxPath,
) -> Vec<Destination> {
    if planned.build.member(target.member).vendored {
        return Vec::new();
    }
    let asker = vendored_asker(planned, &path);
    vec![Destination { path, is_result: is_wanted(planned, target), asker }]
}

/// The vendored package whose flags, passed on to its dependents, make them write a file.
fn vendored_asker(planned: &PlannedBuild, path: &str) -> Option<PackageId> {
    let build = &planned.build;
    let mut vendored = planned.plan.own.iter().filter(|(id, _)| build.member(**id).vendored);
    let asker = vendored.find(|(_, settings)| {
        let commands = Commands { toolchain: build.toolchain(), settings, cwd: &build.goal.cwd };
        commands.side_files().iter().any(|place| layout::is_within(path, place))
    });
    asker.map(|(id, _)| *id)
}
