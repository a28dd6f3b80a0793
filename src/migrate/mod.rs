//! `migrate`: writing the recipe of a DSSS project, and telling its owner what is left.

mod check;
mod summary;

pub use check::check;
pub use summary::{Detail, summary};

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::dsss::CONF_NAME;
use crate::files;
use crate::project::{RECIPE_NAMES, find_recipe};
use crate::recipe::Format;
use crate::ui::Ui;
use std::path::{Path, PathBuf};

/// The file that an argument names: itself, or the dsss.conf in it.
pub fn conf_at(path: &Path) -> Result<PathBuf> {
    if !path.is_dir() {
        if Format::of(path).is_some() {
            return Err(Error::input(format!("{} is already a DUB recipe", shown(path)))
                .help("`dubseal convert` changes its format"));
        }
        return Ok(path.to_owned());
    }
    let conf = path.join(CONF_NAME);
    if !conf.is_file() {
        return Err(Error::input(format!("{} has no {CONF_NAME}", shown(&files::normalize(path))))
            .help("name the file, or the folder that holds it"));
    }
    Ok(conf)
}

/// Writes a recipe. With `force`, one in the other format is renamed so that it cannot hide this.
pub fn write(destination: &Path, text: &str, force: bool, ui: &dyn Ui) -> Result<()> {
    let dir = destination.parent().unwrap_or(destination);
    let dangling = || destination.is_symlink().then(|| destination.to_owned());
    if let Some(existing) = find_recipe(dir).or_else(dangling).filter(|_| !force) {
        return Err(Error::input(format!("{} already exists", shown(&existing)))
            .help("--force replaces it; --dry-run only prints the new recipe"));
    }
    files::write(destination, text)?;
    ui.status("Wrote", &shown(destination));
    let rivals = RECIPE_NAMES[..2].iter().map(|name| dir.join(name));
    for rival in rivals.filter(|path| path != destination && path.is_file()) {
        let mut kept = rival.clone().into_os_string();
        while Path::new(&kept).symlink_metadata().is_ok() {
            kept.push(".orig");
        }
        std::fs::rename(&rival, &kept).writing(kept.as_ref())?;
        ui.status("Renamed", &format!("{} to {}", shown(&rival), shown(kept.as_ref())));
    }
    Ok(())
}
