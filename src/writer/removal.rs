//! Removes what the ledger lists, as far as it is still what dubseal wrote.

use super::ledger::{Entry, LEDGER, Ledger, STATE_FOLDER, state_place};
use super::place::Place;
use super::{IGNORE_FILE, Writer};
use crate::diagnostic::{Diagnostic, Result, shown};
use crate::files::{self, Stamp};
use crate::hash::Digest;
use crate::parallel::lock;
use crate::ui::Ui;
use std::path::{Path, PathBuf};

impl Writer {
    /// Removes the listed files that are unchanged, and the listed folders that this empties.
    /// `named` are the folders in which the recipes let builds write. Returns the files removed.
    pub fn remove_listed(&self, named: &[PathBuf], ui: &dyn Ui) -> Result<Vec<PathBuf>> {
        let mut removed = Vec::new();
        let outcome = self.remove_each(named, &mut removed, ui);
        removed.sort();
        outcome.and(self.save()).map(|()| removed)
    }

    fn remove_each(
        &self,
        named: &[PathBuf],
        removed: &mut Vec<PathBuf>,
        ui: &dyn Ui,
    ) -> Result<()> {
        let mut ledger = lock(&self.ledger);
        let real_folders: Vec<_> = named.iter().map(|dir| files::real_path(dir)).collect();
        // In this order, a folder comes after all that is in it.
        for (key, entry) in ledger.entries.clone().iter().rev() {
            let path = files::normalize(&self.root.join(key));
            let stays = |why: &str| {
                ui.warn(Diagnostic::new(format!("{} {why}, so it stays", shown(&path))))
            };
            let place = match ledger.real_path(entry) {
                Some(real) => innermost(&real_folders, &real).or_else(|| by_stamp(&real, entry)),
                None => innermost(named, &path),
            };
            match (place, entry.digest()) {
                (Some(place), Some(digest)) => match place.open().and_then(Digest::of_reader) {
                    Ok(found) if found == digest => {
                        self.admit(&place)?.remove_file()?;
                        removed.push(path);
                    }
                    Ok(_) => {
                        stays("has changed since it was built");
                        continue;
                    }
                    // It is gone, or a link or a folder has taken its place.
                    Err(_) => {}
                },
                (Some(place), None) => drop(self.admit(&place)?.remove_folder()),
                (None, _) if is_file_there(&ledger, entry, &path) => {
                    stays("lies outside the folders that this configuration writes in");
                    continue;
                }
                (None, _) => {}
            }
            ledger.forget(key);
        }
        Ok(())
    }

    /// Removes the files in the state folder that `is_spent` picks by name, and an empty ledger.
    /// The folder goes too if nothing else is in it.
    pub fn remove_state(&self, is_spent: impl Fn(&str) -> bool) -> Result<()> {
        let folder = self.root.join(STATE_FOLDER);
        if folder.is_symlink() {
            return Ok(());
        }
        let is_ledger_empty = lock(&self.ledger).entries.is_empty();
        let remove = |name: &str| self.admit(&state_place(&self.root, name))?.remove_file();
        let mut left = Vec::new();
        for (path, kind) in files::list(&folder).unwrap_or_default() {
            let name = files::name(&path);
            if kind.is_file() && (is_spent(&name) || (name == LEDGER && is_ledger_empty)) {
                remove(&name)?;
            } else {
                left.push(name);
            }
        }
        if left == [IGNORE_FILE] {
            remove(IGNORE_FILE)?;
        }
        self.admit(&Place::new(&self.root, STATE_FOLDER))?.remove_folder();
        Ok(())
    }
}

/// The place of a path in the innermost of some folders that holds it.
fn innermost(folders: &[PathBuf], path: &Path) -> Option<Place> {
    let places = folders.iter().filter_map(|folder| Place::within(folder, path));
    places.min_by_key(|place| place.name().as_os_str().len())
}

/// The place of a file that has not been touched at all since its entry was made.
fn by_stamp(real: &Path, entry: &Entry) -> Option<Place> {
    let Entry::Placed { stamp: Some(stamp), .. } = entry else { return None };
    Place::within(real.parent()?, real).filter(|_| Stamp::at(real) == Some(*stamp))
}

fn is_file_there(ledger: &Ledger, entry: &Entry, path: &Path) -> bool {
    ledger.real_path(entry).as_deref().unwrap_or(path).is_file()
}
