//! What a hook changed in a folder, and making those changes again.

#![expect(clippy::disallowed_methods, reason = "what a step wrote is its output, not its input")]

use super::store::{Content, Outputs, Store};
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::files::{self, Stamp};
use crate::os;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// How one path looked.
#[derive(PartialEq)]
enum Look {
    Folder,
    Link(PathBuf),
    File(Option<Stamp>, Option<SystemTime>),
}

/// How everything below a folder looked, without its content.
#[derive(Default)]
pub struct Snapshot(BTreeMap<String, Look>);

impl Snapshot {
    pub fn take(dir: &Path) -> Result<Self> {
        let mut looks = BTreeMap::new();
        files::walk(dir, &mut |path, kind| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            // Another step's output on its way in may be gone at any moment.
            let look = if name.starts_with(files::TEMPORARY_PREFIX) {
                return Ok(false);
            } else if kind.is_dir() {
                Look::Folder
            } else if kind.is_symlink() {
                Look::Link(path.read_link().reading(path)?)
            } else if kind.is_file() {
                let metadata = path.metadata().reading(path)?;
                Look::File(Stamp::of(path, &metadata), metadata.modified().ok())
            } else {
                return Ok(false);
            };
            looks.insert(files::relative(dir, path), look);
            Ok(!path.ends_with(".git"))
        })?;
        Ok(Self(looks))
    }

    /// What differs in `dir` from this snapshot. `keep` puts a changed file into the store.
    pub fn changes(&self, dir: &Path, keep: impl Fn(&Path) -> Result<Content>) -> Result<Outputs> {
        let now = Self::take(dir)?;
        let gone = self.0.keys().filter(|path| !now.0.contains_key(*path));
        let mut changes: Outputs = gone.map(|path| (path.clone(), Content::Removed)).collect();
        for (path, look) in now.0.into_iter().filter(|(path, look)| self.0.get(path) != Some(look))
        {
            let content = match look {
                Look::Folder => Content::Folder,
                Look::Link(target) => Content::Link(target.to_string_lossy().into_owned()),
                Look::File(..) => keep(&dir.join(&path))?,
            };
            changes.insert(path, content);
        }
        Ok(changes)
    }
}

/// Makes recorded changes in a folder that is as it was before them.
pub fn replay(changes: &Outputs, dir: &Path, store: &Store) -> Result<()> {
    let is_behind_link = |path: &Path| {
        path.ancestors().skip(1).take_while(|folder| *folder != dir).any(Path::is_symlink)
    };
    let paths = changes.keys().rev().map(|path| dir.join(path));
    for path in paths.filter(|path| !is_behind_link(path)) {
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir(&path));
    }
    for (path, content) in changes {
        let path = dir.join(path);
        // A snapshot never looks behind a link, so no true record of changes has such a path.
        if *content != Content::Removed && is_behind_link(&path) {
            let message =
                format!("a cached result would write through a link, at {}", shown(&path));
            return Err(Error::failed(message).help("build with --force"));
        }
        match content {
            Content::File { digest, executable } => {
                store.copy_out(*digest, *executable, &path)?;
                os::set_mode(&path, if *executable { 0o755 } else { 0o644 }).writing(&path)?;
            }
            Content::Link(target) => os::symlink(target.as_ref(), &path).writing(&path)?,
            Content::Folder => fs::create_dir_all(&path).writing(&path)?,
            Content::Removed => {}
        }
    }
    Ok(())
}

/// Copies a tree with its links, giving every file the same time and one of two modes.
pub fn copy_tree(from: &Path, to: &Path, time: SystemTime) -> Result<()> {
    fs::create_dir_all(to).writing(to)?;
    files::walk(from, &mut |path, kind| {
        let copy = to.join(path.strip_prefix(from).unwrap_or(path));
        if kind.is_dir() {
            fs::create_dir(&copy).and_then(|()| os::set_mode(&copy, 0o755)).writing(&copy)?;
        } else if kind.is_symlink() {
            os::symlink(&path.read_link().reading(path)?, &copy).writing(&copy)?;
        } else {
            let mut source = fs::File::open(path).reading(path)?;
            let mode =
                if os::is_executable(&source.metadata().reading(path)?) { 0o755 } else { 0o644 };
            let mut file = fs::File::create(&copy).writing(&copy)?;
            std::io::copy(&mut source, &mut file)
                .and_then(|_| file.set_modified(time))
                .writing(&copy)?;
            os::set_mode(&copy, mode).writing(&copy)?;
        }
        Ok(true)
    })
}
