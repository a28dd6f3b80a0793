use super::build_options::{BuildOptions, DubHabits};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;

/// Build the project offline, from the lock
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal build
  dubseal build :cli -b release --compiler gdc
  dubseal build --env PYTHON_LIB_DIR --explain")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    _habits: DubHabits,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let outcome =
        crate::building::build(&args.options.request(global)?, &Cache::locate()?, console)?;
    if global.json {
        console.print_json(&outcome)?;
    }
    Ok(0)
}
