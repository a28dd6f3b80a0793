//! D packages that are installed on this machine, in the folders of dub's `customCachePaths`.
//!
//! A distribution lays these out as dub lays out its own cache: `NAME/VERSION/NAME` since dub 1.31,
//! and `NAME-VERSION/NAME` before. The inner folder may be missing.

use crate::files;
use crate::project::find_recipe;
use crate::recipe::Version;
use std::path::{Path, PathBuf};

/// One installed release of a package.
pub struct Installed {
    pub version: Version,
    /// The absolute folder that holds its recipe.
    pub dir: PathBuf,
}

/// The releases of a package, in the order of `cache_paths`.
pub fn installed(cache_paths: &[PathBuf], name: &str) -> Vec<Installed> {
    let mut found = Vec::new();
    for cache in cache_paths {
        found.extend(releases_in(&cache.join(name), "", name));
        found.extend(releases_in(cache, &format!("{name}-"), name));
    }
    found
}

/// The releases in those folders of `parent` whose names are `prefix` and a version.
fn releases_in(parent: &Path, prefix: &str, name: &str) -> Vec<Installed> {
    let release = |folder: PathBuf| {
        let version = version_of_folder(files::name(&folder).strip_prefix(prefix)?)?;
        let dir = [folder.join(name), folder].into_iter().find(|dir| find_recipe(dir).is_some())?;
        Some(Installed { version, dir })
    };
    let entries = files::list(parent).unwrap_or_default();
    entries.into_iter().filter_map(|(folder, _)| release(folder)).collect()
}

/// An old dub writes `_` for the `+` of build metadata.
fn version_of_folder(text: &str) -> Option<Version> {
    Version::parse(text).or_else(|_| Version::parse(&text.replacen('_', "+", 1))).ok()
}
