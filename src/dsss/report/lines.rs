//! The report's entry for a statement of dsss.conf. Every statement gets one, with at least one
//! note.

use crate::dsss::read::{Statement, StatementKind};
use crate::dsss::status::Status;
use serde::Serialize;

/// What became of one part of a statement, such as a flag or a command.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Note {
    pub status: Status,
    pub message: String,
}

/// A statement of dsss.conf, and what became of it.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Line {
    pub file: String,
    pub line: usize,
    /// It differs from `line` where backslashes join lines.
    pub end_line: usize,
    pub text: String,
    pub status: Status,
    pub notes: Vec<Note>,
}

impl Line {
    /// `unused` is the reason why the statement had no effect in some scenario.
    pub(super) fn new(
        file: &str,
        statement: &Statement,
        mut notes: Vec<Note>,
        unused: Option<String>,
    ) -> Self {
        if notes.is_empty() {
            let (status, message) = match unused {
                Some(reason) => (Status::Obsolete, reason),
                None => unvisited(statement),
            };
            notes.push(Note { status, message });
        }
        if let Some(doubt) = statement.doubt {
            notes.push(Note { status: Status::Manual, message: doubt.to_owned() });
        }
        let has_note = |status: &Status| notes.iter().any(|note| note.status == *status);
        let status = [Status::Manual, Status::Translated].into_iter().find(has_note);
        Self {
            file: file.to_owned(),
            line: statement.line,
            end_line: statement.end_line,
            text: statement.text.clone(),
            status: status.unwrap_or(Status::Obsolete),
            notes,
        }
    }
}

/// What to say about a statement that no scenario made a note for.
fn unvisited(statement: &Statement) -> (Status, String) {
    let (status, message) = match &statement.kind {
        StatementKind::Comment(_) if statement.is_shebang() => {
            (Status::Obsolete, "a recipe is not run as a script")
        }
        StatementKind::Comment(_) => (Status::Translated, "comment"),
        StatementKind::Block => (Status::Translated, "version block"),
        StatementKind::Unreadable => (
            Status::Manual,
            "DSSS could not read this line; correct it and migrate again, or add what it meant",
        ),
        StatementKind::Header(_) | StatementKind::Setting { .. } => {
            (Status::Obsolete, "the conditions around it never hold together")
        }
    };
    (status, message.to_owned())
}
