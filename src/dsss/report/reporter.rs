//! Collects the findings of all stages and all scenarios, and makes the report from them.

use super::imports::{Cause, Import, Place, Unresolved, import_entry};
use super::lines::{Line, Note};
use crate::dsss::read::{Conf, Origin, Value};
use crate::dsss::status::Status;
use serde::Serialize;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// What became of each statement of every dsss.conf, and which imports lead to no file.
#[derive(Debug, Serialize)]
pub struct Report {
    pub lines: Vec<Line>,
    pub imports: Vec<Import>,
}

/// Collects findings. One that several scenarios make is kept once.
#[derive(Default)]
pub struct Reporter {
    notes: RefCell<BTreeMap<Origin, Vec<Note>>>,
    unused: RefCell<BTreeMap<Origin, String>>,
    imports: RefCell<BTreeMap<String, Unresolved>>,
}

impl Reporter {
    pub fn note(&self, origin: Origin, status: Status, message: impl Into<String>) {
        let note = Note { status, message: message.into() };
        let mut notes = self.notes.borrow_mut();
        let notes = notes.entry(origin).or_default();
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    fn note_each_line(&self, value: &Value, status: Status, message: &str) {
        for origin in value.origins() {
            self.note(origin, status, message);
        }
    }

    pub fn translated(&self, value: &Value, message: impl AsRef<str>) {
        self.note_each_line(value, Status::Translated, message.as_ref());
    }

    pub fn obsolete(&self, value: &Value, message: impl AsRef<str>) {
        self.note_each_line(value, Status::Obsolete, message.as_ref());
    }

    pub fn manual(&self, value: &Value, message: impl AsRef<str>) {
        self.note_each_line(value, Status::Manual, message.as_ref());
    }

    /// Gives the reason why a value had no effect in this scenario.
    ///
    /// The first reason for a line is kept, and is reported only if no scenario has a note for it.
    pub fn unused(&self, value: &Value, reason: impl AsRef<str>) {
        for origin in value.origins() {
            self.unused.borrow_mut().entry(origin).or_insert_with(|| reason.as_ref().to_owned());
        }
    }

    /// Records that a target imports a module which the project lacks.
    pub fn unresolved(&self, module: &str, places: Vec<Place>, cause: Cause) {
        let mut imports = self.imports.borrow_mut();
        let known = imports.entry(module.to_owned()).or_default();
        known.places.extend(places);
        if cause > known.cause {
            known.cause = cause;
        }
    }

    /// Makes the report. `unsupplied` holds the missing modules that some target imports without
    /// depending on their package.
    pub fn finish(self, confs: &[Rc<Conf>], unsupplied: &BTreeSet<&str>) -> Report {
        let mut notes = self.notes.into_inner();
        let mut unused = self.unused.into_inner();
        let mut lines = Vec::new();
        for conf in confs {
            for statement in &conf.statements {
                let origin = Origin { file: conf.index, line: statement.line };
                let notes = notes.remove(&origin).unwrap_or_default();
                lines.push(Line::new(&conf.path, statement, notes, unused.remove(&origin)));
            }
        }
        let mut imports = Vec::new();
        for (module, known) in self.imports.into_inner() {
            imports.push(import_entry(module, known, unsupplied));
        }
        Report { lines, imports }
    }
}
