//! Reads a patch in git's format, or a plain unified diff, into one `FilePatch` for each file.
//!
//! As with `patch -p1`, the first folder of each name is dropped, and text between the files'
//! sections is passed over.

use super::quoting::unquote;
use super::{Mode, PatchError, lines};
use crate::archive::Rules;

const GIT_HEADER: &str = "diff --git ";
const NO_FILE: &str = "/dev/null";

/// The section of a patch that concerns one file.
pub struct FilePatch<'a> {
    /// Where the section starts in the patch, counted from 1.
    pub line: usize,
    pub path: String,
    pub action: Action,
    /// `None` leaves the mode as it is.
    pub new_mode: Option<Mode>,
    pub hunks: Vec<Hunk<'a>>,
}

/// What a patch does to one file.
#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Add,
    Change,
    Remove,
}

/// A run of lines with the lines that replace it. Both include the context.
pub struct Hunk<'a> {
    /// Where the hunk starts in the patch, counted from 1.
    pub line: usize,
    /// How many lines of the old file come before the run.
    pub old_start: usize,
    pub old: Vec<&'a [u8]>,
    pub new: Vec<&'a [u8]>,
}

/// The text before the first file's section, where people say what a patch is for.
pub fn description(patch: &[u8]) -> &[u8] {
    let mut parser = Parser { lines: lines(patch), next: 0 };
    while !parser.is_done() && !parser.at_section() && !parser.at("diff ") {
        parser.next += 1;
    }
    let length = parser.lines[..parser.next].iter().map(|line| line.len()).sum();
    &patch[..length]
}

pub fn parse(patch: &[u8]) -> Result<Vec<FilePatch<'_>>, PatchError> {
    let mut parser = Parser { lines: lines(patch), next: 0 };
    let mut files = Vec::new();
    while !parser.is_done() {
        if parser.at_section() {
            files.push(parser.section()?);
        } else if parser.at("@@ -") {
            return Err(parser.error("this hunk follows neither a header nor another hunk"));
        } else if parser.at("Binary files ") || parser.at("GIT binary patch") {
            return Err(parser.error("a binary file must be compared as text, with `--text`"));
        } else {
            parser.next += 1;
        }
    }
    if files.is_empty() {
        return Err(PatchError::at(1, "it is not a unified diff"));
    }
    Ok(files)
}

struct Parser<'a> {
    lines: Vec<&'a [u8]>,
    /// The index of the line to read next.
    next: usize,
}

impl<'a> Parser<'a> {
    fn is_done(&self) -> bool {
        self.next >= self.lines.len()
    }

    fn at(&self, prefix: &str) -> bool {
        self.lines.get(self.next).is_some_and(|line| line.starts_with(prefix.as_bytes()))
    }

    fn at_names(&self) -> bool {
        let following = self.lines.get(self.next + 1);
        self.at("--- ") && following.is_some_and(|line| line.starts_with(b"+++ "))
    }

    fn at_section(&self) -> bool {
        self.at(GIT_HEADER) || self.at_names()
    }

    fn error(&self, cause: &str) -> PatchError {
        PatchError::at(self.next + 1, cause)
    }

    /// Takes the next line if it is a header with this prefix, and returns the rest of it.
    fn take(&mut self, prefix: &str) -> Option<String> {
        let rest = self.lines.get(self.next)?.strip_prefix(prefix.as_bytes())?;
        self.next += 1;
        Some(String::from_utf8_lossy(rest).trim_end_matches(['\r', '\n']).to_owned())
    }

    fn section(&mut self) -> Result<FilePatch<'a>, PatchError> {
        let line = self.next + 1;
        let mut file = FilePatch {
            line,
            path: String::new(),
            action: Action::Change,
            new_mode: None,
            hunks: Vec::new(),
        };
        let git_names = self.take(GIT_HEADER);
        let mut name = git_names.as_deref().and_then(first_git_name);
        if git_names.is_some() {
            self.git_headers(&mut file)?;
        }
        if self.at_names() {
            let old = self.take("--- ").and_then(|text| unquote(&text));
            let new = self.take("+++ ").and_then(|text| unquote(&text));
            if old.as_deref() == Some(NO_FILE) {
                file.action = Action::Add;
            } else if new.as_deref() == Some(NO_FILE) {
                file.action = Action::Remove;
            }
            name = if file.action == Action::Remove { old } else { new };
        }
        while self.at("@@ -") {
            file.hunks.push(self.hunk()?);
        }
        // `diff -N` shows a file that one side lacks as an empty one.
        if let (None, [only]) = (&git_names, &file.hunks[..]) {
            if only.old_start == 0 && only.old.is_empty() {
                file.action = Action::Add;
            } else if only.old_start == 0 && only.new.is_empty() {
                file.action = Action::Remove;
            }
        }
        file.path = path_in_package(name).map_err(|cause| PatchError::at(line, cause))?;
        Ok(file)
    }

    /// Reads the lines between `diff --git` and the file's names.
    fn git_headers(&mut self, file: &mut FilePatch) -> Result<(), PatchError> {
        loop {
            if let Some(mode) = self.take("new file mode ") {
                file.action = Action::Add;
                file.new_mode = Some(self.mode(&mode)?);
            } else if let Some(mode) = self.take("new mode ") {
                file.new_mode = Some(self.mode(&mode)?);
            } else if self.take("deleted file mode ").is_some() {
                file.action = Action::Remove;
            } else if self.at("similarity index ") || self.at("rename ") || self.at("copy ") {
                return Err(self.error("renames and copies are not read; use `--no-renames`"));
            } else if self.at("old mode ") || self.at("index ") {
                self.next += 1;
            } else {
                return Ok(());
            }
        }
    }

    /// The mode in the line that was just taken.
    fn mode(&self, text: &str) -> Result<Mode, PatchError> {
        let mode = Mode::ALL.into_iter().find(|mode| mode.octal() == text);
        mode.ok_or_else(|| PatchError::at(self.next, format!("{text:?} is not a file's mode")))
    }

    fn hunk(&mut self) -> Result<Hunk<'a>, PatchError> {
        let line = self.next + 1;
        let header = self.take("@@ -").unwrap_or_default();
        let Some([(start, old_count), (_, new_count)]) = ranges(&header) else {
            return Err(PatchError::at(line, "the hunk's header is malformed"));
        };
        let old_start = if old_count == 0 { start } else { start.saturating_sub(1) };
        let mut hunk = Hunk { line, old_start, old: Vec::new(), new: Vec::new() };
        let miscounted = || PatchError::at(line, "the hunk lacks the length that its header gives");
        while hunk.old.len() < old_count || hunk.new.len() < new_count {
            let (sign, text) = self.hunk_line().ok_or_else(miscounted)?;
            if sign != b'+' {
                hunk.old.push(text);
            }
            if sign != b'-' {
                hunk.new.push(text);
            }
        }
        // A line that was added by hand would otherwise pass for text between two sections.
        let runs_on = self.at("+") || self.at(" ");
        if runs_on || hunk.old.len() != old_count || hunk.new.len() != new_count {
            return Err(miscounted());
        }
        Ok(hunk)
    }

    /// The sign of the next line and its text, which ends as the file's own line does.
    fn hunk_line(&mut self) -> Option<(u8, &'a [u8])> {
        let line = *self.lines.get(self.next)?;
        let (sign, mut text) = match line {
            // Editors strip the space from an empty line of context.
            b"\n" => (b' ', line),
            [sign @ (b' ' | b'-' | b'+'), text @ ..] => (*sign, text),
            _ => return None,
        };
        self.next += 1;
        if self.take("\\ ").is_some() {
            text = text.strip_suffix(b"\n")?;
        }
        Some((sign, text))
    }
}

/// The first of the two names after `diff --git`, which differ only in their first letter.
fn first_git_name(names: &str) -> Option<String> {
    if names.starts_with('"') {
        return unquote(names);
    }
    names.get(..names.len() / 2).map(str::to_owned)
}

fn path_in_package(name: Option<String>) -> Result<String, String> {
    let name = name.ok_or("the file's name cannot be read")?;
    match name.split_once('/') {
        Some((first, path)) if !first.is_empty() => {
            Rules::check_entry(path).map_err(|cause| cause.to_string())?;
            Ok(path.to_owned())
        }
        _ => Err(format!("the name {name:?} must start with a folder, such as `a/`")),
    }
}

/// The start and the length of both sides, from a text such as `1,5 +1,6 @@`.
fn ranges(header: &str) -> Option<[(usize, usize); 2]> {
    let range = |text: &str| {
        let (start, count) = text.split_once(',').unwrap_or((text, "1"));
        Some((start.parse().ok()?, count.parse().ok()?))
    };
    let (both, _) = header.split_once(" @@")?;
    let (old, new) = both.split_once(" +")?;
    Some([range(old)?, range(new)?])
}
