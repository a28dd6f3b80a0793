use super::build_options::BuildOptions;
use super::{Console, Global};
use crate::building::clean;
use crate::cache::Cache;
use crate::diagnostic::{Result, shown};
use crate::ui::Ui;

/// Remove what builds wrote in the project
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal clean
  dubseal clean --cache")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    /// Empty the shared cache, and leave the project as it is
    #[arg(long)]
    cache: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let cache = Cache::locate()?;
    let removed = match args.cache {
        true => clean::cache(&cache)?,
        false => clean::project(&args.options.request(global)?, &cache, console)?,
    };
    removed.iter().for_each(|path| console.status("Removed", &shown(path)));
    if global.json {
        let paths: Vec<_> = removed.iter().map(|path| path.to_string_lossy()).collect();
        console.print_json(&serde_json::json!({ "removed": paths }))?;
    }
    Ok(0)
}
