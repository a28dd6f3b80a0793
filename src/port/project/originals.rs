//! Puts ported files in the project, and keeps the originals so that they can be had back.
//!
//! Each port that changes something gets a numbered folder with the old files and a list. The list
//! is written before the first file of the project changes, and is marked complete after the last.
//! Ctrl-C waits for the renames in between. If the process dies among them, the next run finds an
//! incomplete list and takes them back.

use super::workspace::ChangedFile;
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::files::{self, Pending};
use crate::port::Dialect;
use crate::ui::{Silent, Ui};
use crate::{hash, os, text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

/// In the project's folder.
pub const FOLDER: &str = ".before-port";
const LIST: &str = "files.json";
const VERSION: u32 = 1;

/// The stored list of what one port wrote.
#[derive(Serialize, Deserialize)]
struct List {
    version: u32,
    complete: bool,
    /// What the sources were taken for.
    dialect: Option<Dialect>,
    files: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    /// From the project's folder.
    path: String,
    /// Whether there was a file before.
    replaced: bool,
    /// Of what the port wrote.
    sha256: String,
}

/// Where a port's folder keeps one file. The ending keeps compilers from finding it.
fn kept_at(folder: &Path, name: &str) -> PathBuf {
    let parts: Vec<_> =
        name.split('/').map(|part| if matches!(part, ".." | "") { "_up_" } else { part }).collect();
    folder.join(parts.join("/") + ".orig")
}

/// The numbers of the ports' folders, in order. The user may have deleted any of them.
fn numbers(root: &Path) -> BTreeSet<u32> {
    let entries = fs::read_dir(root.join(FOLDER)).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}

/// The folders of the ports so far with their lists, the latest last.
fn ports(root: &Path) -> Result<Vec<(PathBuf, List)>> {
    let mut ports = Vec::new();
    for number in numbers(root) {
        let folder = root.join(FOLDER).join(number.to_string());
        let path = folder.join(LIST);
        if !path.is_file() {
            continue;
        }
        let list: List = text::read_json(&path, &Silent)?;
        if list.version != VERSION {
            return Err(Error::input(format!("{} was written by a newer dubseal", shown(&path))));
        }
        ports.push((folder, list));
    }
    Ok(ports)
}

/// What earlier ports did.
pub struct History {
    /// The sources that they wrote, which are D2 now.
    pub ported: BTreeSet<PathBuf>,
    /// What the latest took the sources for. Files that no port has reached are still that.
    pub dialect: Option<Dialect>,
}

pub fn history(root: &Path) -> Result<History> {
    let ports = ports(root)?;
    let mut seen = BTreeSet::new();
    let mut ported = BTreeSet::new();
    for (folder, list) in &ports {
        for entry in &list.files {
            let is_source = entry.path.ends_with(".d") || entry.path.ends_with(".di");
            // A file that is as its first port found it, as after `git checkout`, is old again.
            let is_first_port = seen.insert(&entry.path);
            if is_source && is_first_port && !is_original(root, folder, entry) {
                ported.insert(files::normalize(&root.join(&entry.path)));
            }
        }
    }
    Ok(History { ported, dialect: ports.last().and_then(|(_, list)| list.dialect) })
}

/// Whether a file is as it was before the port that has this folder.
fn is_original(root: &Path, folder: &Path, entry: &Entry) -> bool {
    fs::read(root.join(&entry.path)).ok() == fs::read(kept_at(folder, &entry.path)).ok()
}

/// Writes all the files or none. Returns the folder that holds the originals.
pub fn replace(root: &Path, changed: &[ChangedFile], dialect: Dialect) -> Result<PathBuf> {
    let number = numbers(root).last().map_or(1, |last| last.saturating_add(1));
    let folder = root.join(FOLDER).join(number.to_string());
    let mut list =
        List { version: VERSION, complete: false, dialect: Some(dialect), files: Vec::new() };
    let mut staged = Vec::new();
    for file in changed {
        if let Some(old) = &file.old {
            files::write(&kept_at(&folder, &file.name), old)?;
        }
        staged.push(stage(&root.join(&file.name), &file.new)?);
        list.files.push(Entry {
            path: file.name.clone(),
            replaced: file.old.is_some(),
            sha256: hash::of_bytes(&file.new),
        });
    }
    let path = folder.join(LIST);
    files::write(&path, format!("{:#}\n", serde_json::json!(list)))?;
    list.complete = true;
    staged.push(stage(&path, format!("{:#}\n", serde_json::json!(list)).as_bytes())?);
    if let Err(error) = rename_all(&staged) {
        take_back(root, &folder, &list)?;
        return Err(error);
    }
    Ok(folder)
}

/// A file's new content beside it, with the permissions that the file has.
fn stage(path: &Path, content: &[u8]) -> Result<(Pending, PathBuf)> {
    let path = os::canonical(path).unwrap_or_else(|_| path.to_owned());
    let mut pending = Pending::create(&path, false)?;
    pending.file().write_all(content).writing(&path)?;
    if let Ok(metadata) = path.metadata() {
        pending.file().set_permissions(metadata.permissions()).writing(&path)?;
    }
    Ok((pending, path))
}

fn rename_all(staged: &[(Pending, PathBuf)]) -> Result<()> {
    os::signals::uninterrupted(|| {
        staged.iter().try_for_each(|(pending, path)| {
            fs::rename(pending.temporary_path(), path).writing(path)
        })
    })
}

fn is_as_ported(root: &Path, entry: &Entry) -> bool {
    hash::of_file(&root.join(&entry.path)).is_ok_and(|found| found == entry.sha256)
}

/// Restores each file that is still as the port wrote it, and forgets the port.
fn take_back(root: &Path, folder: &Path, list: &List) -> Result<Vec<String>> {
    let ported = list.files.iter().filter(|entry| is_as_ported(root, entry));
    let (replaced, added): (Vec<_>, Vec<_>) = ported.partition(|entry| entry.replaced);
    let mut staged = Vec::new();
    for entry in &replaced {
        let kept = kept_at(folder, &entry.path);
        staged.push(stage(&root.join(&entry.path), &fs::read(&kept).reading(&kept)?)?);
    }
    rename_all(&staged)?;
    for path in added.iter().map(|entry| root.join(&entry.path)) {
        fs::remove_file(&path).writing(&path)?;
        // Only a folder that is empty now can be removed.
        let _ = path
            .ancestors()
            .skip(1)
            .take_while(|parent| *parent != root)
            .try_for_each(fs::remove_dir);
    }
    fs::remove_dir_all(folder).writing(folder)?;
    let _ = fs::remove_dir(root.join(FOLDER));
    Ok(replaced.iter().chain(&added).map(|entry| entry.path.clone()).collect())
}

/// Takes back a port that died while it was writing.
pub fn recover(root: &Path, may_write: bool, ui: &dyn Ui) -> Result<()> {
    let Some((folder, list)) = ports(root)?.pop().filter(|(_, list)| !list.complete) else {
        return Ok(());
    };
    if !may_write {
        return Err(Error::failed("an earlier port was cut short")
            .help("`dubseal port --undo` takes it back"));
    }
    take_back(root, &folder, &list)?;
    ui.status("Restored", "the files of a port that was cut short");
    Ok(())
}

/// Takes back the latest port, unless that would lose an edit. Returns the files' names.
pub fn undo(root: &Path) -> Result<Vec<String>> {
    let Some((folder, list)) = ports(root)?.pop() else {
        return Err(Error::input(format!("{} has no port to undo", shown(root))));
    };
    let is_edited =
        |entry: &&Entry| !is_as_ported(root, entry) && !is_original(root, &folder, entry);
    if let Some(edited) = list.files.iter().find(is_edited) {
        let way_out = match edited.replaced {
            true => format!(
                "to give up your edits, copy {} over it",
                shown(&kept_at(&folder, &edited.path))
            ),
            false => "to give up your edits, delete it".to_owned(),
        };
        return Err(Error::failed(format!(
            "{} has changed since it was ported",
            shown(&root.join(&edited.path))
        ))
        .help(format!("nothing was restored; {way_out}")));
    }
    take_back(root, &folder, &list)
}
