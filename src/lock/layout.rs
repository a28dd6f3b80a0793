//! Where a project keeps its lock, its archives and its patches.

use super::Selections;
use crate::project::Package;
use crate::recipe::is_single_file;
use std::path::PathBuf;

/// The paths of one project's dependency files. None of them has to exist.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The project's folder.
    pub dir: PathBuf,
    pub lock: PathBuf,
    /// The folder of archives.
    pub vendor: PathBuf,
    /// The folder of patch files.
    pub patches: PathBuf,
    /// The folder of the editable copies that `patch` makes.
    pub editable: PathBuf,
    /// A single `.d` file shares its folder with others, so it has names of its own and, as in dub,
    /// writes no selections.
    pub single_file: bool,
}

impl Layout {
    pub fn of(root: &Package) -> Self {
        let single_file = is_single_file(&root.recipe_path);
        let prefix = match root.recipe_path.file_stem() {
            Some(stem) if single_file => format!("{}.", stem.to_string_lossy()),
            _ => String::new(),
        };
        Self {
            dir: root.dir.clone(),
            lock: root.dir.join(format!("{prefix}dubseal.lock")),
            vendor: root.dir.join(format!("{prefix}vendor")),
            patches: root.dir.join(format!("{prefix}patches")),
            editable: root.dir.join(format!(".dubseal-{prefix}edit")),
            single_file,
        }
    }

    /// The patch file of the archive with this label.
    pub fn patch(&self, label: &str) -> PathBuf {
        self.patches.join(format!("{label}.patch"))
    }

    pub fn selections(&self) -> PathBuf {
        self.dir.join(Selections::FILE_NAME)
    }

    /// The selections file, if there is a lock. A build then looks at that file only to warn of a
    /// disagreement, and no output depends on it.
    pub fn superseded_selections(&self) -> Option<PathBuf> {
        self.lock.exists().then(|| self.selections())
    }
}
