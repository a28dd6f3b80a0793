//! The part of the system that a build used, as a root of its own.

use crate::archive::{Item, Kind};
use crate::building::Survey;
use crate::layout::{self, Role};
use crate::os;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const LOADER_CACHE: &str = "/etc/ld.so.cache";
const LOADER_SETTINGS: &str = "/etc/ld.so.conf.d/";

/// How much of what a build looked at is carried.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// All but what only tells which other packages the machine has: the loader's cache, its
    /// settings for folders that gave nothing, and those folders.
    Deciding,
    Everything,
}

/// The files at `accessed`, with every folder and link on the way to them. Paths are from the root.
pub fn items(survey: &Survey, accessed: &[String], extent: Extent) -> Vec<Item<PathBuf>> {
    let own = installation(survey);
    let mut root = Root::of(survey);
    // Every sandbox is first tried with the shell.
    let shell = PathBuf::from(os::SHELL[0]);
    for path in os::loaded_libraries(std::slice::from_ref(&shell)).into_iter().chain([shell]) {
        root.follow(&path.to_string_lossy());
    }
    for path in own.iter().map(|(path, _)| path).chain(accessed) {
        root.follow(path);
    }
    if extent == Extent::Deciding {
        root.keep_deciding(&own);
    }
    let item = |(path, (kind, data)): (String, _)| Item { path: path[1..].to_owned(), kind, data };
    root.found.into_iter().map(item).collect()
}

/// Whether a path of the sandbox leads to one of these items.
pub fn holds(survey: &Survey, items: &[Item<PathBuf>], path: &str) -> bool {
    let real = Root::of(survey).follow(path);
    real.is_some_and(|real| items.iter().any(|item| item.path == real[1..]))
}

/// The folders of a compiler that is installed outside the system's, in the sandbox and on the host.
fn installation(survey: &Survey) -> Vec<(String, PathBuf)> {
    let own = survey.regions.iter().filter(|region| region.role == Role::Toolchain);
    own.map(|region| (region.path.to_string(), region.host.clone())).collect()
}

/// The system as steps see it, and the parts of it that have been found to be used.
struct Root {
    /// What the sandbox shows at each of its paths.
    mounts: Vec<(String, PathBuf)>,
    /// What is at each path of the sandbox that was passed, with its path on the host.
    found: BTreeMap<String, (Kind, PathBuf)>,
}

impl Root {
    fn of(survey: &Survey) -> Self {
        let mut mounts = installation(survey);
        mounts.extend(os::SYSTEM_FOLDERS.map(|folder| (folder.to_owned(), PathBuf::from(folder))));
        Self { mounts, found: BTreeMap::new() }
    }

    /// Walks a path as the kernel does in the sandbox, and notes all that it passes. Returns where it
    /// ends, if anything is there.
    fn follow(&mut self, path: &str) -> Option<String> {
        let parts = |path: &str| path.rsplit('/').map(str::to_owned).collect::<Vec<_>>();
        let mut ahead = parts(path);
        let mut here = "/".to_owned();
        let mut links = 0;
        while let Some(part) = ahead.pop() {
            let next = layout::join(&here, &part);
            let Some((host, is_mount)) = self.host(&next) else {
                here = next;
                continue;
            };
            let kind = kind(&next, &host, is_mount)?;
            match &kind {
                Kind::Link(_) if links == os::MOST_LINKS => return None,
                Kind::Link(target) => {
                    links += 1;
                    ahead.extend(parts(target));
                }
                _ => here.clone_from(&next),
            }
            self.found.insert(next, (kind, host));
        }
        Some(here)
    }

    /// The host's path for one of the sandbox, and whether that is the top of a mount.
    fn host(&self, path: &str) -> Option<(PathBuf, bool)> {
        let (top, host) = self.mounts.iter().find(|(top, _)| layout::is_within(path, top))?;
        Some((layout::below(host, &path[top.len()..]), path == top))
    }

    /// Drops all that `Extent::Deciding` leaves out.
    /// `own` are the folders of the compiler's installation, which are mounted even if they are empty.
    fn keep_deciding(&mut self, own: &[(String, PathBuf)]) {
        let is_file = |(kind, _): &(Kind, PathBuf)| matches!(kind, Kind::File { .. });
        let files = self
            .found
            .iter()
            .filter(|(path, found)| is_file(found) && !path.starts_with("/etc/ld.so."));
        let sources: BTreeSet<_> =
            files.filter_map(|(path, _)| layout::parent(path)).map(String::from).collect();
        let mut probe = Root { mounts: self.mounts.clone(), found: BTreeMap::new() };
        self.found.retain(|path, found| {
            if !path.starts_with(LOADER_SETTINGS) || !is_file(found) {
                return path != LOADER_CACHE;
            }
            let text = std::fs::read_to_string(&found.1).unwrap_or_default();
            let mut folders = text.lines().map(str::trim).filter(|line| line.starts_with('/'));
            folders.any(|folder| probe.follow(folder).is_some_and(|real| sources.contains(&real)))
        });

        let files = self.found.iter().filter(|(_, found)| is_file(found)).map(|(path, _)| path);
        let starts = files.chain(own.iter().map(|(path, _)| path));
        let mut kept: BTreeSet<_> =
            starts.flat_map(|path| layout::ancestors(path).map(String::from)).collect();
        // A link stays if it leads to something that stays, which may be a folder of other links.
        let links = self.found.iter().filter(|(_, (kind, _))| matches!(kind, Kind::Link(_)));
        let mut kept_before = 0;
        while kept.len() > kept_before {
            kept_before = kept.len();
            for (link, _) in links.clone() {
                probe.found.clear();
                if probe.follow(link).is_some_and(|real| kept.contains(&real)) {
                    kept.extend(probe.found.keys().cloned());
                }
            }
        }
        self.found.retain(|path, _| kept.contains(path));
    }
}

/// How the thing at a path of the sandbox is stored. The result is `None` if it cannot be carried.
fn kind(path: &str, host: &Path, is_mount: bool) -> Option<Kind> {
    // The sandbox mounts what a link leads to, except for those such as `/bin` that lead into `/usr`.
    let stays = |target: &PathBuf| {
        !is_mount
            || (os::is_system(host) && (target.starts_with("usr") || target.starts_with("/usr")))
    };
    if let Some(target) = host.read_link().ok().filter(stays) {
        // An absolute link would lead out of the unpacked root, to the host's own files.
        let target = target.to_str()?;
        let up = "../".repeat(path.matches('/').count() - 1);
        let relative =
            target.strip_prefix('/').map(|rest| format!("{up}{}", rest.trim_start_matches('/')));
        return Some(Kind::Link(relative.unwrap_or_else(|| target.to_owned())));
    }
    let found = host.metadata().ok()?;
    if found.is_dir() {
        return Some(Kind::Folder);
    }
    let is_readable = found.is_file() && std::fs::File::open(host).is_ok();
    is_readable.then(|| Kind::File { executable: os::is_executable(&found), size: found.len() })
}
