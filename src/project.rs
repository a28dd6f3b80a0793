//! A package on disk, with its sub-packages.

use crate::recipe::Manifest;
use std::path::PathBuf;

#[derive(Clone, Debug)]
pub struct Package {
    /// `name`, or `parent:name` for a sub-package.
    pub name: String,
    /// The folder that the recipe's paths start from: absolute and normal.
    pub dir: PathBuf,
    /// The file that holds the recipe.
    pub recipe_path: PathBuf,
    /// Every file that was read to make the manifest, the recipe included.
    pub read: Vec<PathBuf>,
    pub manifest: Manifest,
    /// Inline and path sub-packages, in written order.
    pub sub_packages: Vec<Package>,
}

impl Package {
    /// The package itself, then its sub-packages.
    pub fn members(&self) -> impl Iterator<Item = &Package> {
        std::iter::once(self).chain(&self.sub_packages)
    }
}
