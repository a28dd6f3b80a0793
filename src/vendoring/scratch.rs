//! Temporary folders into which packages, or only their recipes, are unpacked for one run.

use crate::archive::{self, Extract, Kind, Listing, Packed, Rules};
use crate::cache::{Area, Cache};
use crate::diagnostic::Result;
use crate::files::Temporary;
use crate::lock::Selections;
use crate::project::{self, Package};
use crate::sources::Zip;
use crate::ui::Silent;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// A folder that holds all the others, and goes away with them when this is dropped.
pub struct Scratch(Temporary);

impl Scratch {
    /// Prefers the cache, but a check must also work where the cache cannot be written.
    pub fn new(cache: Option<&Cache>) -> Result<Self> {
        let area = cache.and_then(|cache| cache.area(Area::Scratch).ok());
        let in_cache = area.and_then(|area| Temporary::within(&area).ok());
        in_cache.map_or_else(Temporary::new, Ok).map(Self)
    }

    /// A new, empty folder.
    pub fn folder(&self) -> io::Result<PathBuf> {
        tempfile::tempdir_in(self.0.path()).map(TempDir::keep)
    }

    /// Unpacks the whole archive of the package `name`, and returns the folder.
    pub fn unpack(&self, archive: &Path, name: &str) -> io::Result<(Packed, PathBuf)> {
        let dir = self.folder()?;
        let packed =
            archive::read(File::open(archive)?, name, &Rules::PACKAGE, Extract::All(&dir))?;
        Ok((packed, dir))
    }

    /// Reads the whole archive, but unpacks only as much as it takes to read the recipes.
    pub fn unpack_recipes(&self, archive: &Path, name: &str) -> io::Result<(Packed, PathBuf)> {
        let dir = self.folder()?;
        let is_wanted = |path: &str| Zip::is_recipe(path) || path == Selections::FILE_NAME;
        let extract = Extract::Files(&dir, &is_wanted);
        let packed = archive::read(File::open(archive)?, name, &Rules::PACKAGE, extract)?;
        if recipes_suffice(&packed.listing, &dir) {
            return Ok((packed, dir));
        }
        fs::remove_dir_all(&dir)?;
        self.unpack(archive, name)
    }
}

/// They do not if a link leads to a recipe, or if the package has a dsss.conf in place of one.
fn recipes_suffice(listing: &Listing, dir: &Path) -> bool {
    let links: Vec<_> =
        listing.items().iter().filter(|item| matches!(item.kind, Kind::Link(_))).collect();
    if project::find_recipe(dir).is_none() || links.iter().any(|link| Zip::is_recipe(&link.path)) {
        return false;
    }
    links.is_empty() || Package::load(dir, &Silent).is_ok()
}
