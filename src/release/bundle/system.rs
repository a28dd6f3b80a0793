//! The part of the system that a build used, as a root of its own.

use crate::archive::{Item, Kind};
use crate::building::Survey;
use crate::layout::{self, Role};
use crate::os;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Linux gives up on a path after this many links.
const MOST_LINKS: usize = 40;

/// The files at `accessed`, with every folder and link on the way to them. Paths are from the root.
pub fn items(survey: &Survey, accessed: &[String]) -> Vec<Item<PathBuf>> {
    let own = survey.regions.iter().filter(|region| region.role == Role::Toolchain);
    let own: Vec<_> = own.map(|region| (region.path.to_string(), region.host.clone())).collect();
    let usual = os::SYSTEM_FOLDERS.map(|folder| (folder.to_owned(), PathBuf::from(folder)));
    let mut root = Root { mounts: [&own[..], &usual].concat(), found: BTreeMap::new() };
    // Every sandbox is first tried with the shell. No trace has the dynamic loader by the name
    // under which programs ask for it, but `ldd` does.
    let shell = PathBuf::from(os::SHELL[0]);
    let start = os::loaded_libraries(std::slice::from_ref(&shell)).into_iter().chain([shell]);
    start.for_each(|path| root.follow(&path.to_string_lossy()));
    root.follow("/etc/ld.so.cache");
    own.iter().map(|(seen, _)| seen).chain(accessed).for_each(|path| root.follow(path));
    let item = |(seen, (kind, data)): (String, _)| Item { path: seen[1..].to_owned(), kind, data };
    root.found.into_iter().map(item).collect()
}

struct Root {
    /// What the sandbox shows at each seen path.
    mounts: Vec<(String, PathBuf)>,
    found: BTreeMap<String, (Kind, PathBuf)>,
}

impl Root {
    /// Walks a path as the kernel does in the sandbox, and notes all that it passes.
    fn follow(&mut self, path: &str) {
        let parts = |path: &str| path.rsplit('/').map(str::to_owned).collect::<Vec<_>>();
        let (mut ahead, mut here, mut links) = (parts(path), "/".to_owned(), 0);
        while let Some(part) = ahead.pop() {
            let next = layout::join(&here, &part);
            let Some((host, is_mount)) = self.host(&next) else {
                here = next;
                continue;
            };
            let Some(kind) = kind(&next, &host, is_mount) else { return };
            match &kind {
                Kind::Link(_) if links == MOST_LINKS => return,
                Kind::Link(target) => {
                    links += 1;
                    ahead.extend(parts(target));
                }
                _ => here.clone_from(&next),
            }
            self.found.insert(next, (kind, host));
        }
    }

    fn host(&self, seen: &str) -> Option<(PathBuf, bool)> {
        let (top, host) = self.mounts.iter().find(|(top, _)| layout::is_within(seen, top))?;
        Some((layout::below(host, &seen[top.len()..]), seen == top))
    }
}

fn kind(seen: &str, host: &Path, is_mount: bool) -> Option<Kind> {
    // The sandbox mounts what a link leads to, except for those such as `/bin` that lead into `/usr`.
    let stays = |target: &PathBuf| {
        !is_mount
            || (os::is_system(host) && (target.starts_with("usr") || target.starts_with("/usr")))
    };
    if let Some(target) = host.read_link().ok().filter(stays) {
        // An absolute link would lead out of the unpacked root, to the host's own files.
        let target = target.to_str()?;
        let up = "../".repeat(seen.matches('/').count() - 1);
        let relative =
            target.strip_prefix('/').map(|rest| format!("{up}{}", rest.trim_start_matches('/')));
        return Some(Kind::Link(relative.unwrap_or_else(|| target.to_owned())));
    }
    let found = host.metadata().ok()?;
    let is_readable = || found.is_file() && std::fs::File::open(host).is_ok();
    match found.is_dir() {
        true => Some(Kind::Folder),
        false => is_readable()
            .then(|| Kind::File { executable: os::is_executable(&found), size: found.len() }),
    }
}
