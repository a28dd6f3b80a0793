//! Changing the project's files so that a kill at any moment leaves the old state or the new.
//!
//! New archives arrive first and old ones leave last; the lock's renaming is the moment of change.
//! A journal names the archives that are on their way in or out, so that none counts as extra.

use crate::diagnostic::{Diagnostic, IoContext, Result, shown};
use crate::files::{self, TEMPORARY_PREFIX};
use crate::lock::{ARCHIVE_SUFFIX, Layout, Lock, SHORT_HASH};
use crate::os::signals::Cleanup;
use crate::ui::Ui;
use crate::{archive, os, parallel};
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const JOURNAL: &str = ".dubseal-journal";

/// What a run does with the project's lock and archives. Readers do not wait for each other.
#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Write,
}

/// An archive that is to be copied into the vendor folder.
pub struct Arrival {
    pub file: String,
    pub from: PathBuf,
}

/// Waits for other runs in this project, and keeps them out until the result is dropped. Where
/// folders cannot be locked, runs are not kept apart.
pub fn take_turn(layout: &Layout, access: Access, ui: &dyn Ui) -> Option<File> {
    let dir = os::open_for_locking(&layout.dir).ok()?;
    let attempt = match access {
        Access::Read => dir.try_lock_shared(),
        Access::Write => dir.try_lock(),
    };
    if let Err(TryLockError::WouldBlock) = attempt {
        ui.status("Waiting", &format!("for another dubseal in {}", shown(&layout.dir)));
        match access {
            Access::Read => dir.lock_shared().ok()?,
            Access::Write => dir.lock().ok()?,
        }
    }
    Some(dir)
}

/// Whether dubseal made an archive and gave it this name. A copy under another name is the user's.
pub fn is_ours(path: &Path) -> bool {
    if !path.symlink_metadata().is_ok_and(|found| found.is_file()) {
        return false;
    }
    let Some(label) = archive::label(path) else { return false };
    let name = files::name(path);
    // A branch's archive has the start of its tree hash after the label.
    let is_short_hash =
        |text: &str| text.len() == SHORT_HASH && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    match name.strip_prefix(&label).and_then(|rest| rest.strip_suffix(ARCHIVE_SUFFIX)) {
        Some("") => true,
        Some(rest) => rest.strip_prefix('-').is_some_and(is_short_hash),
        None => false,
    }
}

/// The archives that the lock does not name, apart from those that a killed run left in transit.
pub fn extras(layout: &Layout, lock: &Lock) -> Result<Vec<PathBuf>> {
    let journal = fs::read_to_string(layout.vendor.join(JOURNAL)).unwrap_or_default();
    let in_transit: BTreeSet<_> = journal.lines().collect();
    let mut extras = not_in_lock(layout, lock)?;
    extras.retain(|path| !(in_transit.contains(&*files::name(path)) && is_ours(path)));
    Ok(extras)
}

fn not_in_lock(layout: &Layout, lock: &Lock) -> Result<Vec<PathBuf>> {
    let locked: BTreeSet<_> = lock.archives().into_iter().map(|archive| archive.file).collect();
    vendor_files(layout, |name| name.ends_with(ARCHIVE_SUFFIX) && !locked.contains(name))
}

/// The entries of the vendor folder whose names pass a test.
fn vendor_files(layout: &Layout, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>> {
    if !layout.vendor.is_dir() {
        return Ok(Vec::new());
    }
    let paths = files::list(&layout.vendor)?.into_iter().map(|(path, _)| path);
    Ok(paths.filter(|path| is_wanted(&files::name(path))).collect())
}

/// Copies the arrivals into the vendor folder, makes the replacements, and removes the archives
/// that `lock` does not need. Returns the names of those.
pub fn fill(
    layout: &Layout,
    lock: &Lock,
    arrivals: &[Arrival],
    replacements: &[Replacement],
    ui: &dyn Ui,
) -> Result<Vec<String>> {
    for leftover in vendor_files(layout, |name| name.starts_with(TEMPORARY_PREFIX))? {
        let _ = fs::remove_file(leftover);
    }
    let (leaving, foreign): (Vec<_>, Vec<_>) =
        not_in_lock(layout, lock)?.into_iter().partition(|path| is_ours(path));
    let removed: Vec<_> = leaving.iter().map(|path| files::name(path)).collect();

    let journal = layout.vendor.join(JOURNAL);
    let mut undone_on_failure: Vec<_> =
        arrivals.iter().map(|arrival| layout.vendor.join(&arrival.file)).collect();
    undone_on_failure.push(journal.clone());
    undone_on_failure.retain(|path| !path.exists());
    add_to_journal(&journal, arrivals.iter().map(|arrival| &arrival.file).chain(&removed))?;
    if let Err(error) = copy_in(layout, arrivals).and_then(|()| replace(replacements)) {
        for path in undone_on_failure {
            let _ = fs::remove_file(path);
        }
        return Err(error);
    }

    for path in &leaving {
        fs::remove_file(path).writing(path)?;
    }
    if journal.exists() {
        fs::remove_file(&journal).writing(&journal)?;
    }
    for path in foreign {
        let message = format!("{} is not in the lock, and dubseal did not make it", shown(&path));
        let help = "move it away: `verify` and `build` refuse extra archives";
        ui.warn(Diagnostic::new(message).help(help));
    }
    Ok(removed)
}

fn add_to_journal<'a>(journal: &Path, names: impl Iterator<Item = &'a String>) -> Result<()> {
    let lines: String = names.map(|name| format!("{name}\n")).collect();
    if lines.is_empty() {
        return Ok(());
    }
    let earlier = fs::read_to_string(journal).unwrap_or_default();
    files::write(journal, lines + &earlier)
}

fn copy_in(layout: &Layout, arrivals: &[Arrival]) -> Result<()> {
    let copy = |arrival: &Arrival| files::copy(&arrival.from, &layout.vendor.join(&arrival.file));
    parallel::map(arrivals, parallel::cores(), copy).into_iter().collect()
}

/// A file of the project with its new content. `None` keeps the file as it is.
pub struct Replacement {
    pub path: PathBuf,
    pub content: Option<Vec<u8>>,
}

impl Replacement {
    pub fn text(path: PathBuf, text: Option<String>) -> Self {
        Self { path, content: text.map(String::into_bytes) }
    }

    /// The name is fixed, so that the next run clears what a killed one left.
    fn temporary(&self) -> PathBuf {
        self.path.with_file_name(format!("{TEMPORARY_PREFIX}{}", files::name(&self.path)))
    }

    fn stage(&self) -> io::Result<()> {
        if let Some(folder) = self.path.parent() {
            fs::create_dir_all(folder)?;
        }
        let mut file = File::create_new(self.temporary())?;
        file.write_all(self.content.as_deref().unwrap_or_default())?;
        if let Ok(old) = self.path.metadata() {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()
    }
}

/// Gives files their new contents, in order, once all are safely on disk.
pub fn replace(replacements: &[Replacement]) -> Result<()> {
    let clear_temporaries = || {
        for replacement in replacements {
            let _ = fs::remove_file(replacement.temporary());
        }
    };
    clear_temporaries();
    let changing: Vec<_> = replacements.iter().filter(|file| file.content.is_some()).collect();
    let _cleanups: Vec<_> = changing.iter().map(|file| Cleanup::path(&file.temporary())).collect();
    let stage_and_rename = || {
        for file in &changing {
            file.stage().writing(&file.path)?;
        }
        for file in &changing {
            fs::rename(file.temporary(), &file.path).writing(&file.path)?;
        }
        Ok(())
    };
    stage_and_rename().inspect_err(|_| clear_temporaries())
}
