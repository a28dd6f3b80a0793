//! What hooks ask git about the project. The answers are inputs of the build: they are recorded,
//! and given again where there is no repository.

use super::calls::{Call, Reply};
use super::goal::{Caller, Maker};
use super::record;
use super::session::Session;
use crate::diagnostic::Result;
use crate::exec::launcher::{Job, Mount};
use crate::exec::lock;
use crate::plan::layout::{self, Role};
use crate::recipe::Version;
use crate::{files, os};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// Commands that only read. Any other goes to the real git, in the hook's own sandbox.
const QUESTIONS: [&str; 17] = [
    "describe",
    "rev-parse",
    "rev-list",
    "log",
    "show",
    "status",
    "diff",
    "diff-index",
    "diff-files",
    "symbolic-ref",
    "name-rev",
    "show-ref",
    "for-each-ref",
    "ls-files",
    "ls-tree",
    "cat-file",
    "shortlog",
];

/// With none of these, an answer follows from the references alone.
const ABOUT_WORK_TREE: [&str; 6] = ["status", "diff", "ls-files", "--dirty", "--broken", ":"];

/// These read only when given nothing but options.
const LISTINGS: [&str; 3] = ["branch", "tag", "remote"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Answer {
    /// Where it was asked, from the project's folder.
    pub directory: String,
    pub arguments: Vec<String>,
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Session<'_> {
    pub fn answer_git(&self, call: &Call, caller: &Caller) -> Result<Reply> {
        let (mut dir, mut arguments) = (call.cwd.clone(), call.arguments.as_slice());
        while let [flag, path, rest @ ..] = arguments
            && flag == "-C"
        {
            (dir, arguments) = (self.layout().resolve(&dir, path), rest);
        }
        let is_local = self.layout().region(&dir).is_some_and(|region| region.role == Role::Local);
        let is_allowed = caller.confined.is_none() || is_about_commits(arguments);
        if !is_local || !is_question(arguments) || !is_allowed {
            return Ok(Reply::PassOn);
        }
        *lock(&caller.uncacheable) = true;
        *lock(&caller.asked_work_tree) |= arguments
            .iter()
            .any(|word| ABOUT_WORK_TREE.iter().any(|start| word.starts_with(start)));
        let answer = self.ask_git(&dir, arguments, true)?;
        Ok(answer.map_or(Reply::PassOn, |Answer { stdout, stderr, status, .. }| Reply::Print {
            stdout,
            stderr,
            status,
        }))
    }

    /// `None` where there is neither a repository nor a recorded answer. It may lie in a folder above `dir` if `search`.
    fn ask_git(&self, dir: &str, arguments: &[String], search: bool) -> Result<Option<Answer>> {
        let host = self.layout().host(dir);
        let directory = files::relative(self.root(), &host);
        let host = self.at_origin(&host);
        let recorded = |answers: &[Answer]| {
            answers
                .iter()
                .find(|answer| answer.directory == directory && answer.arguments == arguments)
                .cloned()
        };
        let top = host
            .ancestors()
            .take(if search { usize::MAX } else { 1 })
            .find(|dir| self.watch_repository(dir));
        let given = self.audit().and_then(|audit| {
            audit.git.as_ref().filter(|given| audit.origin.is_none() || recorded(given).is_some())
        });
        let answer = match (given, top) {
            (Some(given), _) => recorded(given),
            (None, Some(top)) if os::find_program("git", os::SYSTEM_PATH.as_ref()).is_some() => {
                Some(Answer {
                    directory: directory.clone(),
                    ..self.run_git(top, &host, arguments)?
                })
            }
            (None, _) => recorded(&record::git_answers(&self.at_origin(self.root()))),
        };
        lock(&self.journal).git.extend(answer.clone());
        Ok(answer)
    }

    /// A copy of a project has no repository, so its paths stand for those of the original.
    fn at_origin(&self, host: &Path) -> PathBuf {
        let audit = self
            .audit()
            .filter(|audit| audit.confined.as_ref().is_some_and(|copy| host.starts_with(copy)));
        match audit.and_then(|audit| audit.origin.as_ref()) {
            Some(origin) => files::normalize(&origin.join(files::relative(self.root(), host))),
            None => host.to_owned(),
        }
    }

    /// Whether a folder is the top of a repository. The next build looks again if that or a reference changes.
    fn watch_repository(&self, dir: &Path) -> bool {
        if !dir.join(".git").exists() {
            self.witness.watch(&dir.join(".git"));
            return false;
        }
        for folder in git_folders(dir) {
            ["HEAD", "packed-refs", "shallow", "config", "reftable", "refs"]
                .iter()
                .for_each(|name| self.witness.watch(&folder.join(name)));
            // git replaces a reference's file, which changes the stamp of its folder.
            let _ = files::walk(&folder.join("refs"), &mut |path, kind| {
                kind.is_dir().then(|| self.witness.watch(path));
                Ok(true)
            });
        }
        true
    }

    /// The arguments are a hook's, so git too runs in a sandbox, with the repository read-only.
    fn run_git(&self, top: &Path, dir: &Path, arguments: &[String]) -> Result<Answer> {
        let (layout, project) = (self.layout(), self.at_origin(self.root()));
        let for_host = |argument: &String| {
            layout::Layout::translate(argument, |seen| self.at_origin(&layout.host(seen)))
        };
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let start = ["git", "--no-pager", "--no-optional-locks", "-c", "safe.directory=*"]
            .map(str::to_owned);
        let folders = std::iter::once(top.to_owned()).chain(git_folders(top));
        let job = Job {
            command: start.into_iter().chain(arguments.iter().map(for_host)).collect(),
            environment: crate::exec::launcher::Launcher::environment(self.request.epoch()),
            cwd: text(dir),
            mounts: folders.map(|folder| Mount::new(text(&folder), folder, false)).collect(),
            ..Job::default()
        };
        let finished = self.launcher.run(layout, &job, &|_, _| {})?;
        let root = layout.seen(self.root());
        let fixed = |bytes: &[u8]| {
            let printed = String::from_utf8_lossy(bytes).replace(&text(&project), &root);
            if top.parent().is_none() || top == project {
                printed
            } else {
                printed.replace(&text(top), &layout::join(&root, &files::relative(&project, top)))
            }
        };
        let (stdout, stderr) = (fixed(&finished.stdout), fixed(&finished.stderr));
        Ok(Answer {
            directory: String::new(),
            arguments: arguments.to_vec(),
            status: finished.code,
            stdout,
            stderr,
        })
    }
}

fn is_question(mut arguments: &[String]) -> bool {
    while let [option, rest @ ..] = arguments
        && option.starts_with('-')
    {
        let has_value = ["-c", "--git-dir", "--work-tree"].contains(&option.as_str());
        arguments = rest.get(usize::from(has_value)..).unwrap_or_default();
    }
    let Some((command, rest)) = arguments.split_first() else { return false };
    let only_lists = rest.iter().all(|word| word.starts_with('-') || word == "HEAD")
        || rest.iter().any(|word| ["-l", "--list", "get-url"].contains(&word.as_str()));
    QUESTIONS.contains(&command.as_str())
        || (LISTINGS.contains(&command.as_str()) && only_lists)
        || (command == "config" && rest.iter().any(|word| word == "--get"))
}

/// What a vendored package may ask. The repository may hold more than the project, so nothing here
/// shows a file or a setting, or starts a program.
fn is_about_commits(arguments: &[String]) -> bool {
    let is_harmless = |word: &String| {
        let formats = ["--format=", "--pretty=", "--date=", "--max-count=", "--abbrev"];
        ["HEAD", "-s", "-n", "--no-patch", "--oneline"].contains(&word.as_str())
            || formats.iter().any(|start| word.starts_with(start))
            || word.trim_start_matches(['-', 'n']).parse::<u32>().is_ok()
    };
    let arguments = arguments.strip_prefix(&["--no-pager".to_owned()]).unwrap_or(arguments);
    let Some((command, rest)) = arguments.split_first() else { return false };
    match command.as_str() {
        "describe" | "rev-parse" | "rev-list" | "symbolic-ref" | "name-rev" | "show-ref"
        | "branch" | "tag" => true,
        "log" => rest.iter().all(is_harmless),
        "show" => rest.iter().all(is_harmless) && rest.iter().any(|word| word == "-s"),
        _ => false,
    }
}

/// The repository's own folder and the one that it shares; a work tree or a submodule keeps them elsewhere.
fn git_folders(top: &Path) -> Vec<PathBuf> {
    let named_in = |dir: &Path, file: &str| {
        let text = std::fs::read_to_string(dir.join(file)).ok()?;
        dir.join(text.trim_start_matches("gitdir:").trim())
            .canonicalize()
            .ok()
            .filter(|named| named.join("HEAD").is_file())
    };
    let own = named_in(top, ".git").unwrap_or_else(|| top.join(".git"));
    let shared = named_in(&own, "commondir");
    std::iter::once(own).chain(shared).filter(|folder| folder.is_dir()).collect()
}

impl Maker<'_> {
    /// A package's version as dub finds it: stated, else from its git tags, else its branch.
    pub fn version(&self, index: usize) -> Result<String> {
        let (session, member) = (self.session, &self.project.graph.members[index]);
        if let Some(version) = &member.version {
            return Ok(version.clone());
        }
        if member.vendored || member.single_file {
            return Ok("~master".to_owned());
        }
        let ask = |line: &str| {
            let answer = session.ask_git(
                &member.base_dir,
                &line.split(' ').map(str::to_owned).collect::<Vec<_>>(),
                false,
            );
            answer.map(|answer| {
                answer
                    .filter(|answer| answer.status == 0)
                    .map(|answer| answer.stdout.trim().to_owned())
            })
        };
        if let Some(version) = ask("describe --long --tags")?.as_deref().and_then(described_version)
        {
            return Ok(version);
        }
        let branch = ask("rev-parse --abbrev-ref HEAD")?.filter(|branch| branch != "HEAD");
        Ok(format!("~{}", branch.as_deref().unwrap_or("master")))
    }
}

/// `v1.2.0-3-gabc` as `1.2.0+commit.3.gabc`.
fn described_version(described: &str) -> Option<String> {
    let (rest, commit) = described.rsplit_once('-')?;
    let (tag, distance) = rest.rsplit_once('-')?;
    let version = tag.strip_prefix('v').filter(|version| Version::parse(version).is_ok())?;
    Some(match (distance, version.contains('+')) {
        ("0", _) => version.to_owned(),
        (_, has_metadata) => {
            format!("{version}{}commit.{distance}.{commit}", if has_metadata { '.' } else { '+' })
        }
    })
}
