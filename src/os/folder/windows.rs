//! An opened folder on Windows. It is only a path, so a link is looked for before each use.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// A folder, by its real path.
pub struct Folder(PathBuf);

impl Folder {
    /// Opens the folder that a path leads to, through any links.
    pub fn open(path: &Path) -> io::Result<Self> {
        super::canonical(path).map(Self)
    }

    /// Whether this user may add files to the folder at a path.
    pub fn is_writable(path: &Path) -> bool {
        tempfile::tempfile_in(path).is_ok()
    }

    fn unless_link(&self, name: &OsStr) -> io::Result<PathBuf> {
        let path = self.0.join(name);
        if path.symlink_metadata()?.is_symlink() {
            return Err(io::Error::other("it is a link"));
        }
        Ok(path)
    }

    pub fn enter(&self, name: &OsStr) -> io::Result<Self> {
        self.unless_link(name).map(Self)
    }

    pub fn create_folder(&self, name: &OsStr) -> io::Result<()> {
        fs::create_dir(self.0.join(name))
    }

    /// Creates a file that must not exist yet.
    pub fn create_file(&self, name: &OsStr, _: bool, _: bool) -> io::Result<File> {
        File::create_new(self.0.join(name))
    }

    pub fn create_link(&self, name: &OsStr, target: &Path) -> io::Result<()> {
        super::symlink(target, &self.0.join(name))
    }

    pub fn open_file(&self, name: &OsStr) -> io::Result<File> {
        File::open(self.unless_link(name)?)
    }

    pub fn rename(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        fs::rename(self.0.join(from), self.0.join(to))
    }

    pub fn remove_file(&self, name: &OsStr) -> io::Result<()> {
        fs::remove_file(self.0.join(name))
    }

    /// Removes a folder if it is empty.
    pub fn remove_folder(&self, name: &OsStr) -> io::Result<()> {
        fs::remove_dir(self.0.join(name))
    }
}
