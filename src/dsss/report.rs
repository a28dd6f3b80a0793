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

/// Why an import leads to no file. Where targets differ, the later variant is reported.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The module belongs to something outside the project.
    #[default]
    Absent,
    /// A package has the module, but also one of which the project has its own copy.
    Clash { copy: String },
    /// The project has other modules of the same library, so no dependency can supply this one.
    OwnPackage { example: String },
    /// A file has the module's path but for upper and lower case, which Windows ignores.
    OtherCase { file: String },
}

/// What is known about one missing module.
#[derive(Default)]
struct Unresolved {
    places: BTreeSet<Place>,
    cause: Cause,
}

/// Collects findings from the evaluation for each platform; a repeated one counts once.
#[derive(Default)]
pub struct Ledger {
    notes: RefCell<BTreeMap<Origin, Vec<Note>>>,
    unused: RefCell<BTreeMap<Origin, String>>,
    imports: RefCell<BTreeMap<String, Unresolved>>,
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

    pub fn unresolved(&self, module: &str, places: Vec<Place>, cause: Cause) {
        let mut imports = self.imports.borrow_mut();
        let known = imports.entry(module.to_owned()).or_default();
        known.places.extend(places);
        if cause > known.cause {
            known.cause = cause;
        }
    }

    /// `unsupplied` holds the missing modules that some target imports without depending on their
    /// package.
    pub fn report(&self, confs: &[Rc<Conf>], unsupplied: &BTreeSet<&str>) -> Report {
        let items = confs.iter().flat_map(|conf| conf.items.iter().map(move |item| (conf, item)));
        let imports = self.imports.take().into_iter();
        Report {
            lines: items.map(|(conf, item)| self.line(conf, item)).collect(),
            imports: imports.map(|(module, known)| import(module, known, unsupplied)).collect(),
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

fn import(module: String, known: Unresolved, unsupplied: &BTreeSet<&str>) -> Import {
    let mut import = Import {
        module,
        new_module: None,
        package: None,
        repository: None,
        added: false,
        status: Status::Manual,
        advice: String::new(),
        places: known.places.into_iter().collect(),
    };
    import.advice = match (known.cause, rules::import(&import.module)) {
        (Cause::OtherCase { file }, _) => format!(
            "{file} differs from it only in case, which Windows ignores; make the import, \
             the path and the module declaration agree, and migrate again"
        ),
        (Cause::OwnPackage { example }, _) => format!(
            "the project has its own modules of this library, such as {example}, but not this \
             one; restore it, or remove the import"
        ),
        (_, None) => {
            "not in the project: add a dependency that provides it, or its file to sourceFiles"
                .to_owned()
        }
        (cause, Some(rule)) => {
            import.new_module = rule.new_name(&import.module);
            import.package = rule.package.as_deref();
            import.repository = rule.repository.as_deref();
            import.added = import.package.is_some() && !unsupplied.contains(&*import.module);
            let doubt = doubt(&import);
            if import.added && import.new_module.is_none() && doubt.is_none() {
                import.status = Status::Translated;
            }
            let mut advice = advice(rule, import.new_module.as_deref(), import.added);
            if let (Cause::Clash { copy }, false) = (cause, import.added) {
                advice += &format!("; first remove the project's own {copy}, which would clash");
            }
            doubt.into_iter().chain([advice]).collect::<Vec<_>>().join("; ")
        }
    };
    import
}

/// Gives the reason why a dependency on the import's package may not supply the module.
fn doubt(import: &Import) -> Option<String> {
    let package = import.package.filter(|_| import.new_module.is_none())?;
    let Some(list) = rules::modules_of(package) else {
        return import.added.then(|| format!("check that today's {package} still has it"));
    };
    if list.has(&import.module) {
        return None;
    }
    let lack = format!("{package} {} has no such module", list.release);
    Some(match list.namesake(&import.module) {
        Some(namesake) => format!("{lack}, but see {namesake}"),
        None => lack,
    })
}

pub fn advice(rule: &ImportRule, new_module: Option<&str>, added: bool) -> String {
    let dependency = rule.package.as_deref().map(|package| match added {
        true => format!("the recipe depends on {package}"),
        false => format!("add dependency \"{package}\" version=\"{}\"", rules::range(package)),
    });
    let import = new_module.map(|module| format!("import {module} instead"));
    [import, dependency, rule.note.clone()].into_iter().flatten().collect::<Vec<_>>().join("; ")
}
