//! Puts the report of a migration into words.
//!
//! The text has a part for the translated lines, one for the obsolete ones, one for what is left to
//! the owner and one for missing imports. It ends with their counts.

use crate::diagnostic::shown;
use crate::dsss::{Import, Line, Report, Status};
use crate::files;
use std::collections::BTreeMap;
use std::path::Path;

/// How many members of a group are named before the rest are counted.
pub const SHOWN: usize = 3;

/// How much the summary says.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Only what needs a person.
    Brief,
    /// Also the obsolete lines, and the numbers of the translated ones.
    Normal,
    /// Also what each translated line became, and every place of an import.
    Full,
}

/// The report as text. `dir` is the folder at which the report's paths start.
pub fn summary(report: &Report, dir: &Path, detail: Detail) -> String {
    let summary = Summary { report, dir, detail };
    let mut parts = Vec::new();
    match detail {
        Detail::Brief => {}
        Detail::Normal => parts.push(("Translated", summary.ranges())),
        Detail::Full => parts.push(("Translated", summary.notes(Status::Translated))),
    }
    if detail > Detail::Brief {
        parts.push(("Obsolete", summary.notes(Status::Obsolete)));
    }
    parts.push(("Left for you", summary.notes(Status::Manual)));
    parts.push(("Imports that today's compilers do not have", summary.imports()));
    let parts = parts.iter().filter(|(_, body)| !body.is_empty());
    let mut text: String = parts.map(|(title, body)| format!("{title}:\n{body}\n")).collect();
    if detail > Detail::Brief {
        let count = |status| {
            let lines = report.lines.iter().filter(|line| line.status == status);
            lines.map(|line| line.end_line + 1 - line.line).sum::<usize>()
        };
        let imports = report.imports.iter().filter(|import| import.status == Status::Manual);
        text += &format!(
            "Lines: {} translated, {} obsolete, {} left for you. Imports left for you: {}.\n",
            count(Status::Translated),
            count(Status::Obsolete),
            count(Status::Manual),
            imports.count()
        );
    }
    printable(&text)
}

/// Replaces control characters, so that text from the project cannot steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}

struct Summary<'a> {
    report: &'a Report,
    dir: &'a Path,
    detail: Detail,
}

impl Summary<'_> {
    fn file(&self, path: &str) -> String {
        let native = shown(&files::normalize(&self.dir.join(path)));
        files::slashed(native.as_ref())
    }

    /// The translated lines of each file, as in `1-4, 9`.
    fn ranges(&self) -> String {
        let mut text = String::new();
        for lines in self.report.lines.chunk_by(|a, b| a.file == b.file) {
            let runs = lines.chunk_by(|a, b| a.status == b.status);
            let range = |run: &[Line]| match (run[0].line, run[run.len() - 1].end_line) {
                (first, last) if first == last => first.to_string(),
                (first, last) => format!("{first}-{last}"),
            };
            let runs = runs.filter(|run| run[0].status == Status::Translated);
            let ranges: Vec<_> = runs.map(range).collect();
            if !ranges.is_empty() {
                text += &format!("  {}: lines {}\n", self.file(&lines[0].file), ranges.join(", "));
            }
        }
        text
    }

    /// Each line that has notes of this status, with those notes below it.
    fn notes(&self, status: Status) -> String {
        let mut text = String::new();
        for line in &self.report.lines {
            let notes: Vec<_> = line.notes.iter().filter(|note| note.status == status).collect();
            if !notes.is_empty() {
                let words = line.text.split_whitespace().collect::<Vec<_>>().join(" ");
                text += &format!("  {}:{}: {words}\n", self.file(&line.file), line.line);
            }
            text.extend(notes.iter().map(|note| format!("      {}\n", note.message)));
        }
        text
    }

    /// The missing imports. Modules of one D package that have the same advice stand together.
    fn imports(&self) -> String {
        let mut groups = BTreeMap::<_, Vec<&Import>>::new();
        let wanted =
            |import: &&Import| self.detail > Detail::Brief || import.status == Status::Manual;
        for import in self.report.imports.iter().filter(wanted) {
            let package = import.module.split('.').next();
            groups.entry((package, &import.advice)).or_default().push(import);
        }
        let mut text = String::new();
        for ((_, advice), imports) in groups {
            let modules = imports.iter().map(|import| import.module.clone());
            let places = imports.iter().flat_map(|import| &import.places);
            let places = places.map(|place| format!("{}:{}", self.file(&place.file), place.line));
            let modules = self.first_few(modules.collect());
            let places = self.first_few(places.collect());
            text += &format!("  {modules}\n      at {places}\n      {advice}\n");
        }
        text
    }

    /// Names the first few and counts the rest, unless all details are wanted.
    fn first_few(&self, all: Vec<String>) -> String {
        if self.detail == Detail::Full || all.len() <= SHOWN {
            return all.join(", ");
        }
        format!("{} and {} more", all[..SHOWN].join(", "), all.len() - SHOWN)
    }
}
