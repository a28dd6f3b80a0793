//! `dubseal install`.

use super::build_options::BuildOptions;
use super::{Console, Global};
use crate::building::install::{self, Destination};
use crate::cache::Cache;
use crate::diagnostic::{IoContext, Result};
use crate::files;
use std::path::{Path, PathBuf};

/// Build a release and install its programs, libraries and imports
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal install --prefix ~/.local
  dubseal install --prefix /usr --destdir debian/tmp")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    /// Where the files will be used from
    #[arg(long, value_name = "DIR", default_value = "/usr/local")]
    prefix: PathBuf,
    /// Write below this folder, as if it were the root
    #[arg(long, value_name = "DIR")]
    destdir: Option<PathBuf>,
}

pub fn run(mut args: Args, global: &Global, console: &Console) -> Result<u8> {
    args.options.build_type.get_or_insert_with(|| "release".to_owned());
    let absolute =
        |path: &Path| std::path::absolute(path).reading(path).map(|path| files::normalize(&path));
    let destination = Destination {
        prefix: absolute(&args.prefix)?,
        destdir: args.destdir.as_deref().map(absolute).transpose()?,
    };
    let installed =
        install::install(&args.options.request(global)?, &destination, &Cache::locate()?, console)?;
    if global.json {
        console.print_json(&installed)?;
    }
    Ok(0)
}
