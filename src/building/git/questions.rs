//! Answers a question from the repository, or from a record where there is none.

use super::super::journal::GitAnswer;
use super::super::records;
use super::super::session::Session;
use super::repository::{self, Program};
use crate::diagnostic::{Diagnostic, Result, shown};
use crate::exec::{Backing, Job, Launcher, Mount, Recurrence};
use crate::files;
use crate::layout::{self, SandboxPath};
use std::path::{Path, PathBuf};

/// What git says when it has looked, and the repository has no tag or no commit to tell of.
const PLAIN_REFUSALS: [&str; 4] =
    ["No names found", "No tags can describe", "ambiguous argument 'HEAD'", "object name HEAD"];

/// Asks git for one hook.
pub struct Git<'a> {
    pub session: &'a Session<'a>,
    pub recurrence: Recurrence,
}

impl Git<'_> {
    /// Answers a hook's question in the folder `dir`, from the repository there or above. The result
    /// is `None` if there is neither a repository nor a recorded answer.
    pub fn ask(&self, dir: &str, arguments: &[String]) -> Result<Option<GitAnswer>> {
        let answer = self.find_answer(dir, arguments, usize::MAX)?;
        if let Some(answer) = &answer {
            self.session.journal.add_git_answer(answer.clone());
        }
        Ok(answer)
    }

    /// What git prints about the repository whose top is `dir`, if it has anything to tell. If git
    /// fails for another reason, there is a warning, and the answer in the last record is taken.
    pub(super) fn ask_for_version(&self, dir: &str, arguments: &[&str]) -> Result<Option<String>> {
        let arguments: Vec<_> = arguments.iter().map(|word| (*word).to_owned()).collect();
        let Some(mut answer) = self.find_answer(dir, &arguments, 1)? else { return Ok(None) };
        let is_plain_refusal = PLAIN_REFUSALS.iter().any(|words| answer.stderr.contains(words))
            && !answer.stderr.contains("error:");
        if answer.status != 0 && !is_plain_refusal {
            let folder = shown(&self.session.layout().host(dir));
            let said = answer.stderr.lines().next().unwrap_or("it printed nothing");
            self.warn(format!("git cannot tell the version of {folder}: {said}"));
            let Some(recorded) = self.recorded(&answer.directory, &arguments) else {
                return Ok(None);
            };
            answer = recorded;
        }
        let printed = (answer.status == 0).then(|| answer.stdout.trim().to_owned());
        self.session.journal.add_git_answer(answer);
        Ok(printed)
    }

    fn warn(&self, message: String) {
        self.session.inputs().lose_track("git");
        let help = "until git can read the repository, the build gets the answer in its last record, \
                    or else the version ~master";
        self.session.ui.warn(Diagnostic::new(message).help(help));
    }

    /// The repository's top is looked for in `dir` and above it, in `levels` folders in all.
    fn find_answer(
        &self,
        dir: &str,
        arguments: &[String],
        levels: usize,
    ) -> Result<Option<GitAnswer>> {
        let session = self.session;
        let inputs = self.session.inputs();
        let in_build = session.layout().host(dir);
        let directory = files::relative(session.root(), &in_build);
        if let Some(audit) = &session.request.audit
            && let Some(given) = &audit.git
            && (audit.origin.is_none() || find(given, &directory, arguments).is_some())
        {
            return Ok(find(given, &directory, arguments));
        }
        let host = self.at_origin(&in_build);
        if let Some(top) = host.ancestors().take(levels).find(|dir| repository::is_top(dir, inputs))
        {
            match repository::find_program(inputs) {
                Some(program) => {
                    let answer = self.run(&program, top, &host, arguments)?;
                    return Ok(Some(GitAnswer { directory, ..answer }));
                }
                None => {
                    self.warn(format!("{} is a repository, and git is not on PATH", shown(top)))
                }
            }
        }
        Ok(self.recorded(&directory, arguments))
    }

    fn recorded(&self, directory: &str, arguments: &[String]) -> Option<GitAnswer> {
        find(&records::git_answers(&self.at_origin(self.session.root())), directory, arguments)
    }

    /// A copy of a project has no repository, so its paths stand for those of the original.
    fn at_origin(&self, host: &Path) -> PathBuf {
        if let Some(audit) = &self.session.request.audit
            && let (Some(copy), Some(origin)) = (&audit.confined, &audit.origin)
            && host.starts_with(copy)
        {
            return files::normalize(&origin.join(files::relative(self.session.root(), host)));
        }
        host.to_owned()
    }

    /// The arguments are a hook's, so git too runs in a sandbox, with the repository read-only.
    fn run(
        &self,
        program: &Program,
        top: &Path,
        dir: &Path,
        arguments: &[String],
    ) -> Result<GitAnswer> {
        let session = self.session;
        let layout = self.session.layout();
        let text = |path: &Path| path.to_string_lossy().into_owned();
        let mut command = vec![text(&program.path)];
        command.extend(
            ["--no-pager", "--no-optional-locks", "-c", "safe.directory=*"].map(String::from),
        );
        for argument in arguments {
            command.push(layout::translate(argument, |path| self.at_origin(&layout.host(path))));
        }
        let environment = Launcher::environment(session.request.epoch());
        let mut job = Job::new(command, environment, SandboxPath::from(text(dir)));
        let mut folders = repository::folders(top, session.inputs());
        folders.push(top.to_owned());
        folders.extend(program.installation.clone());
        job.mounts =
            folders.iter().map(|dir| Mount::new(&text(dir), dir, Backing::Tracked)).collect();
        let finished = session.runner.ask(&job, self.recurrence)?;

        let project = self.at_origin(session.root());
        let root = layout.sandbox_path(session.root());
        let with_fixed_paths = |bytes: &[u8]| {
            let printed = String::from_utf8_lossy(bytes).replace(&text(&project), &root);
            if top.parent().is_none() || top == project {
                return printed;
            }
            printed.replace(&text(top), &root.join(&files::relative(&project, top)))
        };
        Ok(GitAnswer {
            directory: String::new(),
            arguments: arguments.to_vec(),
            status: finished.code,
            stdout: with_fixed_paths(&finished.stdout),
            stderr: with_fixed_paths(&finished.stderr),
        })
    }
}

fn find(answers: &[GitAnswer], directory: &str, arguments: &[String]) -> Option<GitAnswer> {
    let is_same =
        |answer: &&GitAnswer| answer.directory == directory && answer.arguments == arguments;
    answers.iter().find(is_same).cloned()
}
