//! Temporary folders, and copies of a project in them.

use super::conditions::Conditions;
use super::sources::{Entry, Shape};
use crate::cache::{Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::exec::scratch::remove_tree;
use crate::files::TEMPORARY_PREFIX;
use crate::os::{self, signals::Cleanup};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Room for what a build writes in its project.
const ROOM_FOR_OUTPUTS: u64 = 1 << 30;

/// A private folder that goes away with all that is in it.
pub struct Workspace {
    dir: PathBuf,
    _cleanup: Cleanup,
}

impl Workspace {
    /// Makes one in the cache, which has room for builds where the temporary folder may not.
    pub fn new(cache: &Cache) -> Result<Self> {
        let area = cache.area(Area::Scratch)?;
        Self::within(&area).writing(&area)
    }

    fn within(parent: &Path) -> io::Result<Self> {
        let create = || {
            let dir = tempfile::Builder::new().prefix(TEMPORARY_PREFIX).tempdir_in(parent)?;
            os::set_mode(dir.path(), 0o700)?;
            os::canonical(dir.keep())
        };
        let (dir, _cleanup) = Cleanup::create(create, PathBuf::as_path)?;
        Ok(Self { dir, _cleanup })
    }

    /// Makes one where the order of creating files decides the order in which a folder lists them.
    /// Most disk file systems list by a hash of the name, which no copy can change.
    pub fn ordered(cache: &Cache, bytes: u64) -> Option<Self> {
        let places = [cache.area(Area::Scratch).ok()?, std::env::temp_dir(), "/dev/shm".into()];
        let roomy = |place: &&PathBuf| os::process::can_build_in(place, bytes + ROOM_FOR_OUTPUTS);
        let workspaces = places.iter().filter(roomy).filter_map(|place| Self::within(place).ok());
        workspaces.into_iter().find(|workspace| workspace.follows_creation().unwrap_or(false))
    }

    fn follows_creation(&self) -> io::Result<bool> {
        let listed = |names: &str| {
            let dir = self.dir.join(names);
            fs::create_dir(&dir)?;
            names.chars().try_for_each(|name| fs::write(dir.join(name.to_string()), ""))?;
            fs::read_dir(dir)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()
        };
        Ok(listed("abcdef")?.iter().eq(listed("fedcba")?.iter().rev()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        remove_tree(&self.dir);
    }
}

/// Makes `top` hold these entries and nothing else, as a checkout under `conditions` would.
pub fn copy(entries: &[&Entry], top: &Path, conditions: &Conditions) -> Result<()> {
    remove_tree(top);
    let mut entries = entries.to_vec();
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    if conditions.reversed {
        entries.reverse();
    }
    let time = UNIX_EPOCH + Duration::from_secs(conditions.file_time);
    let mut folders = BTreeSet::new();
    for entry in entries {
        let to = top.join(&entry.name);
        let folder = if entry.shape == Shape::Folder { &to } else { to.parent().unwrap_or(top) };
        fs::create_dir_all(folder).writing(folder)?;
        folders
            .extend(folder.ancestors().take_while(|dir| dir.starts_with(top)).map(Path::to_owned));
        match &entry.shape {
            Shape::Folder => {}
            Shape::Link(target) | Shape::Outward(target) => {
                os::symlink(target, &to).writing(&to)?
            }
            Shape::File => copy_file(entry, &to, time, conditions.umask)?,
        }
    }
    for folder in folders {
        os::set_mode(&folder, 0o777 & !conditions.umask).writing(&folder)?;
        // Not every system lets a folder be opened for this.
        let _ = os::open_for_times(&folder).and_then(|folder| folder.set_modified(time));
    }
    Ok(())
}

/// A file that is no source is left out if it cannot be read.
fn copy_file(entry: &Entry, to: &Path, time: SystemTime, umask: u32) -> Result<()> {
    let mut source = match File::open(&entry.host) {
        Err(_) if !entry.is_source() => return Ok(()),
        opened => opened.reading(&entry.host)?,
    };
    let executable = os::is_executable(&source.metadata().reading(&entry.host)?);
    let mut file = File::create(to).writing(to)?;
    io::copy(&mut source, &mut file).writing(to)?;
    file.set_modified(time).writing(to)?;
    let mode = if executable { 0o777 } else { 0o666 };
    os::set_mode(to, mode & !umask).writing(to)
}
