//! Where an export may be written.
//!
//! A recipe can take its sources from anywhere, so no list of the project's files would be
//! complete. The rule is therefore the other way round: an export replaces only an earlier export.

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::lock::Selections;
use crate::{os, project, writer};
use serde_json::Value;
use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;
use zip::{DateTime, ZipArchive};

/// Writes a document to a new or empty file, or in the place of an earlier export.
pub fn write_document(path: &Path, document: &Value) -> Result<()> {
    let mut pending = writer::begin_output(path, "export", is_export)?;
    pending.file().write_all(format!("{document:#}\n").as_bytes()).writing(path)?;
    pending.commit()
}

/// A registry may bring a dub.selections.json, which must not land where a project would read it.
pub fn check_registry_folder(dir: &Path, project: &Path) -> Result<()> {
    let holds_project = os::canonical(dir).is_ok_and(|dir| project.starts_with(dir));
    let has_selections = dir.join(Selections::FILE_NAME).exists();
    if project::recipe_in(dir).is_ok() || (holds_project && has_selections) {
        return Err(Error::input(format!("{} holds a project's files", shown(dir)))
            .help("give the registry a folder of its own"));
    }
    Ok(())
}

/// Refuses to replace a zip that no export made, such as a published one of the same name.
pub fn check_zip(path: &Path) -> Result<()> {
    let is_empty = path.metadata().is_ok_and(|found| found.is_file() && found.len() == 0);
    if path.symlink_metadata().is_err() || is_empty || is_exported_zip(path) {
        return Ok(());
    }
    Err(Error::input(format!("{} exists and is not an earlier export", shown(path)))
        .help("give the registry a folder of its own"))
}

/// An exported zip has a top folder of its own name, and its entries have no dates.
fn is_exported_zip(path: &Path) -> bool {
    let zip = File::open(path).ok().and_then(|file| ZipArchive::new(BufReader::new(file)).ok());
    let Some(mut zip) = zip else { return false };
    let top = format!("{}/", path.file_stem().unwrap_or_default().to_string_lossy());
    (0..zip.len()).all(|index| {
        zip.by_index_raw(index).is_ok_and(|entry| {
            let has_no_date = entry.last_modified() == Some(DateTime::default());
            has_no_date && entry.name_raw().starts_with(top.as_bytes())
        })
    })
}

fn is_export(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    match serde_json::from_reader(BufReader::new(file)) {
        Ok(Value::Object(fields)) => {
            let is_nix = fields.contains_key("dependencies")
                && fields.keys().all(|key| key == "dependencies" || key == "patches");
            is_nix || fields.get("bomFormat").is_some_and(|format| format == "CycloneDX")
        }
        Ok(Value::Array(entries)) => {
            entries.iter().all(is_flatpak_source) || entries.iter().all(is_compile_command)
        }
        _ => false,
    }
}

fn is_compile_command(entry: &Value) -> bool {
    entry["file"].is_string() && entry["arguments"].is_array()
}

fn is_flatpak_source(source: &Value) -> bool {
    matches!(source["type"].as_str(), Some("archive" | "git" | "inline" | "shell"))
}
