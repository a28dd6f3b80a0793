//! Finds git, and the folders of a repository that it must be able to read.

use crate::inputs::{InputTracker, Kind, Links, Node};
use crate::{layout, os};
use std::path::{Path, PathBuf};

/// git follows lists of other object stores only so deep.
const MOST_ALTERNATES: usize = 5;

/// The git program, and what must be mounted for it to start.
pub struct Program {
    pub path: PathBuf,
    pub installation: Option<PathBuf>,
}

/// The system's git, else the one on the user's `PATH`.
pub fn find_program(inputs: &InputTracker) -> Option<Program> {
    let users_path = std::env::var_os("PATH").unwrap_or_default();
    let mut places = os::programs_named("git", os::SYSTEM_PATH.as_ref());
    places.extend(os::programs_named("git", &users_path));
    let is_program = |place: &&PathBuf| match inputs.node(place, Links::Follow) {
        Node::File { executable, .. } => executable || !os::HAS_MODES_AND_LINKS,
        _ => false,
    };
    let path = inputs.real_path(places.iter().find(is_program)?)?;
    let prefix = path.parent().filter(|dir| dir.ends_with("bin")).and_then(Path::parent);
    // Homebrew keeps each package in its cellar, and the libraries that they share above that.
    let cellar = path.ancestors().find(|dir| dir.ends_with("Cellar")).and_then(Path::parent);
    let installation = cellar.or(prefix).unwrap_or(&path).to_owned();
    Some(Program { installation: (!os::is_system(&path)).then_some(installation), path })
}

pub fn is_top(dir: &Path, inputs: &InputTracker) -> bool {
    inputs.node(&dir.join(".git"), Links::Keep) != Node::Absent
}

/// The folders outside the work tree at `top` that hold its repository. A linked work tree, a
/// submodule and a shared clone each keep some of it elsewhere.
pub fn folders(top: &Path, inputs: &InputTracker) -> Vec<PathBuf> {
    let dot_git = top.join(".git");
    let own = match inputs.kind(&dot_git) {
        Kind::File => named_in(&dot_git, top, inputs).pop(),
        _ => Some(dot_git),
    };
    let Some(own) = own.filter(|own| inputs.kind(&own.join("HEAD")) == Kind::File) else {
        return Vec::new();
    };
    let shared = named_in(&own.join("commondir"), &own, inputs).pop();
    let shared = shared.filter(|shared| inputs.kind(&shared.join("HEAD")) == Kind::File);
    let mut stores = vec![shared.as_ref().unwrap_or(&own).join("objects")];
    let mut folders: Vec<_> = [Some(own), shared].into_iter().flatten().collect();
    // `git-new-workdir` and `repo` make a repository of links to the parts of another.
    for folder in folders.clone() {
        for entry in inputs.links_and_folders(&folder).iter().filter(|entry| entry.is_link) {
            let target = inputs.link_target(&folder.join(&entry.name));
            folders.extend(target.map(|target| folder.join(target)));
        }
    }
    for _ in 0..=MOST_ALTERNATES {
        folders.extend(stores.iter().cloned());
        let alternates = |store: &PathBuf| named_in(&store.join("info/alternates"), store, inputs);
        stores = stores.iter().flat_map(alternates).collect();
        stores.retain(|store| store.ends_with("objects"));
    }
    // git is given each of them by the path that names it, and may also resolve that path.
    let real: Vec<_> = folders.iter().filter_map(|folder| inputs.real_path(folder)).collect();
    folders.retain(|folder| inputs.exists(folder));
    let named = folders.iter().map(|folder| crate::files::normalize(folder));
    let outside: Vec<_> = named.chain(real).filter(|folder| !folder.starts_with(top)).collect();
    layout::outermost(outside.iter())
}

/// The folders that the lines of a file name, as they are found from `dir`.
fn named_in(file: &Path, dir: &Path, inputs: &InputTracker) -> Vec<PathBuf> {
    if inputs.kind(file) != Kind::File {
        return Vec::new();
    }
    let text = String::from_utf8_lossy(&inputs.read(file).unwrap_or_default()).into_owned();
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| dir.join(line.trim_start_matches("gitdir:").trim())).collect()
}
