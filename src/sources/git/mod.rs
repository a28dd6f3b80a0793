//! Git dependencies, fetched with the `git` program into bare repositories in the cache.
//!
//! Files are read from the object store and never checked out, so no attribute, filter, hook or
//! setting of the user's can change them.

mod bare;
mod snapshot;
pub mod work_tree;

use super::url_text;
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::ui::Ui;
use crate::{files, hash};
use bare::BareRepository;
use snapshot::Snapshot;
use std::path::Path;
use std::process::Command;

const MAX_SUBMODULE_DEPTH: usize = 8;
/// These are set when dubseal runs from a git hook, and would point git at the user's repository.
pub const REPOSITORY_VARIABLES: [&str; 7] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
];

/// Fetches repositories for one project.
pub struct Git<'a> {
    /// Where relative URLs start from.
    pub project: &'a Path,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
}

/// Which submodules a snapshot holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Submodules {
    /// Those that `git clone --recurse-submodules` takes, which skips one with `update = none`.
    AsCloned,
    /// Every one. A lock may hold the hash of such a tree.
    All,
}

/// A commit of a repository, and the place of its files in a snapshot.
struct Checkout<'a> {
    remote: &'a str,
    commit: &'a str,
    /// Empty at the top, and otherwise the submodule's path with a `/` after it.
    prefix: &'a str,
    depth: usize,
}

impl Git<'_> {
    /// The full commit that a commit's prefix, a `~branch` or a tag stands for.
    pub fn commit(&self, repository: &str, reference: &str) -> Result<String> {
        let remote = repository.strip_prefix("git+").ok_or_else(|| {
            Error::input(format!(
                "repository `{}` must start with `git+`",
                url_text::redact(repository)
            ))
        })?;
        self.find(remote, reference).map(|(_, commit)| commit)
    }

    /// The files of a commit and of its submodules.
    pub fn snapshot(&self, repository: &str, commit: &str, which: Submodules) -> Result<Snapshot> {
        let remote = repository.strip_prefix("git+").unwrap_or(repository);
        let mut snapshot = Snapshot::default();
        self.add(&mut snapshot, &Checkout { remote, commit, prefix: "", depth: 0 }, which)?;
        Ok(snapshot)
    }

    /// Brings the cache's repository up to date, unless it already has the very commit asked for.
    fn find(&self, remote: &str, reference: &str) -> Result<(BareRepository, String)> {
        let shown = url_text::redact(remote);
        let identity =
            if is_local(remote) { self.project.join(remote) } else { shown.clone().into() };
        let name = hash::of_bytes(identity.as_os_str().as_encoded_bytes());
        let dir = self.cache.area(Area::Downloads)?.join("git").join(name);
        let _turn = files::take_turn(&dir.with_extension("lock"))?;
        let repository = BareRepository::new(dir, self.project);

        let is_full_commit = matches!(reference.len(), 40 | 64) && is_commit(reference);
        if is_full_commit && let Some(commit) = repository.resolve(reference) {
            return Ok((repository, commit));
        }
        self.ui.status("Fetching", &shown);
        repository
            .fetch_for(remote, reference)
            .map_err(|cause| Error::failed(format!("cannot fetch {shown}: {cause}")))?;
        let mut commit = repository.resolve(reference);
        if commit.is_none() && is_full_commit && repository.fetch_commit(remote, reference).is_ok()
        {
            commit = repository.resolve(reference);
        }
        match commit {
            Some(commit) => Ok((repository, commit)),
            None => {
                Err(Error::failed(format!("{shown} has no commit, branch or tag `{reference}`")))
            }
        }
    }

    fn add(&self, snapshot: &mut Snapshot, checkout: &Checkout, which: Submodules) -> Result<()> {
        let Checkout { remote, prefix, depth, .. } = *checkout;
        let failed =
            |cause: String| Error::failed(format!("{}: {cause}", url_text::redact(remote)));
        if depth > MAX_SUBMODULE_DEPTH {
            return Err(failed(format!("submodules nest over {MAX_SUBMODULE_DEPTH} deep")));
        }
        let (repository, commit) = self.find(remote, checkout.commit)?;
        let links =
            snapshot.add(&repository, &commit, prefix).map_err(|e| failed(e.to_string()))?;
        if links.is_empty() {
            return Ok(());
        }
        let submodules = repository.submodules(&commit);
        for link in links {
            let path = &link.path;
            let Some(submodule) = submodules.get(path) else {
                let message =
                    format!(".gitmodules has no URL for the submodule {path}, which stays empty");
                self.ui.warn(Diagnostic::new(failed(message).to_string()));
                continue;
            };
            if submodule.is_skipped && which == Submodules::AsCloned {
                continue;
            }
            let address = url_text::of_submodule(remote, &submodule.url);
            if is_local(&address) && !is_local(remote) {
                return Err(failed(format!("its submodule {path} names a folder of this machine")));
            }
            let inner = Checkout {
                remote: &address,
                commit: &link.commit,
                prefix: &format!("{prefix}{path}/"),
                depth: depth + 1,
            };
            self.add(snapshot, &inner, which)?;
        }
        Ok(())
    }
}

/// Whether a reference looks like a commit or the start of one.
pub fn is_commit(text: &str) -> bool {
    text.len() >= 7 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Git reads an address as remote if a colon comes before any slash, unless that is a drive's.
fn is_local(remote: &str) -> bool {
    let before_slash = remote.split('/').next().unwrap_or_default();
    remote.starts_with("file:") || !before_slash.contains(':') || Path::new(remote).is_absolute()
}

/// A `git` in this folder that never prompts, speaks English and inherits no repository.
fn git_in(dir: &Path) -> Command {
    let mut command = Command::new("git");
    command.current_dir(dir).env("GIT_TERMINAL_PROMPT", "0").env("LC_ALL", "C");
    for variable in REPOSITORY_VARIABLES {
        command.env_remove(variable);
    }
    command
}
