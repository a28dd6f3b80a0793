//! The fixed paths at which build steps see their inputs.
//!
//! Everything in a plan is a *seen* path: a string that is the same on every machine. Only this
//! file knows which folder of the host stands behind one.

use crate::{files, os};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

/// Every fixed path starts with this.
pub const TOP: &str = "/dubseal";
pub const SOURCES: &str = "/dubseal/src";
pub const DEPENDENCIES: &str = "/dubseal/deps";
pub const EXTERNAL: &str = "/dubseal/external";
pub const TOOLCHAIN: &str = "/dubseal/toolchain";
/// Sources that dubseal writes, such as the main of `test`.
pub const GENERATED: &str = "/dubseal/generated";
/// Programs built for hooks to run.
pub const TOOLS: &str = "/dubseal/tools";
/// The stand-ins for `dub` and `git`.
pub const STAND_INS: &str = "/dubseal/bin";
/// One step's inputs from earlier steps, and its outputs.
pub const STEP: &str = "/dubseal/step";
pub const STEP_IN: &str = "/dubseal/step/in";
pub const STEP_OUT: &str = "/dubseal/step/out";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// The project, or a package that it names by path. Its hooks may write here.
    Local,
    /// Something else that a local recipe or `--env` names.
    Named,
    /// What a link among the project's sources leads to.
    Linked,
    /// An unpacked archive, or a private copy of it. `identity` stands for all its content.
    Vendored {
        identity: String,
        private: bool,
    },
    Toolchain,
    /// Written by dubseal for the length of one build.
    Scratch,
}

#[derive(Clone, Debug)]
pub struct Region {
    pub seen: String,
    pub host: PathBuf,
    pub role: Role,
}

#[derive(Default)]
struct Regions {
    by_seen: BTreeMap<String, Arc<Region>>,
    by_host: HashMap<PathBuf, String>,
}

pub struct Layout {
    regions: RwLock<Regions>,
    /// The folder that holds `/usr` and the other system folders.
    system: PathBuf,
}

impl Layout {
    pub fn new(system: PathBuf) -> Self {
        Self { regions: RwLock::default(), system }
    }

    pub fn system(&self) -> &Path {
        &self.system
    }

    /// Adds a region, or replaces the one at the same seen path.
    pub fn add(&self, seen: impl Into<String>, host: impl Into<PathBuf>, role: Role) {
        let region = Region { seen: seen.into(), host: host.into(), role };
        let mut regions = self.regions.write().unwrap_or_else(PoisonError::into_inner);
        if Path::new(&region.seen) != region.host {
            regions.by_host.insert(region.host.clone(), region.seen.clone());
        }
        regions.by_seen.insert(region.seen.clone(), Arc::new(region));
    }

    /// Shows a folder or file at one more place, without making that its seen path.
    pub fn add_alias(&self, seen: String, host: PathBuf) {
        let region = Arc::new(Region { seen: seen.clone(), host, role: Role::Linked });
        self.regions.write().unwrap_or_else(PoisonError::into_inner).by_seen.insert(seen, region);
    }

    fn read<T>(&self, look: impl FnOnce(&Regions) -> T) -> T {
        look(&self.regions.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn regions(&self) -> Vec<Arc<Region>> {
        self.read(|regions| regions.by_seen.values().cloned().collect())
    }

    /// The innermost region that holds a path.
    pub fn region(&self, seen: &str) -> Option<Arc<Region>> {
        let mut ancestors = ancestors(seen);
        self.read(|regions| ancestors.find_map(|path| regions.by_seen.get(path)).cloned())
    }

    /// The regions that lie strictly below a folder.
    pub fn regions_below(&self, seen: &str) -> Vec<Arc<Region>> {
        let dir = seen.trim_end_matches('/');
        // `0` follows `/` in ASCII.
        let range = format!("{dir}/")..format!("{dir}0");
        self.read(|regions| {
            regions.by_seen.range(range).map(|(_, region)| region.clone()).collect()
        })
    }

    /// What stands behind a path, or `None` if steps cannot see anything there.
    pub fn visible(&self, seen: &str) -> Option<PathBuf> {
        match self.region(seen) {
            Some(region) => Some(below(&region.host, &seen[region.seen.len()..])),
            None if os::is_system(seen.as_ref()) => Some(below(&self.system, seen)),
            None => None,
        }
    }

    /// The host's path for a seen one, even for a place beside or above the regions.
    pub fn host(&self, seen: &str) -> PathBuf {
        self.visible(seen).or_else(|| self.beside_regions(seen)).unwrap_or_else(|| seen.into())
    }

    fn beside_regions(&self, seen: &str) -> Option<PathBuf> {
        let ancestors = ancestors(seen);
        let near = ancestors.take_while(|path| path.len() > TOP.len() && is_within(path, TOP));
        let region = near.filter_map(|path| self.regions_below(path).into_iter().next()).next()?;
        Some(files::normalize(&region.host.join(relative(&region.seen, seen))))
    }

    /// The seen path for one of the host, if it lies in a region that has moved.
    pub fn moved(&self, host: &Path) -> Option<String> {
        self.read(|regions| {
            let (top, seen) =
                host.ancestors().find_map(|dir| Some((dir, regions.by_host.get(dir)?)))?;
            Some(join(seen, &files::relative(top, host)))
        })
    }

    pub fn seen(&self, host: &Path) -> String {
        self.moved(host).unwrap_or_else(|| host.to_string_lossy().replace('\\', "/"))
    }

    /// The seen path for one written in the recipe of the package at `dir`.
    pub fn resolve(&self, dir: &str, written: &str) -> String {
        let written = &written.replace('\\', "/");
        let joined = join(dir, written);
        if is_absolute(written) && !is_within(&joined, TOP) {
            return self.moved(joined.as_ref()).unwrap_or(joined);
        }
        // The way may lead out of a folder and back in by its real name, which steps do not see.
        let back_in = written.contains("..") && self.region(&joined).is_none();
        let real = back_in.then(|| files::normalize(&self.host(dir).join(written)));
        real.and_then(|real| self.moved(&real)).unwrap_or(joined)
    }

    /// Rewrites every fixed path in a text with `host_of`.
    pub fn translate(text: &str, host_of: impl Fn(&str) -> PathBuf) -> String {
        Self::rewrite(text, |_, seen| host_of(seen).to_string_lossy().into_owned())
    }

    /// `replacement` is given the result so far, and the fixed path that comes next.
    pub fn rewrite(text: &str, replacement: impl Fn(&str, &str) -> String) -> String {
        let in_name = |c: char| c.is_alphanumeric() || "/._-+~".contains(c);
        let mut translated = String::new();
        let mut rest = text;
        while let Some(start) = rest.find("/dubseal/") {
            let (before, from) = rest.split_at(start);
            let end = from.find(|c| !in_name(c)).unwrap_or(from.len());
            let end = from[..end].trim_end_matches('/').len();
            let word = before.rsplit(|c| !in_name(c)).next().unwrap_or_default();
            translated += before;
            // After another folder's name, `dubseal` is only a folder of that name.
            match word.contains('/') || word == "." {
                true => translated += &from[..end],
                false => translated += &replacement(&translated, &from[..end]),
            }
            rest = &from[end..];
        }
        translated + rest
    }

    /// A text with the host's paths in place of fixed ones.
    pub fn for_host(&self, text: &str) -> String {
        Self::translate(text, |seen| self.host(seen))
    }
}

pub fn below(dir: &Path, rest: &str) -> PathBuf {
    match rest.trim_start_matches('/') {
        "" => dir.to_owned(),
        rest => dir.join(rest),
    }
}

fn is_absolute(path: &str) -> bool {
    path.starts_with('/') || Path::new(path).is_absolute()
}

/// `path` from the folder `dir`, without `.` and `..`.
pub fn join(dir: &str, path: &str) -> String {
    let start = if is_absolute(path) { "" } else { dir };
    let mut parts = Vec::new();
    for part in start.split('/').chain(path.split('/')) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    let rooted = if start.is_empty() { path.starts_with('/') } else { start.starts_with('/') };
    format!("{}{}", if rooted { "/" } else { "" }, parts.join("/"))
}

pub fn relative(dir: &str, path: &str) -> String {
    files::relative(dir.as_ref(), path.as_ref())
}

pub fn parent(path: &str) -> Option<&str> {
    path.rsplit_once('/').map(|(dir, _)| dir).filter(|dir| !dir.is_empty())
}

/// The path itself, then each folder above it.
pub fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| parent(path))
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub fn is_within(path: &str, dir: &str) -> bool {
    path.strip_prefix(dir).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Relative where the path lies within `dir`.
pub fn shortened<'a>(path: &'a str, dir: &str) -> &'a str {
    match path.strip_prefix(dir) {
        Some("") => ".",
        Some(rest) => rest.strip_prefix('/').unwrap_or(path),
        None => path,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout() -> Layout {
        let layout = Layout::new("/".into());
        layout.add("/dubseal/src/app", "/home/me/my app", Role::Local);
        layout.add("/dubseal/src/lib", "/home/me/lib", Role::Local);
        layout
    }

    #[test]
    fn a_path_back_in_by_the_real_name_reaches_the_fixed_one() {
        assert_eq!(
            layout().resolve("/dubseal/src/lib", "../my app/views"),
            "/dubseal/src/app/views"
        );
    }

    #[test]
    fn a_place_beside_the_project_is_on_the_host_but_not_visible() {
        assert_eq!(layout().host("/dubseal/src/bin/tool"), Path::new("/home/me/bin/tool"));
        assert_eq!(layout().visible("/dubseal/src/bin/tool"), None);
    }

    #[test]
    fn messages_get_host_paths_and_other_folders_named_dubseal_stay() {
        let text = "-I/dubseal/src/app/a.d(3): see /opt/dubseal/src/app";
        assert_eq!(layout().for_host(text), "-I/home/me/my app/a.d(3): see /opt/dubseal/src/app");
    }
}
