//! Where an export may be written.
//!
//! A recipe can take its sources from anywhere, so no list of the project's files would be
//! complete. The rule is therefore the other way round: an export replaces only an earlier export.

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::lock::Selections;
use crate::project::{self, RECIPE_NAMES};
use crate::{dsss, files};
use serde_json::Value;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

/// Writes a document to a new or empty file, or in the place of an earlier export.
pub fn write_document(path: &Path, document: &Value) -> Result<()> {
    if steers_builds(&files::name(path)) {
        return Err(Error::input(format!("{} is a name that builds read", shown(path)))
            .help("give the export another name"));
    }
    let is_free = match path.metadata() {
        Ok(found) => found.is_file() && (found.len() == 0 || is_export(path)?),
        Err(_) => true,
    };
    if !is_free {
        return Err(Error::input(format!("{} exists and is not an earlier export", shown(path)))
            .help("give the export another name, or remove that file first"));
    }
    files::write(path, format!("{document:#}\n"))
}

/// A registry may bring a dub.selections.json, which must not land where a project would read it.
pub fn check_registry_folder(dir: &Path, project: &Path) -> Result<()> {
    let holds_project = dir.canonicalize().is_ok_and(|dir| project.starts_with(dir));
    let has_selections = dir.join(Selections::FILE_NAME).exists();
    if project::recipe_in(dir).is_ok() || (holds_project && has_selections) {
        return Err(Error::input(format!("{} holds a project's files", shown(dir)))
            .help("give the registry a folder of its own"));
    }
    Ok(())
}

/// Whether a file of this name would change a build by merely being there.
fn steers_builds(name: &str) -> bool {
    RECIPE_NAMES.contains(&name)
        || [Selections::FILE_NAME, "dub.settings.json", dsss::CONF_NAME].contains(&name)
        || name.ends_with("dubseal.lock")
        || name.ends_with(".d")
}

fn is_export(path: &Path) -> Result<bool> {
    let file = BufReader::new(File::open(path).reading(path)?);
    Ok(match serde_json::from_reader(file) {
        Ok(Value::Object(fields)) => {
            let is_nix = fields.contains_key("dependencies")
                && fields.keys().all(|key| key == "dependencies" || key == "patches");
            is_nix || fields.get("bomFormat").is_some_and(|format| format == "CycloneDX")
        }
        Ok(Value::Array(entries)) => {
            entries.iter().all(is_flatpak_source) || entries.iter().all(is_compile_command)
        }
        _ => false,
    })
}

fn is_compile_command(entry: &Value) -> bool {
    entry["file"].is_string() && entry["arguments"].is_array()
}

fn is_flatpak_source(source: &Value) -> bool {
    matches!(source["type"].as_str(), Some("archive" | "git" | "inline" | "shell"))
}
