//! Where the cache is. Everything in it can be made again, so any part may be deleted.

use crate::diagnostic::{Error, IoContext, Result};
use crate::{files, hash};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Cache {
    root: PathBuf,
}

impl Cache {
    /// `$DUBSEAL_CACHE`, else `dubseal` in the platform's cache folder.
    pub fn locate() -> Result<Self> {
        let chosen = std::env::var_os("DUBSEAL_CACHE").filter(|dir| !dir.is_empty());
        let root = chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("dubseal")));
        let root = root.ok_or_else(|| {
            Error::input("this user has no cache folder").help("set DUBSEAL_CACHE to a folder")
        })?;
        Ok(Self::at(files::normalize(&std::path::absolute(&root).reading(&root)?)))
    }

    pub fn at(root: PathBuf) -> Self {
        Self { root }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// One area of the cache, created if it is missing.
    pub fn area(&self, area: Area) -> Result<PathBuf> {
        let dir = self.root.join(area.name());
        std::fs::create_dir_all(&dir)
            .writing(&dir)
            .map_err(|error| error.help("set DUBSEAL_CACHE to a folder that you can write"))?;
        Ok(dir)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Area {
    /// Zips and git repositories as their sources served them.
    Downloads,
    /// Vendored archives, unpacked.
    Trees,
    /// Build outputs, named by their content.
    Objects,
    /// What each build step read and produced.
    Steps,
    /// Facts about this machine: file hashes, compiler probes, the last build of each project.
    State,
    /// Work in progress.
    Scratch,
}

impl Area {
    pub const ALL: [Self; 6] =
        [Self::Downloads, Self::Trees, Self::Objects, Self::Steps, Self::State, Self::Scratch];

    pub fn name(self) -> &'static str {
        match self {
            Self::Downloads => "downloads",
            Self::Trees => "trees",
            Self::Objects => "objects",
            Self::Steps => "steps",
            Self::State => "state",
            Self::Scratch => "scratch",
        }
    }
}

/// Reads a file that `write_checked` wrote. The result is `None` if it is missing or damaged.
pub fn read_checked<T: DeserializeOwned>(file: &Path) -> Option<T> {
    let text = std::fs::read_to_string(file).ok()?;
    let (checksum, json) = text.split_once('\n')?;
    if hash::of_bytes(json) != checksum {
        return None;
    }
    serde_json::from_str(json).ok()
}

/// Writes a value as JSON, after a line that holds the hash of that JSON.
pub fn write_checked(file: &Path, value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string(value).map_err(std::io::Error::from).writing(file)?;
    files::write(file, format!("{}\n{json}", hash::of_bytes(&json)))
}
