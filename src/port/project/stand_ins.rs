//! Puts the stand-ins that a project imports into it, as one sub-package.

use super::recipes::Additions;
use super::workspace::Workspace;
use crate::diagnostic::Result;
use crate::files;
use crate::port::compiler::Target;
use crate::port::libraries::{self, STAND_INS};
use crate::port::source::Code;
use crate::port::sources::imported_names;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The import folder of the stand-ins in a project, and the name of their sub-package.
pub const FOLDER: &str = "stand-ins";

/// Where every stand-in is unpacked, beside the copy of the project.
const ALL: &str = ".stand-ins";

/// Packages that stand-ins and moved modules come from, with the versions that they were made for.
pub const PACKAGES: [(&str, &str); 2] = [("tango", "~>1.0"), ("undead", "~>1.1")];

/// Makes every stand-in importable while it is not yet known which are needed.
pub fn unpack_all(workspace: &Workspace) -> Result<PathBuf> {
    let folder = workspace.top().join(ALL);
    for (path, text) in STAND_INS {
        files::write(&folder.join(path), text)?;
    }
    Ok(folder)
}

/// Where a file of the workspace ends up: an unpacked stand-in moves into the project.
pub fn final_path(workspace: &Workspace, path: &Path) -> PathBuf {
    match path.strip_prefix(workspace.top().join(ALL)) {
        Ok(name) => workspace.root().join(FOLDER).join(name),
        Err(_) => files::normalize(path),
    }
}

/// Gives a target what the modules in `imported` need. A stand-in that the project already has is
/// its own, and is kept. Returns the files that were written.
pub fn provide(
    root: &Path,
    target: &Target,
    imported: BTreeSet<String>,
    additions: &mut Additions,
) -> Result<Vec<PathBuf>> {
    let package = format!("{}:{FOLDER}", additions.root().name);
    let lacks = |name: &str| !target.dependencies.iter().any(|own| own == name);
    // Without Tango, an import of its stand-ins can only be under a version that is off.
    let usable =
        imported.iter().filter(|module| !(module.starts_with("ported.tango.") && lacks("tango")));
    let mut waiting: Vec<_> = usable.filter_map(|module| libraries::stand_in(module)).collect();
    if waiting.is_empty() || target.name == package {
        return Ok(Vec::new());
    }
    if lacks(&package) {
        additions.dependency(&target.name, &package, "*");
    }
    additions.list_value(&package, "sourcePaths", FOLDER);
    additions.list_value(&package, "importPaths", FOLDER);
    if takes_whole_folder(additions, &target.name, root) {
        additions.list_value(&target.name, "excludedSourceFiles", &format!("{FOLDER}/*"));
    }
    let mut written = Vec::new();
    while let Some((name, text)) = waiting.pop() {
        let path = root.join(FOLDER).join(name);
        if path.exists() {
            continue;
        }
        files::write(&path, text)?;
        written.push(path);
        for module in imported_names(&Code::new(text.to_owned())) {
            waiting.extend(libraries::stand_in(&module));
            if let Some((name, range)) =
                PACKAGES.iter().find(|(name, _)| module.split('.').next() == Some(name))
            {
                additions.dependency(&package, name, range);
            }
        }
    }
    Ok(written)
}

/// Whether a package compiles every file in the project's folder, and so would take the stand-ins.
fn takes_whole_folder(additions: &Additions, name: &str, root: &Path) -> bool {
    additions.root().members().filter(|member| member.name == name).any(|member| {
        let lists = member
            .manifest
            .all_settings()
            .filter_map(|settings| settings.lists.get(&crate::recipe::Key::SourcePaths));
        lists
            .flat_map(|lists| lists.values().flatten())
            .any(|path| files::normalize(&member.dir.join(path)) == root)
    })
}
