//! What an update tells the user about a result that is valid, but may not be what they expect.

use crate::archive::StrayLink;
use crate::diagnostic::{Diagnostic, shown};
use crate::files;
use crate::lock::{Layout, Lock, Selections};
use crate::project::Package;
use crate::recipe::{Key, Settings};
use crate::sources::work_tree;
use crate::ui::{Silent, Ui};
use std::path::Path;

/// The folders that dub uses where a recipe names none.
const DEFAULT_FOLDERS: [&str; 3] = ["source", "src", "views"];
/// The settings that take in everything below a folder, or all that a pattern matches.
const FOLDER_SETTINGS: [Key; 8] = [
    Key::SourcePaths,
    Key::CSourcePaths,
    Key::ImportPaths,
    Key::CImportPaths,
    Key::StringImportPaths,
    Key::SourceFiles,
    Key::CopyFiles,
    Key::ExtraDependencyFiles,
];

/// The selections that are about to be overwritten, because the lock says otherwise.
pub fn overruled_selections(lock: &Lock, selections: &Selections, ui: &dyn Ui) {
    let path = shown(&selections.path);
    for name in selections.disagreements(&lock.packages) {
        let message = format!("{path} selects another {name} than the lock, and the lock decides");
        let help = format!("to follow a selection, delete the entry of {name} from the lock first");
        ui.warn(Diagnostic::new(message).help(help));
    }
}

/// The files that a checkout needs and that git would leave out of a commit.
pub fn ignored_by_git(root: &Package, layout: &Layout, lock: &Lock, ui: &dyn Ui) {
    let mut needed = vec![root.recipe_path.clone(), layout.lock.clone()];
    for archive in lock.archives() {
        needed.push(layout.vendor.join(&archive.file));
        if archive.entry.patch.is_some() {
            needed.push(layout.patch(&archive.label()));
        }
    }
    let ignored = work_tree::ignored(&layout.dir, &needed);
    // A project whose recipe is ignored is not meant to be committed at all.
    let Some(first) = ignored.first().filter(|_| !ignored.contains(&root.recipe_path)) else {
        return;
    };
    let first = shown(first);
    let others = match ignored.len() - 1 {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    let message = format!("git ignores {first}{others}, which a checkout needs to build offline");
    let help = format!("`git check-ignore -v {first}` names the rule");
    ui.warn(Diagnostic::new(message).help(help));
}

pub fn system_packages(lock: &Lock, ui: &dyn Ui) {
    for (name, entry) in lock.entries() {
        if let Some(folder) = entry.system_folder() {
            let version = &entry.version;
            let folder = folder.display();
            let message = format!("{name} {version} is used from {folder}, and is not vendored");
            ui.warn(Diagnostic::new(message).help("other machines need it in the same place"));
        }
    }
}

pub fn stray_links(package: &str, links: &[StrayLink], ui: &dyn Ui) {
    for StrayLink { path, target } in links {
        ui.warn(Diagnostic::new(format!(
            "{package} is vendored without its link {path:?} to {target:?}, \
             which leaves the package"
        )));
    }
}

/// The submodules that a zip lacks, where the recipe in `dir` reaches into them.
pub fn missing_submodules(package: &str, submodules: &[String], dir: &Path, ui: &dyn Ui) {
    if submodules.is_empty() {
        return;
    }
    // A recipe that cannot be loaded may have a sub-package in a submodule.
    let loaded = Package::load(dir, &Silent).ok();
    for submodule in submodules {
        let is_used = |package: &Package| {
            package.members().any(|member| member_uses(member, &dir.join(submodule)))
        };
        if loaded.as_ref().is_none_or(is_used) {
            let message = format!(
                "{package} is incomplete: its .gitmodules names the submodule {submodule}, \
                 which the zip lacks"
            );
            let help = "if the build needs it, depend on the git repository instead";
            ui.warn(Diagnostic::new(message).help(help));
        }
    }
}

/// Whether a recipe names a folder, something in it, or a folder of sources around it.
fn member_uses(member: &Package, folder: &Path) -> bool {
    let is_in_default =
        DEFAULT_FOLDERS.iter().any(|name| folder.starts_with(member.dir.join(name)));
    let mut all_settings =
        member.manifest.all_settings().chain(member.manifest.build_types.values());
    is_in_default || all_settings.any(|settings| settings_use(settings, &member.dir, folder))
}

fn settings_use(settings: &Settings, package_dir: &Path, folder: &Path) -> bool {
    let relative = files::relative(package_dir, folder);
    let mentions = |text: &str| text.replace('\\', "/").contains(&relative);
    let encloses = |pattern: &str| {
        let fixed = pattern.split(['*', '?', '[', '{']).next().unwrap_or_default();
        let fixed = fixed.replace("$PACKAGE_DIR", ".").replace('\\', "/");
        folder.starts_with(files::normalize(&package_dir.join(fixed)))
    };
    let in_lists = settings.lists.iter().any(|(key, by_platform)| {
        let mut values = by_platform.values().flatten();
        match key {
            Key::Authors | Key::ExcludedSourceFiles => false,
            _ if FOLDER_SETTINGS.contains(key) => values.any(|one| mentions(one) || encloses(one)),
            _ => values.any(|one| mentions(one)),
        }
    });
    let mut dependency_paths = settings.dependencies.iter().filter_map(|one| one.path.as_deref());
    in_lists
        || dependency_paths.any(mentions)
        || settings.text(Key::MainSourceFile).is_some_and(mentions)
}
