//! Changing the project's files so that a kill at any moment leaves the old state or the new.
//!
//! New archives arrive first and old ones leave last; the lock's renaming is the moment of change.
//! A journal names the archives that are on their way in or out, so that none counts as extra.

use crate::diagnostic::{Diagnostic, IoContext, Result, shown};
use crate::files::{self, TEMPORARY_PREFIX};
use crate::lock::{ARCHIVE_SUFFIX, Layout, Lock, SHORT_HASH};
use crate::os::signals::Cleanup;
use crate::ui::Ui;
use crate::{archive, parallel};
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const JOURNAL: &str = ".dubseal-journal";

/// Waits for other runs in this project. Where folders cannot be locked, runs are not kept apart.
pub fn take_turn(layout: &Layout, writing: bool, ui: &dyn Ui) -> Option<File> {
    let dir = File::open(&layout.dir).ok()?;
    if let Err(TryLockError::WouldBlock) =
        if writing { dir.try_lock() } else { dir.try_lock_shared() }
    {
        ui.status("Waiting", &format!("for another dubseal in {}", shown(&layout.dir)));
        if writing { dir.lock() } else { dir.lock_shared() }.ok()?;
    }
    Some(dir)
}

/// Whether dubseal made an archive and gave it this name. A copy under another name is the user's.
pub fn is_ours(path: &Path) -> bool {
    let name = files::name(path);
    let label =
        path.symlink_metadata().is_ok_and(|found| found.is_file()).then(|| archive::label(path));
    let rest =
        label.flatten().and_then(|label| name.strip_prefix(&label)?.strip_suffix(ARCHIVE_SUFFIX));
    let is_hash =
        |text: &str| text.len() == SHORT_HASH && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    rest.is_some_and(|rest| rest.is_empty() || rest.strip_prefix('-').is_some_and(is_hash))
}

/// The archives that the lock does not name, apart from those that a cut run left in transit.
pub fn extras(layout: &Layout, lock: &Lock) -> Result<Vec<PathBuf>> {
    let journal = fs::read_to_string(layout.vendor.join(JOURNAL)).unwrap_or_default();
    let in_transit: BTreeSet<_> = journal.lines().collect();
    let mut extras = unnamed(layout, lock)?;
    extras.retain(|path| !(in_transit.contains(&*files::name(path)) && is_ours(path)));
    Ok(extras)
}

fn unnamed(layout: &Layout, lock: &Lock) -> Result<Vec<PathBuf>> {
    let named: BTreeSet<_> = lock.archives().into_iter().map(|archive| archive.file).collect();
    let is_extra = |name: String| name.ends_with(ARCHIVE_SUFFIX) && !named.contains(&name);
    Ok(contents(layout)?.into_iter().filter(|path| is_extra(files::name(path))).collect())
}

fn contents(layout: &Layout) -> Result<Vec<PathBuf>> {
    let found = if layout.vendor.is_dir() { files::list(&layout.vendor)? } else { Vec::new() };
    Ok(found.into_iter().map(|(path, _)| path).collect())
}

/// Copies `arriving`, each a file name with its source, into the vendor folder, replaces `texts`,
/// and removes the archives that are no longer needed. Returns the names of those.
pub fn fill(
    layout: &Layout,
    lock: &Lock,
    arriving: &[(String, PathBuf)],
    texts: &[Replacement],
    ui: &dyn Ui,
) -> Result<Vec<String>> {
    let (leaving, foreign): (Vec<_>, Vec<_>) =
        unnamed(layout, lock)?.into_iter().partition(|path| is_ours(path));
    let removed: Vec<_> = leaving.iter().map(|path| files::name(path)).collect();
    let leftovers = contents(layout)?
        .into_iter()
        .filter(|path| files::name(path).starts_with(TEMPORARY_PREFIX));
    leftovers.for_each(|path| drop(fs::remove_file(path)));

    let journal = layout.vendor.join(JOURNAL);
    let earlier = fs::read_to_string(&journal).ok();
    if !arriving.is_empty() || !leaving.is_empty() {
        let moving = arriving.iter().map(|(name, _)| name).chain(&removed);
        let lines: String = moving.map(|name| format!("{name}\n")).collect();
        files::write(&journal, lines + earlier.as_deref().unwrap_or_default())?;
    }
    let mut added: Vec<_> = arriving.iter().map(|(name, _)| layout.vendor.join(name)).collect();
    added.retain(|path| !path.exists());
    let copies = parallel::map(arriving, parallel::cores(), |(name, from)| {
        files::copy(from, &layout.vendor.join(name))
    });
    if let Err(error) = copies.into_iter().collect::<Result<()>>().and_then(|()| replace(texts)) {
        added.extend(earlier.is_none().then_some(journal));
        added.iter().for_each(|path| drop(fs::remove_file(path)));
        return Err(error);
    }
    for path in leaving.iter().chain(journal.exists().then_some(&journal)) {
        fs::remove_file(path).writing(path)?;
    }
    for path in foreign {
        let warning = Diagnostic::new(format!(
            "{} is not in the lock, and dubseal did not make it",
            shown(&path)
        ));
        ui.warn(warning.help("move it away: `verify` and `build` refuse extra archives"));
    }
    Ok(removed)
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
