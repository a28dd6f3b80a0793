//! `dubseal clean`.

use super::build_options::{BuildOptions, UnusedRegistries};
use super::{Console, Global};
use crate::building::clean;
use crate::cache::{self, Cache};
use crate::diagnostic::{Result, shown};
use crate::ui::Ui;
use std::time::Duration;

/// Remove what builds wrote in the project
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal clean
  dubseal clean --cache
  dubseal clean --cache --older-than 30d")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    _registries: UnusedRegistries,
    /// Empty the shared cache, and leave the project as it is
    #[arg(long)]
    cache: bool,
    /// Remove only what no build has used for this long, such as 12h, 30d or 8w
    #[arg(long, value_name = "AGE", requires = "cache", value_parser = cache::parse_age)]
    older_than: Option<Duration>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let cache = Cache::locate()?;
    let removed = if args.cache {
        cache.clean(args.older_than, console)?
    } else {
        clean::project(&args.options.request(global)?, &cache, console)?
    };
    if args.older_than.is_some() {
        console.status("Removed", &format!("{} of the cache's files and folders", removed.len()));
    } else {
        removed.iter().for_each(|path| console.status("Removed", &shown(path)));
    }
    if global.json {
        let paths: Vec<_> = removed.iter().map(|path| path.to_string_lossy()).collect();
        console.print_json(&serde_json::json!({ "removed": paths }))?;
    }
    Ok(0)
}
