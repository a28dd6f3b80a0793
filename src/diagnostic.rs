//! Errors and warnings: what is wrong, where, and what to do next.
//!
//! No layer below `cli` prints an error. It returns an `Error`, whose kind decides the exit status.
//! A `Position` keeps its file's text alive, so that `cli` can show the line that is at fault.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A decoded input file, shared by every position in it.
#[derive(Debug)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Arc<Self> {
        let text = text.into();
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Arc::new(Self { path: path.into(), text, line_starts })
    }

    /// The position of a byte offset, moved back to a character boundary inside the text.
    pub fn at(self: &Arc<Self>, offset: usize) -> Position {
        let mut offset = offset.min(self.text.len());
        while !self.text.is_char_boundary(offset) {
            offset -= 1;
        }
        Position { source: Arc::clone(self), offset }
    }

    /// The position of a line and a byte column, both counted from 1.
    pub fn at_line(self: &Arc<Self>, line: usize, column: usize) -> Position {
        let start = self.line_starts.get(line.saturating_sub(1));
        self.at(start.map_or(self.text.len(), |start| start + column.saturating_sub(1)))
    }
}

/// A place in an input file. Prints as `file:line:column`.
#[derive(Clone)]
pub struct Position {
    source: Arc<Source>,
    offset: usize,
}

impl Position {
    pub fn path(&self) -> &Path {
        &self.source.path
    }

    /// The same place in a file of another name.
    pub fn renamed(&self, path: impl Into<PathBuf>) -> Self {
        Source::new(path, self.source.text.clone()).at(self.offset)
    }

    pub fn line(&self) -> usize {
        self.source.line_starts.partition_point(|&start| start <= self.offset)
    }

    pub fn column(&self) -> usize {
        self.split_line().0.chars().count() + 1
    }

    /// The text of the line before this position, and from it on.
    pub fn split_line(&self) -> (&str, &str) {
        let text = &self.source.text;
        let before = &text[self.source.line_starts[self.line() - 1]..self.offset];
        (before, text[self.offset..].lines().next().unwrap_or_default())
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", shown(self.path()), self.line(), self.column())
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A path as messages show it: relative where it lies below the working directory.
pub fn shown(path: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    match path.strip_prefix(here) {
        Ok(rest) if !rest.as_os_str().is_empty() => rest.display().to_string(),
        _ => path.display().to_string(),
    }
}

/// Joins at most `most` items, and says how many more there are.
pub fn first_few(items: &[String], most: usize, separator: &str) -> String {
    let shown = items[..items.len().min(most)].join(separator);
    match items.len().saturating_sub(most) {
        0 => shown,
        more => format!("{shown}{separator}and {more} more"),
    }
}

/// The body of an error or a warning.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub position: Option<Position>,
    /// What the user can do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), position: None, help: None }
    }

    pub fn at(mut self, position: impl Into<Option<Position>>) -> Self {
        self.position = position.into();
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.position {
            Some(position) => write!(f, "{position}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

/// The two ways in which a command can stop early.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ErrorKind {
    /// A check, a download or a build failed.
    #[default]
    Failed,
    /// The usage is wrong, or an input cannot be read.
    Input,
}

impl ErrorKind {
    pub fn exit_status(self) -> u8 {
        match self {
            Self::Failed => 1,
            Self::Input => 2,
        }
    }

    /// The kind of error that made another dubseal process exit with `status`.
    pub fn of_exit_status(status: i32) -> Self {
        if status == i32::from(Self::Input.exit_status()) { Self::Input } else { Self::Failed }
    }
}

/// Why a command stopped.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{diagnostic}")]
pub struct Error {
    pub kind: ErrorKind,
    pub diagnostic: Diagnostic,
}

impl Error {
    /// A check, a download or a build failed: exit 1.
    pub fn failed(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Failed, diagnostic: Diagnostic::new(message) }
    }

    /// Bad usage or unreadable input: exit 2.
    pub fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, diagnostic: Diagnostic::new(message) }
    }

    /// The same error where the cause is not the user's input, such as a damaged download.
    pub fn into_failure(self) -> Self {
        Self { kind: ErrorKind::Failed, ..self }
    }

    pub fn at(mut self, position: impl Into<Option<Position>>) -> Self {
        self.diagnostic = self.diagnostic.at(position);
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.diagnostic = self.diagnostic.help(help);
        self
    }
}

/// Names the file in an I/O error.
pub trait IoContext<T> {
    /// "cannot read PATH: cause", exit 2.
    fn reading(self, path: &Path) -> Result<T>;
    /// "cannot write PATH: cause", exit 1.
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for std::io::Result<T> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::input(format!("cannot read {}: {cause}", shown(path))))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::failed(format!("cannot write {}: {cause}", shown(path))))
    }
}
