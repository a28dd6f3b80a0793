//! One bare repository in the cache. It records no URL, so no credentials rest in it.

use super::{git_in, is_commit};
use crate::diagnostic::IoContext;
use crate::os::signals;
use crate::sources::url_text;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const SETTINGS: [&str; 5] = [
    "gc.auto=0",
    "maintenance.auto=false",
    "protocol.ext.allow=never",
    // Together these give up on a server that stays silent for a minute.
    "http.lowSpeedLimit=1",
    "http.lowSpeedTime=60",
];
/// What git says of the lock files, or the half of a repository, that a killed git leaves behind.
const SIGNS_OF_DAMAGE: [&str; 5] =
    [".lock", "not a git repository", "corrupt", "bad object", "is empty"];
/// What git says when one repository uses SHA-1 and the other SHA-256.
const SIGN_OF_OTHER_HASH: &str = "mismatched algorithms";
/// Where the remote's default branch is kept.
const REMOTE_HEAD: &str = "refs/remote/HEAD";

/// The cache's copy of a remote repository. It is created by the first fetch.
#[derive(Clone)]
pub struct BareRepository {
    dir: PathBuf,
    /// Where git runs, so that relative URLs start there.
    project: PathBuf,
}

/// An entry of `.gitmodules`.
pub struct Submodule {
    pub url: String,
    /// The entry says `update = none`.
    pub is_skipped: bool,
}

impl BareRepository {
    pub fn new(dir: PathBuf, project: &Path) -> Self {
        Self { dir, project: project.to_owned() }
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = git_in(&self.project);
        command.arg("--git-dir").arg(&self.dir).arg("--no-replace-objects");
        for setting in SETTINGS {
            command.args(["-c", setting]);
        }
        command.args(args);
        command
    }

    /// What git printed, or its complaint.
    fn run(&self, args: &[&str]) -> Result<String, String> {
        let output = signals::output(&mut self.command(args))
            .map_err(|cause| format!("cannot run git: {cause}"))?;
        if output.status.success() {
            Ok(String::from_utf8_lossy(&output.stdout).into_owned())
        } else {
            Err(url_text::redact_all(String::from_utf8_lossy(&output.stderr).trim()))
        }
    }

    /// Fetches every branch and tag, and the remote's `HEAD` if the reference names that.
    pub fn fetch_for(&self, remote: &str, reference: &str) -> Result<(), String> {
        let head = format!("+HEAD:{REMOTE_HEAD}");
        let mut refspecs = vec!["+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"];
        if names_head(reference) {
            refspecs.push(&head);
        }
        self.fetch(remote, &refspecs)
    }

    /// Servers also hand out commits that no branch leads to, such as a pull request's.
    pub fn fetch_commit(&self, remote: &str, commit: &str) -> Result<(), String> {
        self.fetch(remote, &[&format!("+{commit}:refs/locked/{commit}")])
    }

    /// Starts the repository anew if it is damaged, or uses another hash than the remote does.
    fn fetch(&self, remote: &str, refspecs: &[&str]) -> Result<(), String> {
        let options = [
            "fetch",
            "--quiet",
            "--prune",
            "--no-tags",
            "--no-write-fetch-head",
            "--update-shallow",
        ];
        let fetch = || self.run(&[&options[..], &["--", remote], refspecs].concat()).map(drop);
        let says = |outcome: &Result<(), String>, sign: &str| {
            outcome.as_ref().is_err_and(|complaint| complaint.contains(sign))
        };
        if !self.dir.exists() {
            self.start_anew("sha1")?;
        }
        let mut outcome = fetch();
        if SIGNS_OF_DAMAGE.iter().any(|sign| says(&outcome, sign)) {
            outcome = self.start_anew("sha1").and_then(|()| fetch());
        }
        if says(&outcome, SIGN_OF_OTHER_HASH) {
            let is_sha1 = self.run(&["rev-parse", "--show-object-format"])?.trim() == "sha1";
            self.start_anew(if is_sha1 { "sha256" } else { "sha1" })?;
            outcome = fetch();
        }
        outcome
    }

    fn start_anew(&self, hash: &str) -> Result<(), String> {
        if self.dir.exists() {
            fs::remove_dir_all(&self.dir).writing(&self.dir).map_err(|error| error.to_string())?;
        }
        let format = format!("--object-format={hash}");
        self.run(&["init", "--quiet", "--bare", "--template=", &format]).map(drop)
    }

    /// The full commit that a reference stands for.
    pub fn resolve(&self, reference: &str) -> Option<String> {
        revisions(reference).iter().find_map(|revision| {
            let peeled = format!("{revision}^{{commit}}");
            let commit = self.run(&["rev-parse", "--verify", "--quiet", &peeled]).ok()?;
            let commit = commit.trim();
            self.is_reachable(commit).then(|| commit.to_owned())
        })
    }

    /// A commit counts only once a ref leads to it: a fetch that was cut may have left it without
    /// its files.
    fn is_reachable(&self, commit: &str) -> bool {
        let unreachable = self.run(&["rev-list", "--max-count=1", commit, "--not", "--all"]);
        unreachable.is_ok_and(|listed| listed.is_empty())
    }

    /// The submodules that have a URL, by their path.
    pub fn submodules(&self, commit: &str) -> BTreeMap<String, Submodule> {
        let blob = format!("--blob={commit}:.gitmodules");
        let listed =
            self.run(&["config", &blob, "--no-includes", "--null", "--list"]).unwrap_or_default();
        let values: BTreeMap<_, _> =
            listed.split('\0').filter_map(|pair| pair.split_once('\n')).collect();
        let mut submodules = BTreeMap::new();
        for (key, path) in &values {
            let Some(section) = key.strip_suffix(".path") else { continue };
            let value = |name: &str| values.get(&*format!("{section}.{name}")).copied();
            if let Some(url) = value("url") {
                let is_skipped = value("update") == Some("none");
                let submodule = Submodule { url: url.to_owned(), is_skipped };
                submodules.insert(path.trim_end_matches('/').to_owned(), submodule);
            }
        }
        submodules
    }
}

fn names_head(reference: &str) -> bool {
    matches!(reference.trim_start_matches('~'), "HEAD" | "origin/HEAD")
}

/// What a reference may mean, likeliest first. dub looks a name up in a clone, where the remote's
/// branches are called `origin/NAME`.
fn revisions(reference: &str) -> Vec<String> {
    if names_head(reference) {
        return vec![REMOTE_HEAD.to_owned()];
    }
    let name = reference.strip_prefix('~').unwrap_or(reference);
    let mut revisions = vec![format!("refs/heads/{name}"), format!("refs/tags/{name}")];
    if let Some(branch) = name.strip_prefix("origin/") {
        revisions.push(format!("refs/heads/{branch}"));
    }
    if is_commit(reference) {
        revisions.insert(0, reference.to_owned());
    } else if is_commit(name) {
        revisions.push(name.to_owned());
    }
    revisions
}
