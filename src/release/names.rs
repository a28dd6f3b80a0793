//! Where each of the project's files lies in a copy or a bundle.
//!
//! Folders keep their places relative to each other. The project's folder and those above it take
//! the names that build steps see, so that two checkouts give the same bundle.

use crate::building::Survey;
use crate::diagnostic::{Error, Result, shown};
use crate::layout::{self, Region, Role, SOURCES};
use crate::plan::packages::placement::path_words;
use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// Pairs of a folder on the host and its path in a copy. The list starts with the outermost of the
/// build's folders that hold the project, and goes on with each folder above that one.
pub struct Names(Vec<(PathBuf, PathBuf)>);

/// Whether a folder is reached from the project by a relative path, and so moves with it.
pub fn moves_along(region: &Region) -> bool {
    matches!(region.role, Role::Local | Role::Named) && layout::is_within(&region.path, SOURCES)
}

impl Names {
    pub fn of(survey: &Survey) -> Result<Self> {
        let root = &survey.root.dir;
        let holders = survey.regions.iter().filter(|region| moves_along(region));
        let anchor = holders
            .filter(|region| root.starts_with(&region.host))
            .min_by_key(|region| region.path.len())
            .ok_or_else(|| Error::failed(format!("cannot copy {}", shown(root))))?;
        // From the inside out, each folder is paired with its name in the sandbox. The last one is
        // the top of the copy, and has none.
        let in_sandbox = layout::shortened(&anchor.path, SOURCES).rsplit('/');
        let in_sandbox = in_sandbox.map(Some).chain([None]);
        let mut folders: Vec<_> = anchor.host.ancestors().zip(in_sandbox).collect();
        let spelled = spelled_out(&survey.recipes);
        let mut name = PathBuf::new();
        let mut names = Vec::new();
        while let Some((host, in_sandbox)) = folders.pop() {
            let real = host.file_name().filter(|real| spelled.contains(&*real.to_string_lossy()));
            name.extend(in_sandbox.map(|fixed| real.unwrap_or(OsStr::new(fixed))));
            names.insert(0, (host.to_owned(), name.clone()));
        }
        Ok(Self(names))
    }

    /// The path in a copy, or `None` for a file that lies outside all that is copied.
    pub fn get(&self, host: &Path) -> Option<PathBuf> {
        self.0.iter().find_map(|(folder, name)| {
            Some(name.components().chain(host.strip_prefix(folder).ok()?.components()).collect())
        })
    }
}

/// The names in paths such as `../app/views`. A folder that is reached that way must keep its name.
fn spelled_out(recipes: &[PathBuf]) -> HashSet<String> {
    let mut names = HashSet::new();
    for text in recipes.iter().filter_map(|recipe| std::fs::read(recipe).ok()) {
        let text = String::from_utf8_lossy(&text).replace('\\', "/");
        // A quoted path may hold spaces.
        let paths = path_words(&text).chain(text.split(['"', '`']));
        let after_up = paths.filter_map(|path| Some(path.split_once("../")?.1));
        names.extend(after_up.flat_map(|rest| rest.split('/')).map(str::to_owned));
    }
    names
}
