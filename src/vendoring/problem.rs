//! What can be wrong between the recipes, the lock and the vendored files.

use crate::diagnostic::{Diagnostic, Error, ErrorKind, Result, shown};
use crate::files;
use crate::resolve::Mismatch;
use serde::Serialize;
use std::path::Path;

/// One finding of a check. A check goes on after it, so that all are reported at once.
#[derive(Serialize)]
pub struct Problem {
    pub kind: ProblemKind,
    /// The name of the archive or the patch file, or for a stale lock the name of the package.
    pub name: String,
    #[serde(rename = "message", serialize_with = "as_text")]
    pub diagnostic: Diagnostic,
}

/// What is wrong. JSON output gives these names in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ProblemKind {
    /// The lock names a file that is not there.
    Missing,
    /// A file does not have the hash that the lock gives.
    Altered,
    /// The vendor folder holds an archive that the lock does not name.
    Extra,
    /// The lock does not fit the recipes.
    Stale,
}

/// The result of a check that found something or nothing. Any other failure is an outer error.
pub type Checked<T> = Result<T, Problem>;

fn as_text<S: serde::Serializer>(diagnostic: &Diagnostic, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(diagnostic)
}

impl Problem {
    /// `fault` completes a sentence that starts with the file's path.
    pub fn of_file(kind: ProblemKind, path: &Path, fault: &str) -> Self {
        let diagnostic = Diagnostic::new(format!("{} {fault}", shown(path)));
        Self { kind, name: files::name(path), diagnostic }.help("`dubseal vendor` restores it")
    }

    pub fn missing(path: &Path) -> Self {
        Self::of_file(ProblemKind::Missing, path, "is missing")
    }

    pub fn wrong_sha256(path: &Path, found: &str, locked: &str) -> Self {
        let fault = format!("is altered: its SHA-256 is {found}, but the lock has {locked}");
        Self::of_file(ProblemKind::Altered, path, &fault)
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { diagnostic: self.diagnostic.help(help), ..self }
    }
}

impl From<Mismatch> for Problem {
    fn from(Mismatch { package, diagnostic }: Mismatch) -> Self {
        let message = format!("the lock no longer fits the recipes: {}", diagnostic.message);
        let diagnostic = Diagnostic { message, ..diagnostic }.help("run `dubseal vendor`");
        Self { kind: ProblemKind::Stale, name: package, diagnostic }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self { kind: ErrorKind::Failed, diagnostic: problem.diagnostic }
    }
}

/// Fails with one error that lists all the problems, if there are any.
pub fn refuse(mut problems: Vec<Problem>) -> Result<()> {
    if problems.len() <= 1 {
        return problems.pop().map_or(Ok(()), |only| Err(only.into()));
    }
    let mut message = "the recipes, the lock and the archives do not agree:".to_owned();
    for problem in &problems {
        message += &format!("\n  {}", problem.diagnostic);
    }
    let mut error = Error::failed(message);
    error.diagnostic.help = problems.swap_remove(0).diagnostic.help;
    Err(error)
}
