//! The report's entry for a module that is imported but missing.
//!
//! An import is settled only if every target that has it depends on a package that is known to have
//! the module. In every other case the entry says what the owner has to do.

use crate::dsss::rules::{self, ImportRule};
use crate::dsss::status::Status;
use serde::Serialize;
use std::collections::BTreeSet;

/// A line of a D source.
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
    /// What the module is called today, if its name has changed.
    pub new_module: Option<String>,
    pub package: Option<&'static str>,
    pub repository: Option<&'static str>,
    /// Whether every target that imports the module depends on the package.
    pub added: bool,
    /// Whether anything is left for a person to do.
    pub status: Status,
    pub advice: String,
    pub places: Vec<Place>,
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
pub struct Unresolved {
    pub places: BTreeSet<Place>,
    pub cause: Cause,
}

pub fn import_entry(module: String, known: Unresolved, unsupplied: &BTreeSet<&str>) -> Import {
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

/// Puts a rule into words. `added` says whether the recipe depends on the rule's package.
pub fn advice(rule: &ImportRule, new_module: Option<&str>, added: bool) -> String {
    let mut parts = Vec::new();
    if let Some(module) = new_module {
        parts.push(format!("import {module} instead"));
    }
    if let Some(package) = &rule.package {
        parts.push(if added {
            format!("the recipe depends on {package}")
        } else {
            format!("add dependency \"{package}\" version=\"{}\"", rules::range(package))
        });
    }
    parts.extend(rule.note.clone());
    parts.join("; ")
}
