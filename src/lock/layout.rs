//! Where a project keeps its lock and its archives.

use crate::project::Package;
use std::path::PathBuf;

#[derive(Clone, Debug)]
pub struct Layout {
    pub dir: PathBuf,
    pub lock: PathBuf,
    pub vendor: PathBuf,
    pub patches: PathBuf,
    /// Holds the editable copies of vendored packages.
    pub editable: PathBuf,
    /// A single `.d` file shares its folder with others, so it has names of its own and, as in dub,
    /// writes no selections.
    pub single_file: bool,
}

impl Layout {
    pub fn of(root: &Package) -> Self {
        let recipe = &root.recipe_path;
        let script =
            recipe.file_stem().filter(|_| recipe.extension().is_some_and(|end| end == "d"));
        let prefix = script.map(|stem| format!("{}.", stem.to_string_lossy())).unwrap_or_default();
        Self {
            dir: root.dir.clone(),
            lock: root.dir.join(format!("{prefix}dubseal.lock")),
            vendor: root.dir.join(format!("{prefix}vendor")),
            patches: root.dir.join(format!("{prefix}patches")),
            editable: root.dir.join(format!(".dubseal-{prefix}edit")),
            single_file: script.is_some(),
        }
    }

    /// The patch file of the archive with this label.
    pub fn patch(&self, label: &str) -> PathBuf {
        self.patches.join(format!("{label}.patch"))
    }

    pub fn selections(&self) -> PathBuf {
        self.dir.join(super::Selections::FILE_NAME)
    }
}
