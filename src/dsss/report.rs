//! What became of every line of the input, and what the sources still need.

use super::rules::{self, ImportRule};
use super::syntax::{Item, Kind};
use super::tree::Conf;
use super::value::Value;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// The first line of an item in one of the project's dsss.conf files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin {
    pub file: usize,
    pub line: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Translated,
    Obsolete,
    /// A person has something to do.
    Manual,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Note {
    pub status: Status,
    pub message: String,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Line {
    pub file: String,
    pub line: usize,
    pub end_line: usize,
    pub text: String,
    pub status: Status,
    pub notes: Vec<Note>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Place {
    pub file: String,
    pub line: usize,
}

/// A module that is imported, but is neither in the project nor shipped with today's compilers.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Import {
    pub module: String,
    pub new_module: Option<String>,
    pub package: Option<&'static str>,
    pub repository: Option<&'static str>,
    /// Whether the recipe depends on the package.
    pub added: bool,
    /// Whether anything is left for a person to do.
    pub status: Status,
    pub advice: String,
    pub places: Vec<Place>,
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub lines: Vec<Line>,
    pub imports: Vec<Import>,
}

/// Collects findings from the evaluation for each platform; a repeated one counts once.
#[derive(Default)]
pub struct Ledger {
    notes: RefCell<BTreeMap<Origin, Vec<Note>>>,
    unused: RefCell<BTreeMap<Origin, String>>,
    imports: RefCell<BTreeMap<String, BTreeSet<Place>>>,
}

impl Ledger {
    pub fn note(&self, origin: Origin, status: Status, message: impl Into<String>) {
        let note = Note { status, message: message.into() };
        let mut notes = self.notes.borrow_mut();
        let notes = notes.entry(origin).or_default();
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    pub fn translated(&self, value: &Value, message: impl AsRef<str>) {
        value.origins().for_each(|origin| self.note(origin, Status::Translated, message.as_ref()));
    }

    pub fn obsolete(&self, value: &Value, message: impl AsRef<str>) {
        value.origins().for_each(|origin| self.note(origin, Status::Obsolete, message.as_ref()));
    }

    pub fn manual(&self, value: &Value, message: impl AsRef<str>) {
        value.origins().for_each(|origin| self.note(origin, Status::Manual, message.as_ref()));
    }

    /// Why a value had no effect here. It is reported if it has none on any other platform either;
    /// the first reason given stands.
    pub fn unused(&self, value: &Value, reason: impl AsRef<str>) {
        for origin in value.origins() {
            self.unused.borrow_mut().entry(origin).or_insert_with(|| reason.as_ref().to_owned());
        }
    }

    pub fn unresolved(&self, module: &str, place: Place) {
        self.imports.borrow_mut().entry(module.to_owned()).or_default().insert(place);
    }

    pub fn report(&self, confs: &[Rc<Conf>], dependencies: &BTreeSet<String>) -> Report {
        let items = confs.iter().flat_map(|conf| conf.items.iter().map(move |item| (conf, item)));
        let imports = self.imports.take().into_iter();
        Report {
            lines: items.map(|(conf, item)| self.line(conf, item)).collect(),
            imports: imports.map(|(module, places)| import(module, places, dependencies)).collect(),
        }
    }

    fn line(&self, conf: &Conf, item: &Item) -> Line {
        let origin = Origin { file: conf.index, line: item.line };
        let mut notes = self.notes.borrow_mut().remove(&origin).unwrap_or_default();
        if notes.is_empty() {
            let (status, message) = match self.unused.borrow_mut().remove(&origin) {
                Some(reason) => (Status::Obsolete, reason),
                None => unvisited(item),
            };
            notes.push(Note { status, message });
        }
        notes
            .extend(item.doubt.map(|doubt| Note { status: Status::Manual, message: doubt.into() }));
        let has = |&status: &Status| notes.iter().any(|note| note.status == status);
        let status = [Status::Manual, Status::Translated].into_iter().find(has);
        Line {
            file: conf.path.clone(),
            line: item.line,
            end_line: item.end_line,
            text: item.text.clone(),
            status: status.unwrap_or(Status::Obsolete),
            notes,
        }
    }
}

/// What to say of a line that no evaluation had anything to say about.
fn unvisited(item: &Item) -> (Status, String) {
    let (status, message) = match &item.kind {
        Kind::Comment(_) if item.is_shebang() => {
            (Status::Obsolete, "a recipe is not run as a script")
        }
        Kind::Comment(_) => (Status::Translated, "comment"),
        Kind::Block => (Status::Translated, "version block"),
        Kind::Unreadable => (
            Status::Manual,
            "DSSS could not read this line; correct it and migrate again, or add what it meant",
        ),
        Kind::Header(_) | Kind::Setting { .. } => {
            (Status::Obsolete, "the conditions around it never hold together")
        }
    };
    (status, message.to_owned())
}

fn import(module: String, places: BTreeSet<Place>, dependencies: &BTreeSet<String>) -> Import {
    let rule = rules::import(&module);
    let package = rule.and_then(|rule| rule.package.as_deref());
    let added = package.is_some_and(|package| dependencies.contains(package));
    let new_module = rule.and_then(|rule| rule.new_name(&module));
    Import {
        advice: advice(rule, new_module.as_deref(), added),
        status: if added && new_module.is_none() { Status::Translated } else { Status::Manual },
        repository: rule.and_then(|rule| rule.repository.as_deref()),
        places: places.into_iter().collect(),
        module,
        new_module,
        package,
        added,
    }
}

pub fn advice(rule: Option<&ImportRule>, new_module: Option<&str>, added: bool) -> String {
    let Some(rule) = rule else {
        return "not in the project: add a dependency that provides it, or its file to sourceFiles"
            .to_owned();
    };
    let dependency = rule.package.as_deref().map(|package| match added {
        true => format!("the recipe depends on {package}"),
        false => format!("add dependency \"{package}\" version=\"{}\"", rules::range(package)),
    });
    let import = new_module.map(|module| format!("import {module} instead"));
    [import, dependency, rule.note.clone()].into_iter().flatten().collect::<Vec<_>>().join("; ")
}
