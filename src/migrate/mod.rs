//! The `migrate` command: writes the recipe of a DSSS project, and tells its owner what is left.
//!
//! The translation itself is in `dsss`, which has no side effects. This module finds the dsss.conf
//! and writes the result. `summary` puts the report into words, and `check` asks a compiler about
//! the sources.

mod check;
mod summary;

pub use check::check;
pub use summary::{Detail, summary};

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::dsss::CONF_NAME;
use crate::files;
use crate::project::find_recipe;
use crate::recipe::Format;
use crate::ui::Ui;
use std::path::{Path, PathBuf};

/// The dsss.conf that an argument names. The argument is that file, or its folder.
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

/// Writes a recipe. An existing one is replaced only with `force`; if that has the other format, it
/// is renamed, so that dub does not read it instead.
pub fn write(destination: &Path, text: &str, force: bool, ui: &dyn Ui) -> Result<()> {
    let dir = destination.parent().unwrap_or(destination);
    // A link that leads nowhere is no recipe, but it is the user's.
    let link = destination.is_symlink().then(|| destination.to_owned());
    if !force && let Some(existing) = find_recipe(dir).or(link) {
        return Err(Error::input(format!("{} already exists", shown(&existing)))
            .help("--force replaces it; --dry-run only prints the new recipe"));
    }
    files::write(destination, text)?;
    ui.status("Wrote", &shown(destination));
    let rivals = [Format::Json, Format::Sdl].into_iter().map(|format| dir.join(format.file_name()));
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
