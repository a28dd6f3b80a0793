//! Which files steer a later build or run, so that whoever writes one gains the project's rights.
//!
//! Two rules apply to a guest. What dubseal, dub, git and compilers read is known, and is refused
//! everywhere. What the user's own hooks and tools read is not known, so a folder of the user's gets
//! only files of the kinds that are listed as inert. A target path of its own is open to any other file.

use super::ledger::STATE_FOLDER;
use crate::files;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// The data of version control and of dub.
pub const TOOL_FOLDERS: [&str; 6] = [".git", ".hg", ".svn", ".bzr", ".jj", ".dub"];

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
const BESIDE_A_RECIPE: [&str; 4] =
    ["package.json", "cmakelists.txt", "requirements.txt", "compile_commands.json"];

/// With one of these in it, or by this name, a new folder is a module for the scripts beside it.
const MODULE_MARKS: [&str; 3] = ["__init__", "__pycache__", "node_modules"];

/// The endings of text, tables, pictures, sounds, fonts, shaders and compilers' reports.
const DATA_ENDINGS: &str = "txt md pdf html css csv tsv json xml ini dat db sqlite mo po pem crt \
    png jpg jpeg gif bmp ico svg tga dds ktx webp hdr wav ogg mp3 flac ttf otf woff woff2 \
    glsl vert frag spv gltf glb map lst dep deps su gcno dwo time-trace";

/// The endings of what a program loads from its own folder, and of other targets.
const COMPILED_ENDINGS: &str = "so dll dylib a lib o obj pdb exe wasm";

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

/// Whether builds would read a file of this name by its mere presence.
pub fn is_read_by_builds(name: &OsStr) -> bool {
    is_setting(name) || name == "package.json" || has_source_ending(name.as_ref())
}

/// Whether an installed file could steer builds. `name` is its path from the prefix, which may be a
/// package's folder or the home folder, and in which compilers look for their configuration.
pub fn steers_from_prefix(name: &Path) -> bool {
    let first = name.iter().next().map(folded).unwrap_or_default();
    is_tool_data(name)
        || name.iter().any(is_setting)
        || steers_package(Path::new(""), name)
        || USUAL_FOLDERS.contains(&first.as_str())
        || has_source_ending(first.as_ref())
}

fn has_source_ending(path: &Path) -> bool {
    path.extension().is_some_and(|ending| SOURCE_ENDINGS.contains(&folded(ending).as_str()))
}

/// Whether a file of this name is a recipe, a lock or a file of settings.
fn is_setting(name: &OsStr) -> bool {
    let name = folded(name);
    SETTINGS.contains(&name.as_str()) || name.ends_with("dubseal.lock")
}

/// The places in one project from which builds take their orders and their sources.
pub struct Steering {
    packages: Vec<PathBuf>,
    /// The folders that are searched for sources, imports, archives and patches.
    searched: Vec<PathBuf>,
    target_path: PathBuf,
    /// Whether the target path is a folder of its own, with none of the others in it or around it.
    is_apart: bool,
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
        Self { packages, searched, target_path, is_apart }
    }

    /// Whether a file or a folder at a real path would steer builds. `name` is the end of that path
    /// which the package chose.
    pub(super) fn covers(&self, path: &Path, name: &Path) -> bool {
        let starts_with = |dir: &PathBuf| {
            let mut names = path.iter().map(folded);
            dir.iter().all(|own| names.next() == Some(folded(own)))
        };
        let is_module_mark =
            |part: &OsStr| MODULE_MARKS.iter().any(|mark| folded(part).starts_with(mark));
        let is_code = has_source_ending(path) || name.iter().any(is_module_mark);
        (is_code && !self.is_in_output(path))
            || name.iter().any(is_setting)
            || self.searched.iter().any(starts_with)
            || self.packages.iter().any(|dir| steers_package(dir, path))
    }

    /// Whether a file at a real path can do no harm even among the user's own files. Programs and
    /// libraries belong only beside the target.
    pub(super) fn is_inert(&self, path: &Path) -> bool {
        let name = path.file_name().map(folded).unwrap_or_default();
        let has_ending = |endings: &str| {
            let ending = name.rsplit_once('.').map(|(_, ending)| ending);
            endings.split_whitespace().any(|own| Some(own) == ending)
        };
        // The tools that read a file with no ending call it `Makefile`, `justfile` and so on.
        let is_plain_name = !name.contains('.') && !name.ends_with("file");
        let is_compiled = is_plain_name || has_ending(COMPILED_ENDINGS) || name.contains(".so.");
        let is_beside_target = path.parent() == Some(&self.target_path);
        self.is_in_output(path) || has_ending(DATA_ENDINGS) || (is_compiled && is_beside_target)
    }

    fn is_in_output(&self, path: &Path) -> bool {
        self.is_apart && path.starts_with(&self.target_path)
    }
}

/// Hidden files at the top of a package configure git, editors, debuggers and shells.
fn steers_package(package: &Path, path: &Path) -> bool {
    let Ok(inner) = path.strip_prefix(package) else { return false };
    let first = inner.iter().next().map(folded).unwrap_or_default();
    first.starts_with('.') || BESIDE_A_RECIPE.contains(&first.as_str())
}
