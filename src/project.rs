//! Finds a package on disk, and loads it with its sub-packages.
//!
//! A recipe may be a dub.json, a dub.sdl, a comment in a `.d` file, or a dsss.conf, which is
//! migrated in memory. Later layers see only the `Manifest`, and so need not know which it was.

use crate::diagnostic::{Diagnostic, Error, IoContext, Position, Result, shown};
use crate::recipe::{Key, Manifest, Recipe, SubPackage, is_single_file};
use crate::ui::Ui;
use crate::{dsss, files, os};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The names of a recipe file, in the order in which dub looks for them.
pub const RECIPE_NAMES: [&str; 3] = ["dub.json", "dub.sdl", "package.json"];

/// The recipe that dub would read in a folder.
pub fn find_recipe(dir: &Path) -> Option<PathBuf> {
    RECIPE_NAMES.iter().map(|name| dir.join(name)).find(|path| path.is_file())
}

/// A package or a sub-package whose recipe has been read.
#[derive(Clone, Debug)]
pub struct Package {
    /// `name`, or `parent:name` for a sub-package.
    pub name: String,
    /// The folder that the recipe's paths start from: absolute and normal.
    pub dir: PathBuf,
    /// The file that holds the recipe.
    pub recipe_path: PathBuf,
    /// Every file and folder that was read to make the manifest, the recipe included.
    pub read: Vec<PathBuf>,
    pub manifest: Manifest,
    /// Inline and path sub-packages, in written order.
    pub sub_packages: Vec<Package>,
}

impl Package {
    /// The package in a folder.
    pub fn load(dir: &Path, ui: &dyn Ui) -> Result<Self> {
        Self::load_file(&recipe_in(dir)?, ui)
    }

    /// The package of any recipe file, or of a `.d` file that holds its own recipe.
    pub fn load_file(path: &Path, ui: &dyn Ui) -> Result<Self> {
        let mut package = Self::read(path, ui)?;
        let mut names = HashSet::new();
        for sub_package in &package.manifest.sub_packages {
            let mut member = match sub_package {
                SubPackage::Inline(manifest) => {
                    Self::new(&package.recipe_path, (**manifest).clone())
                }
                SubPackage::Path { path, position } => {
                    Self::read(&sub_package_recipe(&package.dir, path, position)?, ui)?
                }
            };
            member.name = format!("{}:{}", package.name, member.name);
            if names.insert(member.name.clone()) {
                package.sub_packages.push(member);
            } else {
                let warning = Diagnostic::new(format!("duplicate sub-package `{}`", member.name));
                let position = member.manifest.settings.position(Key::Name);
                ui.warn(warning.at(position).help("only the first is used"));
            }
        }
        Ok(package)
    }

    /// The package of a folder or a file, without loading its sub-packages.
    pub fn open(path: &Path, ui: &dyn Ui) -> Result<Self> {
        if path.is_dir() { Self::read(&recipe_in(path)?, ui) } else { Self::read(path, ui) }
    }

    /// One file's package, without loading its sub-packages.
    pub fn read(path: &Path, ui: &dyn Ui) -> Result<Self> {
        let path = files::normalize(&std::path::absolute(path).reading(path)?);
        if dsss::is_conf(&path) {
            let migration = dsss::migrate(&path, ui)?;
            migration.warn_of_what_is_left(ui);
            return Ok(Self {
                read: migration.read,
                ..Self::new(&path, migration.recipe.manifest)
            });
        }
        let mut manifest = Recipe::read(&path, ui)?.manifest;
        if is_single_file(&path) {
            manifest.restrict_to_file(&path.file_name().unwrap_or_default().to_string_lossy())?;
        }
        Ok(Self::new(&path, manifest))
    }

    fn new(recipe_path: &Path, manifest: Manifest) -> Self {
        Self {
            name: manifest.name.clone(),
            dir: recipe_path.parent().unwrap_or(recipe_path).to_owned(),
            recipe_path: recipe_path.to_owned(),
            read: vec![recipe_path.to_owned()],
            manifest,
            sub_packages: Vec::new(),
        }
    }

    /// The package itself, then its sub-packages.
    pub fn members(&self) -> impl Iterator<Item = &Package> {
        std::iter::once(self).chain(&self.sub_packages)
    }
}

/// The recipe file of a folder that must have one: DUB's, or else a dsss.conf.
pub fn recipe_in(dir: &Path) -> Result<PathBuf> {
    let conf = || Some(dir.join(dsss::CONF_NAME)).filter(|path| path.is_file());
    find_recipe(dir).or_else(conf).ok_or_else(|| {
        Error::input(format!("{} has no dub.json, dub.sdl, package.json or dsss.conf", shown(dir)))
    })
}

/// The folder of the project that holds `dir`, which may be `dir` itself.
///
/// Further up, a `package.json` is more likely npm's, and a recipe that another user left in a shared
/// folder must not be run by accident.
pub fn around(dir: &Path) -> Option<&Path> {
    if recipe_in(dir).is_ok() {
        return Some(dir);
    }
    let is_own_recipe = |recipe: PathBuf| recipe.is_file() && os::has_same_owner(&recipe, dir);
    dir.ancestors().find(|folder| {
        let names = ["dub.json", "dub.sdl", dsss::CONF_NAME];
        names.into_iter().map(|name| folder.join(name)).any(is_own_recipe)
    })
}

/// The recipe file of the sub-package that the package in `dir` names by `path`.
pub fn sub_package_recipe(dir: &Path, path: &str, position: &Option<Position>) -> Result<PathBuf> {
    let path = PathBuf::from(path.replace('\\', "/"));
    if path.has_root() {
        return Err(Error::input("a sub-package's path must be relative").at(position.clone()));
    }
    recipe_in(&files::normalize(&dir.join(path))).map_err(|error| error.at(position.clone()))
}
