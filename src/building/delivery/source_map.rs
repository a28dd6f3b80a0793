//! Tells a debugger where the sources are that debug information names by their paths in the sandbox.

use super::super::goal::PlannedBuild;
use crate::diagnostic::Result;
use crate::layout::{self, Layout, Region, Role, SandboxPath};
use crate::toolchain::BuildOption;
use std::path::PathBuf;

/// The file's name in the state folder.
pub const SOURCE_MAP: &str = "gdbinit";

/// Writes the map, if any target has debug information.
pub fn write_source_map(planned: &PlannedBuild) -> Result<()> {
    let session = planned.build.session;
    let has_debug_information = planned.plan.targets.values().any(|target| {
        target.settings.has(BuildOption::DebugInfo) || target.settings.has(BuildOption::DebugInfoC)
    });
    if has_debug_information {
        let lines = substitutions("set substitute-path", &source_folders(session.layout()));
        let file = session.writer.write_state(SOURCE_MAP, &(lines.join("\n") + "\n"))?;
        session.inputs().note_written(&file);
    }
    Ok(())
}

/// The fixed path of each folder that may hold sources, with the host's folder. Debuggers take the
/// first rule that fits, so inner folders come first.
pub fn source_folders(layout: &Layout) -> Vec<(SandboxPath, PathBuf)> {
    let mut regions = layout.regions_below(layout::TOP);
    regions.retain(|region| region.role != Role::Scratch);
    // A private copy is gone when the build ends.
    let folder = |region: &Region| region.copy_of().unwrap_or(&region.host).to_owned();
    regions.iter().rev().map(|region| (region.path.clone(), folder(region))).collect()
}

/// The debugger's commands that map those folders. Each starts with `command`.
pub fn substitutions(command: &str, folders: &[(SandboxPath, PathBuf)]) -> Vec<String> {
    let mut lines = Vec::new();
    for (fixed, host) in folders {
        // LDC names a file outside its working directory without the first slash.
        for spelling in [fixed.as_str(), &fixed[1..]] {
            let from = quoted(spelling);
            let to = quoted(&host.to_string_lossy());
            lines.push(format!("{command} {from} {to}"));
        }
    }
    // A line break in a folder's name would start another command.
    lines.retain(|line| !line.contains(['\n', '\r']));
    lines
}

/// A path as one word of a debugger's command.
fn quoted(path: &str) -> String {
    format!("\"{}\"", path.replace('\\', "\\\\").replace('"', "\\\""))
}
