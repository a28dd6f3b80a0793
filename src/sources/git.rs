//! Git repositories, through the `git` program and bare copies in the cache.
//!
//! Files are read from the object store and never checked out, so no attribute, filter, hook or
//! setting of the user's can change them.

use super::url;
use crate::archive::{self, Item, Kind, Packed, Rules, refusal};
use crate::cache::{Area, Cache};
use crate::diagnostic::{Diagnostic, Error, IoContext, Result};
use crate::os::signals::{self, Cleanup};
use crate::ui::Ui;
use crate::{files, hash};
use std::collections::BTreeMap;
use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

const MAX_SUBMODULE_DEPTH: usize = 8;
/// Set when dubseal runs from a git hook, where they would point git at the user's repository.
pub const REPOSITORY_VARIABLES: [&str; 7] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
];

pub struct Git<'a> {
    /// Where relative URLs start from.
    pub project: &'a Path,
    pub cache: &'a Cache,
    pub ui: &'a dyn Ui,
}

/// A file's content: the index of its repository, and its object.
type Blob = (usize, String);

/// The files of a commit and of its submodules.
#[derive(Default)]
pub struct Snapshot {
    copies: Vec<Copy>,
    items: Vec<Item<Blob>>,
}

impl Git<'_> {
    /// The full commit that a commit's prefix, a `~branch` or a tag stands for.
    pub fn commit(&self, repository: &str, reference: &str) -> Result<String> {
        let remote = repository.strip_prefix("git+").ok_or_else(|| {
            Error::input(format!("repository `{}` must start with `git+`", url::redact(repository)))
        })?;
        self.find(remote, reference).map(|(_, commit)| commit)
    }

    pub fn snapshot(&self, repository: &str, commit: &str) -> Result<Snapshot> {
        let mut snapshot = Snapshot::default();
        self.add(
            &mut snapshot,
            repository.strip_prefix("git+").unwrap_or(repository),
            commit,
            "",
            0,
        )?;
        Ok(snapshot)
    }

    /// Brings the cache's copy up to date, unless it already has the very commit asked for.
    fn find(&self, remote: &str, reference: &str) -> Result<(Copy, String)> {
        let shown = url::redact(remote);
        let place = if is_local(remote) { self.project.join(remote) } else { shown.clone().into() };
        let name = hash::of_bytes(place.as_os_str().as_encoded_bytes());
        let dir = self.cache.area(Area::Downloads)?.join("git").join(name);
        let _turn = files::take_turn(&dir.with_extension("lock"))?;
        let copy = Copy { dir, project: self.project.to_owned() };
        let is_full = matches!(reference.len(), 40 | 64) && is_commit(reference);
        if is_full && let Some(commit) = copy.resolve(reference) {
            return Ok((copy, commit));
        }
        self.ui.status("Fetching", &shown);
        let all = ["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"];
        copy.fetch(remote, &all)
            .map_err(|cause| Error::failed(format!("cannot fetch {shown}: {cause}")))?;
        let mut commit = copy.resolve(reference);
        if commit.is_none() && is_full {
            // Servers also hand out commits that no branch leads to, such as a pull request's.
            let only = format!("+{reference}:refs/locked/{reference}");
            commit = copy.fetch(remote, &[&only]).ok().and_then(|()| copy.resolve(reference));
        }
        let absent =
            || Error::failed(format!("{shown} has no commit, branch or tag `{reference}`"));
        Ok((copy, commit.ok_or_else(absent)?))
    }

    fn add(
        &self,
        snapshot: &mut Snapshot,
        remote: &str,
        commit: &str,
        prefix: &str,
        depth: usize,
    ) -> Result<()> {
        let failed = |cause: String| Error::failed(format!("{}: {cause}", url::redact(remote)));
        if depth > MAX_SUBMODULE_DEPTH {
            return Err(failed(format!("submodules nest over {MAX_SUBMODULE_DEPTH} deep")));
        }
        let (copy, commit) = self.find(remote, commit)?;
        let submodules =
            snapshot.list(&copy, &commit, prefix).map_err(|e| failed(e.to_string()))?;
        let urls =
            if submodules.is_empty() { BTreeMap::new() } else { copy.submodule_urls(&commit) };
        for (path, commit) in submodules {
            let Some(address) = urls.get(&path) else {
                let message =
                    format!(".gitmodules has no URL for the submodule {path}, which stays empty");
                self.ui.warn(Diagnostic::new(failed(message).to_string()));
                continue;
            };
            let relative = address.starts_with("./") || address.starts_with("../");
            let address = if relative { url::descend(remote, address) } else { address.clone() };
            if is_local(&address) && !is_local(remote) {
                return Err(failed(format!("its submodule {path} names a folder of this machine")));
            }
            self.add(snapshot, &address, &commit, &format!("{prefix}{path}/"), depth + 1)?;
        }
        Ok(())
    }
}

impl Snapshot {
    /// Adds a commit's entries, and returns the path and the commit of each submodule.
    fn list(
        &mut self,
        copy: &Copy,
        commit: &str,
        prefix: &str,
    ) -> io::Result<Vec<(String, String)>> {
        let mut lister = Running::start(copy.git(&["ls-tree", "-r", "-z", "-l", commit]))?;
        let mut objects = Running::start(copy.git(&["cat-file", "--batch"]))?;
        let mut submodules = Vec::new();
        for record in (&mut lister.output).split(0) {
            let record =
                String::from_utf8(record?).map_err(|_| refusal("a file's name is not UTF-8"))?;
            let (facts, path) = record.split_once('\t').unwrap_or_default();
            let [mode, _, object, size] = facts.split_whitespace().collect::<Vec<_>>()[..] else {
                return Err(io::Error::other("git ls-tree printed something unexpected"));
            };
            let size = size.parse().unwrap_or(0);
            let kind = match mode {
                "160000" => {
                    submodules.push((path.to_owned(), object.to_owned()));
                    Kind::Folder
                }
                "120000" => Kind::Link(objects.link_target(object, size)?),
                _ => Kind::File { executable: mode == "100755", size },
            };
            let data = (self.copies.len(), object.to_owned());
            self.items.push(Item { path: format!("{prefix}{path}"), kind, data });
            Rules::PACKAGE.check_totals(self.items.len(), 0)?;
        }
        if !lister.child.wait()?.success() {
            return Err(io::Error::other(format!("git cannot list the files of {commit}")));
        }
        self.copies.push(copy.clone());
        Ok(submodules)
    }

    pub fn pack(self, out: impl Write, label: &str, top: &str) -> io::Result<Packed> {
        let mut current: Option<(usize, Running)> = None;
        archive::write(out, label, top, self.items, &Rules::PACKAGE, |(index, object), out| {
            let reader = match current.take().filter(|(open, _)| open == index) {
                Some((_, reader)) => reader,
                None => Running::start(self.copies[*index].git(&["cat-file", "--batch"]))?,
            };
            current.insert((*index, reader)).1.copy(object, out)
        })
    }
}

/// A bare repository in the cache. It records no URL, so no credentials rest in it.
#[derive(Clone)]
struct Copy {
    dir: PathBuf,
    project: PathBuf,
}

impl Copy {
    fn git(&self, args: &[&str]) -> Command {
        let mut command = Command::new("git");
        command.current_dir(&self.project).arg("--git-dir").arg(&self.dir);
        command.arg("--no-replace-objects");
        let settings = ["gc.auto=0", "maintenance.auto=false", "protocol.ext.allow=never"];
        let patience = ["http.lowSpeedLimit=1", "http.lowSpeedTime=60"];
        for setting in settings.into_iter().chain(patience) {
            command.args(["-c", setting]);
        }
        for variable in REPOSITORY_VARIABLES {
            command.env_remove(variable);
        }
        command.env("GIT_TERMINAL_PROMPT", "0").env("LC_ALL", "C").args(args);
        command
    }

    /// What git printed, or its complaint.
    fn run(&self, args: &[&str]) -> Result<String, String> {
        let output = signals::output(&mut self.git(args));
        let output = output.map_err(|cause| format!("cannot run git: {cause}"))?;
        if output.status.success() {
            return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
        }
        Err(url::redact_all(String::from_utf8_lossy(&output.stderr).trim()))
    }

    fn fetch(&self, remote: &str, refspecs: &[&str]) -> Result<(), String> {
        let options = ["fetch", "--quiet", "--prune", "--no-tags", "--no-write-fetch-head", "--"];
        let fetch = || {
            if !self.dir.exists() {
                self.run(&["init", "--quiet", "--bare", "--template="])?;
            }
            self.run(&[&options[..], &[remote], refspecs].concat()).map(drop)
        };
        // A git that was killed leaves lock files or half a repository behind.
        let damage = [".lock", "not a git repository", "corrupt", "bad object", "is empty"];
        match fetch() {
            Err(cause) if damage.iter().any(|sign| cause.contains(sign)) => {
                fs::remove_dir_all(&self.dir).writing(&self.dir).map_err(|e| e.to_string())?;
                fetch()
            }
            outcome => outcome,
        }
    }

    /// A commit counts only once a ref leads to it: a fetch that was cut may have left it without
    /// its files.
    fn resolve(&self, reference: &str) -> Option<String> {
        let name = reference.strip_prefix('~').unwrap_or(reference);
        let mut revisions = vec![format!("refs/heads/{name}"), format!("refs/tags/{name}")];
        if is_commit(name) {
            revisions.insert(if reference == name { 0 } else { 2 }, name.to_owned());
        }
        revisions.iter().find_map(|revision| {
            let commit =
                self.run(&["rev-parse", "--verify", "--quiet", &format!("{revision}^{{commit}}")]);
            let commit = commit.ok()?.trim().to_owned();
            let beyond =
                self.run(&["rev-list", "--max-count=1", &commit, "--not", "--all"]).ok()?;
            beyond.is_empty().then_some(commit)
        })
    }

    /// By the submodule's path.
    fn submodule_urls(&self, commit: &str) -> BTreeMap<String, String> {
        let blob = format!("--blob={commit}:.gitmodules");
        let listed =
            self.run(&["config", &blob, "--no-includes", "--null", "--list"]).unwrap_or_default();
        let values: BTreeMap<_, _> =
            listed.split('\0').filter_map(|pair| pair.split_once('\n')).collect();
        let pairs = values.iter().filter_map(|(key, path)| {
            let address = values.get(&*format!("{}.url", key.strip_suffix(".path")?))?;
            Some((path.trim_end_matches('/').to_owned(), (*address).to_owned()))
        });
        pairs.collect()
    }
}

/// A git whose output is read as it comes. It ends when this is dropped.
struct Running {
    child: Child,
    output: BufReader<ChildStdout>,
    _cleanup: Cleanup,
}

impl Running {
    fn start(mut command: Command) -> io::Result<Self> {
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut child, _cleanup) = Cleanup::spawn(command)?;
        let output = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { child, output, _cleanup })
    }

    /// Asks `cat-file --batch` for one blob.
    fn copy(&mut self, object: &str, out: &mut dyn Write) -> io::Result<()> {
        let input = self.child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(format!("{object}\n").as_bytes())?;
        let mut header = String::new();
        self.output.read_line(&mut header)?;
        let size = header.split_whitespace().nth(2).and_then(|size| size.parse().ok());
        let size = size.ok_or_else(|| io::Error::other(format!("git has no object {object}")))?;
        io::copy(&mut (&mut self.output).take(size), out)?;
        self.output.read_exact(&mut [0])
    }

    fn link_target(&mut self, object: &str, size: u64) -> io::Result<String> {
        let invalid = || refusal("a link has no valid target");
        if size > u64::from(u16::MAX) {
            return Err(invalid());
        }
        let mut target = Vec::new();
        self.copy(object, &mut target)?;
        String::from_utf8(target).map_err(|_| invalid())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Whether a reference looks like a commit or the start of one.
pub fn is_commit(text: &str) -> bool {
    text.len() >= 7 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Git reads an address as remote if a colon comes before any slash.
fn is_local(remote: &str) -> bool {
    remote.starts_with("file:") || remote.split('/').next().is_none_or(|start| !start.contains(':'))
}
