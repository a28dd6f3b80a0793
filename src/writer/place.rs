//! A path beneath a folder, and the only code that changes the disk there.

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::files::{self, TEMPORARY_PREFIX};
use crate::os::Folder;
use crate::os::signals::Cleanup;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Where something is to be written or removed.
///
/// The folder is one that the user named, so links in its own path are followed. Beneath it, each
/// name is opened from the one before, and no link is followed.
#[derive(Clone, Debug)]
pub struct Place {
    folder: PathBuf,
    name: PathBuf,
}

impl Place {
    /// The place at the relative path `name` in `folder`.
    pub fn new(folder: impl Into<PathBuf>, name: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), name: name.into() }
    }

    /// The place of `path` in `folder`, if it lies there.
    pub fn within(folder: &Path, path: &Path) -> Option<Self> {
        let name = path.strip_prefix(folder).ok()?;
        name.file_name().map(|_| Self::new(folder, name))
    }

    /// The path as the user knows it.
    pub fn path(&self) -> PathBuf {
        self.folder.join(&self.name)
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    /// The place of an entry in the folder that is here.
    pub(super) fn child(&self, name: &OsStr) -> Self {
        Self::new(&self.folder, self.name.join(name))
    }

    /// The place of the folder that holds this one, unless that is the folder which the user named.
    pub(super) fn parent(&self) -> Option<Self> {
        let name = self.name.parent().filter(|name| !name.as_os_str().is_empty())?;
        Some(Self::new(&self.folder, name))
    }

    /// The path at which a write would land.
    pub(super) fn real_path(&self) -> PathBuf {
        files::real_path(&self.folder).join(&self.name)
    }

    /// Whether the system would let this user write here.
    pub fn is_writable(&self) -> bool {
        let path = self.path();
        path.ancestors().skip(1).find(|dir| dir.exists()).is_some_and(Folder::is_writable)
    }

    /// The first link on the way from the folder to this place.
    pub(super) fn link_on_the_way(&self) -> Option<PathBuf> {
        let folders = self.name.ancestors().skip(1).filter(|dir| !dir.as_os_str().is_empty());
        folders.map(|dir| self.folder.join(dir)).filter(|dir| dir.is_symlink()).last()
    }

    /// The opened folder that holds this place, and the last name.
    fn open_parent(&self, create: bool) -> io::Result<(Folder, &OsStr)> {
        let is_plain = self.name.components().all(|part| matches!(part, Component::Normal(_)));
        let mut names = self.name.iter();
        let last = names.next_back().filter(|_| is_plain);
        let last = last.ok_or_else(|| io::Error::other("that is no path beneath its folder"))?;
        if create {
            std::fs::create_dir_all(&self.folder)?;
        }
        let mut folder = Folder::open(&self.folder)?;
        for name in names {
            if create {
                unless_present(folder.create_folder(name))?;
            }
            folder = folder.enter(name)?;
        }
        Ok((folder, last))
    }

    /// The plain file that is here.
    pub(super) fn open(&self) -> io::Result<File> {
        let (folder, name) = self.open_parent(false)?;
        let file = folder.open_file(name)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("not a plain file"));
        }
        Ok(file)
    }

    /// Puts here what `create` makes under a temporary name, whole or not at all.
    pub(super) fn replace(&self, create: impl Fn(&Folder, &OsStr) -> io::Result<()>) -> Result<()> {
        let (folder, name) = self.named(self.open_parent(true))?;
        loop {
            let temporary = temporary_name();
            let _cleanup = Cleanup::path(&self.path().with_file_name(&temporary));
            let created = create(&folder, &temporary);
            if created.as_ref().is_err_and(|cause| cause.kind() == ErrorKind::AlreadyExists) {
                continue;
            }
            let renamed = created.and_then(|()| folder.rename(&temporary, name));
            if renamed.is_err() {
                let _ = folder.remove_file(&temporary);
            }
            return self.named(renamed);
        }
    }

    /// Puts a copy of a file here. With `is_public`, everybody can read it whatever the umask.
    pub(super) fn copy(&self, source: &Path, executable: bool, is_public: bool) -> Result<()> {
        let content = File::open(source).reading(source)?;
        self.replace(|folder, name| {
            let mut file = folder.create_file(name, executable, is_public)?;
            io::copy(&mut &content, &mut file).map(drop)
        })
    }

    pub(super) fn create_folder(&self) -> Result<()> {
        let (folder, name) = self.named(self.open_parent(true))?;
        self.named(unless_present(folder.create_folder(name)))?;
        self.named(folder.enter(name)).map(drop)
    }

    pub(super) fn remove_file(&self) -> Result<()> {
        self.named(self.open_parent(false).and_then(|(folder, name)| folder.remove_file(name)))
    }

    /// Removes the folder that is here, if it is empty. The result says whether it was.
    pub(super) fn remove_folder(&self) -> bool {
        self.open_parent(false).and_then(|(folder, name)| folder.remove_folder(name)).is_ok()
    }

    /// Names this place in an error, and the link if one was in the way.
    fn named<T>(&self, outcome: io::Result<T>) -> Result<T> {
        match outcome.as_ref().err().and_then(|_| self.link_on_the_way()) {
            Some(link) => Err(Error::failed(format!(
                "cannot write {}: {} is a link",
                shown(&self.path()),
                shown(&link)
            ))
            .help("a link could lead anywhere, so nothing is written through it; put a folder in its place")),
            None => outcome.writing(&self.path()),
        }
    }
}

fn unless_present(created: io::Result<()>) -> io::Result<()> {
    match created {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Ok(()),
        other => other,
    }
}

fn temporary_name() -> OsString {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let number = COUNT.fetch_add(1, Ordering::Relaxed);
    format!("{TEMPORARY_PREFIX}{}-{number}", std::process::id()).into()
}
