//! Which files steer a later build or run, so that whoever writes one gains the project's rights.

use super::ledger::STATE_FOLDER;
use crate::files;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The data of version control and of dub.
const TOOL_FOLDERS: [&str; 6] = [".git", ".hg", ".svn", ".bzr", ".jj", ".dub"];

/// Recipes, settings and compilers' configurations, which count in whatever folder a command runs.
const SETTINGS: [&str; 8] = [
    "dub.json",
    "dub.sdl",
    "dsss.conf",
    "dub.selections.json",
    "dub.settings.json",
    "ldc2.conf",
    "dmd.conf",
    "sc.ini",
];

/// In a package's own folder, dub or the programs that hooks commonly start there pick these up.
const BESIDE_A_RECIPE: [&str; 5] =
    ["package.json", "gnumakefile", "makefile", "cmakelists.txt", "meson.build"];

/// The folders of a package that count by their mere presence.
const USUAL_FOLDERS: [&str; 5] = ["source", "src", "views", "vendor", "patches"];

/// The endings of the files that a D compiler can import.
const SOURCE_ENDINGS: [&str; 4] = ["d", "di", "c", "i"];

/// Some file systems take no notice of case.
fn folded(name: &OsStr) -> String {
    name.to_string_lossy().to_lowercase()
}

/// Whether a relative path leads into the data of version control, of dub or of dubseal.
pub fn is_tool_data(path: &Path) -> bool {
    let mut names = path.iter().map(folded);
    names.any(|name| TOOL_FOLDERS.contains(&name.as_str()) || name.starts_with(STATE_FOLDER))
}

/// Whether a file of this name is a recipe, a lock or a file of settings.
pub fn is_setting(name: &OsStr) -> bool {
    let name = folded(name);
    SETTINGS.contains(&name.as_str()) || name.ends_with("dubseal.lock")
}

/// The places in one project from which builds take their orders and their sources.
pub struct Steering {
    packages: Vec<PathBuf>,
    /// The folders that are searched for sources, imports, archives and patches.
    searched: Vec<PathBuf>,
    /// The target path, if it is a folder apart from those.
    output: Option<PathBuf>,
}

impl Steering {
    /// `packages` are the folders of the project's packages, and `searched` those that their recipes
    /// name for sources and imports.
    pub fn new(packages: &[PathBuf], searched: &[PathBuf], target_path: &Path) -> Self {
        let usual = packages.iter().flat_map(|dir| USUAL_FOLDERS.map(|name| dir.join(name)));
        let searched = usual.chain(searched.iter().cloned());
        let mut searched: Vec<_> = searched.map(|dir| files::real_path(&dir)).collect();
        let packages: Vec<_> = packages.iter().map(|dir| files::real_path(dir)).collect();
        let target_path = files::real_path(target_path);
        let is_apart = !searched.iter().any(|dir| target_path.starts_with(dir))
            && !packages.iter().any(|dir| dir.starts_with(&target_path));
        // A recipe may search its whole folder. That must not rule out every copy.
        searched.retain(|dir| !target_path.starts_with(dir));
        Self { packages, searched, output: is_apart.then_some(target_path) }
    }

    /// Whether a file or a folder at a real path would steer builds. `name` is the end of that path
    /// which the package chose.
    pub(super) fn covers(&self, path: &Path, name: &Path) -> bool {
        let starts_with = |dir: &PathBuf| {
            let mut names = path.iter().map(folded);
            dir.iter().all(|own| names.next() == Some(folded(own)))
        };
        let ending = path.extension().map(folded).unwrap_or_default();
        let is_source = SOURCE_ENDINGS.contains(&ending.as_str())
            && !self.output.as_ref().is_some_and(|dir| path.starts_with(dir));
        is_source
            || name.iter().any(is_setting)
            || self.searched.iter().any(starts_with)
            || self.packages.iter().any(|dir| steers_package(dir, path))
    }
}

/// Hidden files at the top of a package configure git, editors, debuggers and shells. Python
/// imports the modules there before its own.
fn steers_package(package: &Path, path: &Path) -> bool {
    let Ok(inner) = path.strip_prefix(package) else { return false };
    let first = inner.iter().next().map(folded).unwrap_or_default();
    first.starts_with('.') || first.ends_with(".py") || BESIDE_A_RECIPE.contains(&first.as_str())
}
