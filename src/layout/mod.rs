//! The fixed paths at which build steps see their inputs.
//!
//! Every path in a plan is a path inside the sandbox, and so is the same on every machine. The
//! `Layout` is the one place that knows which folder of the host stands behind such a path.

mod path;

pub use path::{
    SandboxPath, ancestors, below, file_name, is_within, join, outermost, parent, relative,
    shortened,
};

use crate::hash::Digest;
use crate::{files, os};
use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

/// Every fixed path starts with this.
pub const TOP: &str = "/dubseal";
pub const SOURCES: &str = "/dubseal/src";
pub const DEPENDENCIES: &str = "/dubseal/deps";
pub const EXTERNAL: &str = "/dubseal/external";
pub const TOOLCHAIN: &str = "/dubseal/toolchain";
/// Sources that dubseal writes, such as the main of `test`. Their folders are named by their content.
pub const GENERATED: &str = "/dubseal/generated";
/// Programs built for hooks to run.
pub const TOOLS: &str = "/dubseal/tools";
/// The stand-ins for `dub` and `git`.
pub const STAND_INS: &str = "/dubseal/bin";
/// One step's own folder, with its inputs from earlier steps and its outputs.
pub const STEP: &str = "/dubseal/step";
pub const STEP_IN: &str = "/dubseal/step/in";
pub const STEP_OUT: &str = "/dubseal/step/out";

/// Why steps can see a region.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// The project, or a package that it names by path. Its hooks may write here.
    Local,
    /// Something else that a local recipe or `--env` names.
    Named,
    /// What a link among the project's sources leads to.
    Linked,
    /// An unpacked archive, or a private copy of it.
    Vendored {
        /// A digest that stands for all that the region holds.
        identity: Digest,
        /// For a private copy, the unpacked archive that it was made from.
        copy_of: Option<PathBuf>,
    },
    /// A folder of a compiler that is installed outside the system's folders.
    Toolchain,
    /// Written by dubseal for the length of one build.
    Scratch,
}

/// A file or a folder of the host that steps can see.
#[derive(Clone, Debug)]
pub struct Region {
    pub path: SandboxPath,
    pub host: PathBuf,
    pub role: Role,
}

impl Region {
    /// The host's path for one that lies within this region.
    pub fn host_path(&self, path: &str) -> PathBuf {
        below(&self.host, &path[self.path.len()..])
    }

    pub fn is_vendored(&self) -> bool {
        matches!(self.role, Role::Vendored { .. })
    }

    /// The unpacked archive, if this region is a private copy of one.
    pub fn copy_of(&self) -> Option<&Path> {
        match &self.role {
            Role::Vendored { copy_of, .. } => copy_of.as_deref(),
            _ => None,
        }
    }
}

#[derive(Default)]
struct Regions {
    by_path: BTreeMap<SandboxPath, Arc<Region>>,
    by_host: HashMap<PathBuf, SandboxPath>,
}

/// All regions of one build. It grows while the build runs.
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

    /// Adds a region, or replaces the one at the same path.
    pub fn add(&self, path: impl Into<SandboxPath>, host: impl Into<PathBuf>, role: Role) {
        let region = Region { path: path.into(), host: host.into(), role };
        let mut regions = self.write();
        if Path::new(region.path.as_str()) != region.host {
            regions.by_host.insert(region.host.clone(), region.path.clone());
        }
        regions.by_path.insert(region.path.clone(), Arc::new(region));
    }

    /// Shows a folder or a file at one more place, without making that its usual path.
    pub fn add_alias(&self, path: SandboxPath, host: PathBuf) {
        let region = Region { path: path.clone(), host, role: Role::Linked };
        self.write().by_path.insert(path, Arc::new(region));
    }

    fn read(&self) -> RwLockReadGuard<'_, Regions> {
        self.regions.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Regions> {
        self.regions.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn regions(&self) -> Vec<Arc<Region>> {
        self.read().by_path.values().cloned().collect()
    }

    /// The innermost region that holds a path.
    pub fn region(&self, path: &str) -> Option<Arc<Region>> {
        let regions = self.read();
        ancestors(path).find_map(|folder| regions.by_path.get(folder)).cloned()
    }

    /// Whether a path lies in the project or in a package that it names by path.
    pub fn is_local(&self, path: &str) -> bool {
        self.region(path).is_some_and(|region| region.role == Role::Local)
    }

    /// Whether the content at a path can change without the lock or dubseal changing.
    pub fn is_volatile(&self, path: &str) -> bool {
        self.region(path).is_none_or(|region| !region.is_vendored() && region.role != Role::Scratch)
    }

    /// The regions that lie strictly below a folder.
    pub fn regions_below(&self, dir: &str) -> Vec<Arc<Region>> {
        let dir = dir.trim_end_matches('/');
        // `0` follows `/` in ASCII.
        let first = format!("{dir}/");
        let beyond = format!("{dir}0");
        let range = (Bound::Included(first.as_str()), Bound::Excluded(beyond.as_str()));
        self.read().by_path.range::<str, _>(range).map(|(_, region)| region.clone()).collect()
    }

    /// What stands behind a path, or `None` if steps cannot see anything there.
    pub fn visible(&self, path: &str) -> Option<PathBuf> {
        match self.region(path) {
            Some(region) => Some(region.host_path(path)),
            None if os::is_system(path.as_ref()) => Some(below(&self.system, path)),
            None => None,
        }
    }

    /// The host's path for one in the sandbox, even for a place beside or above the regions.
    pub fn host(&self, path: &str) -> PathBuf {
        self.visible(path)
            .or_else(|| self.beside_regions(path))
            .unwrap_or_else(|| os::native(path.as_ref()).into_owned())
    }

    fn beside_regions(&self, path: &str) -> Option<PathBuf> {
        let is_below_top = |folder: &&str| folder.len() > TOP.len() && is_within(folder, TOP);
        let mut folders = ancestors(path).take_while(is_below_top);
        let nearest = folders.find_map(|folder| self.regions_below(folder).into_iter().next())?;
        Some(files::normalize(&nearest.host.join(relative(&nearest.path, path))))
    }

    /// The sandbox's path for a path of the host, if that lies in a region which has another name
    /// in the sandbox.
    pub fn moved(&self, host: &Path) -> Option<SandboxPath> {
        let regions = self.read();
        let (top, path) =
            host.ancestors().find_map(|dir| Some((dir, regions.by_host.get(dir)?)))?;
        Some(path.join(&files::relative(top, host)))
    }

    /// The sandbox's path for a path of the host. Outside the regions, the two are the same.
    pub fn sandbox_path(&self, host: &Path) -> SandboxPath {
        self.moved(host).unwrap_or_else(|| host.to_string_lossy().replace('\\', "/").into())
    }

    /// The sandbox's path for one that is written in the recipe of the package at `dir`.
    pub fn resolve(&self, dir: &str, written: &str) -> SandboxPath {
        let written = &written.replace('\\', "/");
        let joined = SandboxPath::from(join(dir, written));
        if path::is_absolute(written) && !is_within(&joined, TOP) {
            return self.moved(joined.as_str().as_ref()).unwrap_or(joined);
        }
        // The way may lead out of a folder and back in by its real name, which steps do not see.
        if written.contains("..") && self.region(&joined).is_none() {
            let real = files::normalize(&self.host(dir).join(written));
            return self.moved(&real).unwrap_or(joined);
        }
        joined
    }

    /// A text with the host's paths in place of fixed ones.
    pub fn for_host(&self, text: &str) -> String {
        translate(text, |path| self.host(path))
    }
}

/// Rewrites every fixed path in a text with `host_of`.
pub fn translate(text: &str, host_of: impl Fn(&str) -> PathBuf) -> String {
    rewrite(text, |_, path| host_of(path).to_string_lossy().into_owned())
}

/// Rewrites every fixed path in a text. `replacement` is given the result so far, and the fixed path
/// that comes next.
pub fn rewrite(text: &str, replacement: impl Fn(&str, &str) -> String) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || "/._-+~".contains(c);
    let mut rewritten = String::new();
    let mut rest = text;
    while let Some(start) = rest.find("/dubseal/") {
        let (before, from) = rest.split_at(start);
        let end = from.find(|c| !is_in_path(c)).unwrap_or(from.len());
        let path = from[..end].trim_end_matches('/');
        let word_before = before.rsplit(|c| !is_in_path(c)).next().unwrap_or_default();
        rewritten += before;
        // After another folder's name, `dubseal` is only a folder of that name.
        if word_before.contains('/') || word_before == "." {
            rewritten += path;
        } else {
            rewritten += &replacement(&rewritten, path);
        }
        rest = &from[path.len()..];
    }
    rewritten + rest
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
            layout().resolve("/dubseal/src/lib", "../my app/views").as_str(),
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
