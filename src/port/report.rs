//! What a port did and what it left, as `--json` prints it and as text.

use super::project::workspace::ChangedFile;
use super::rewrite::cautions::Caution;
use super::rewrite::{Dialect, Rule};
use crate::archive;
use crate::diagnostic::shown;
use crate::dsss;
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// How many places or lines of one kind the short summary shows.
const SHOWN: usize = 8;

/// The result of a port. `--json` prints it, and docs/porting.md describes its fields.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub dialect: Dialect,
    compiler: String,
    /// Whether every target builds.
    pub builds: bool,
    written: bool,
    /// The folder that holds the files as they were.
    pub originals: Option<PathBuf>,
    files: Vec<String>,
    targets: Vec<TargetResult>,
    changes: Vec<Change>,
    cautions: Vec<Remark>,
    problems: Vec<Problem>,
    /// Only with `--diff`.
    diff: Option<String>,
    /// The same in the files' own encodings.
    #[serde(skip)]
    pub diff_bytes: Vec<u8>,
}

/// How far a target gets after the port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Builds,
    /// Its own sources compile, but a hook, the linker or a dependency fails.
    Compiles,
    Fails,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct TargetResult {
    name: String,
    status: Status,
    left_alone: bool,
    build_failure: Option<String>,
}

#[derive(Serialize)]
struct Change {
    file: String,
    line: usize,
    rule: &'static str,
    summary: &'static str,
    silent: bool,
}

#[derive(Serialize)]
struct Remark {
    file: String,
    line: usize,
    kind: &'static str,
    advice: &'static str,
}

/// An error that is left.
#[derive(Serialize)]
struct Problem {
    file: Option<String>,
    line: Option<usize>,
    message: String,
    advice: &'static str,
    targets: Vec<String>,
}

impl Report {
    pub fn new(dialect: Dialect, compiler: String, writes: bool, changed: &[ChangedFile]) -> Self {
        let diff_bytes: Vec<u8> = changed.iter().filter(|_| !writes).flat_map(diff).collect();
        Self {
            dialect,
            compiler,
            builds: true,
            written: writes && !changed.is_empty(),
            originals: None,
            files: changed.iter().map(|file| file.name.clone()).collect(),
            targets: Vec::new(),
            changes: Vec::new(),
            cautions: Vec::new(),
            problems: Vec::new(),
            diff: (!writes).then(|| String::from_utf8_lossy(&diff_bytes).into_owned()),
            diff_bytes,
        }
    }

    pub fn add_change(&mut self, file: String, line: usize, rule: &'static Rule) {
        self.changes.push(Change {
            file,
            line,
            rule: rule.name,
            summary: rule.summary,
            silent: rule.is_silent,
        });
    }

    pub fn add_caution(&mut self, file: String, line: usize, caution: &'static Caution) {
        self.cautions.push(Remark { file, line, kind: caution.name, advice: caution.advice });
    }

    pub fn add_target(
        &mut self,
        name: &str,
        status: Status,
        left_alone: bool,
        build_failure: Option<String>,
    ) {
        self.builds &= status == Status::Builds;
        self.targets.push(TargetResult {
            name: name.to_owned(),
            status,
            left_alone,
            build_failure,
        });
    }

    pub fn add_problem(&mut self, target: &str, place: Option<(String, usize)>, message: String) {
        let (file, line) = place.unzip();
        match self
            .problems
            .iter_mut()
            .find(|known| known.line == line && known.file == file && known.message == message)
        {
            Some(known) if known.targets.iter().any(|name| name == target) => {}
            Some(known) => known.targets.push(target.to_owned()),
            None => self.problems.push(Problem {
                file,
                line,
                advice: advice(&message),
                message,
                targets: vec![target.to_owned()],
            }),
        }
    }

    /// The report for people. With `in_full` it leaves no place out.
    pub fn summary(&self, root: &Path, in_full: bool) -> String {
        let place = |file: &str, line: usize| {
            format!("{}:{line}", shown(&crate::files::normalize(&root.join(file))))
        };
        let most = if in_full { usize::MAX } else { SHOWN };
        let mut text = String::new();
        for (heading, silent) in
            [("Changed so that it compiles", false), ("Changed so that it behaves as it did", true)]
        {
            let changes = self.changes.iter().filter(|change| change.silent == silent);
            let entries = changes.map(|change| {
                (format!("{}: {}", change.rule, change.summary), place(&change.file, change.line))
            });
            section(&mut text, heading, entries, if silent || in_full { most } else { 0 });
        }
        let cautions = self.cautions.iter().map(|remark| {
            (format!("{}: {}", remark.kind, remark.advice), place(&remark.file, remark.line))
        });
        section(&mut text, "For you to check", cautions, most);
        let problems = self.problems.iter().map(|problem| {
            let at = problem
                .file
                .as_ref()
                .zip(problem.line)
                .map(|(file, line)| place(file, line) + ": ");
            (problem.advice.to_owned(), at.unwrap_or_default() + &problem.message)
        });
        section(&mut text, &format!("Errors left, from {}", self.compiler), problems, most);
        for target in &self.targets {
            let verdict = match (target.status, target.left_alone) {
                (Status::Builds, true) => "builds, and was left alone",
                (Status::Builds, false) => "builds",
                (Status::Compiles, _) => "compiles, but does not build:",
                (Status::Fails, _) => "does not compile",
            };
            let _ = writeln!(text, "{}: {verdict}", target.name);
            let lines: Vec<_> =
                target.build_failure.iter().flat_map(|failure| failure.lines()).collect();
            for line in &lines[lines.len().saturating_sub(most)..] {
                let _ = writeln!(text, "      {line}");
            }
        }
        let (count, dialect) = (self.files.len(), self.dialect);
        let files = if count == 1 { "1 file".to_owned() } else { format!("{count} files") };
        text += &match &self.originals {
            _ if count == 0 => "No file needs a change that `port` can make.\n".to_owned(),
            Some(folder) => format!(
                "Wrote {files}, taking the sources for {dialect:?}. The originals are in {}; `dubseal port --undo` puts them back.\n",
                shown(folder)
            ),
            None => format!("Would write {files}, taking the sources for {dialect:?}.\n"),
        };
        text.replace(|letter: char| letter.is_control() && letter != '\n', " ")
    }
}

/// Groups entries by their kind, and lists at most `most` places of each.
fn section(
    text: &mut String,
    heading: &str,
    entries: impl Iterator<Item = (String, String)>,
    most: usize,
) {
    let mut kinds = BTreeMap::<_, Vec<_>>::new();
    for (kind, place) in entries {
        kinds.entry(kind).or_default().push(place);
    }
    if kinds.is_empty() {
        return;
    }
    let _ = writeln!(text, "{heading}:");
    for (kind, places) in kinds {
        let _ = writeln!(text, "  {kind} ({})", places.len());
        for place in places.iter().take(most) {
            let _ = writeln!(text, "      {place}");
        }
        if most > 0 && places.len() > most {
            let _ = writeln!(text, "      and {} more; -v lists them", places.len() - most);
        }
    }
    text.push('\n');
}

fn advice(message: &str) -> &'static str {
    const OWN: [(&str, &str); 4] = [
        (
            "unable to read module",
            "supply the module: vendor or replace its library; a missing module hides all later errors",
        ),
        (
            "does not override any function",
            "find the method that this one was meant to override, and take its signature",
        ),
        ("is not callable using", "the function's parameters have changed; see its documentation"),
        ("are callable using", "the function's parameters have changed; see its documentation"),
    ];
    let own = OWN.iter().find(|(text, _)| message.contains(text)).map(|(_, advice)| *advice);
    let general = || dsss::error_rule(message).map(|rule| rule.fix.as_str());
    own.or_else(general).unwrap_or("see each message; an earlier error may be the cause")
}

fn diff(file: &ChangedFile) -> Vec<u8> {
    archive::patch::file_diff(&file.name, file.old.as_deref(), &file.new)
}
