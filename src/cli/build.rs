//! `dubseal build`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions};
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
    output: OutputOptions,
    #[command(flatten)]
    _habits: DubHabits,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut request = args.options.request(global)?;
    request.output = args.output.place()?;
    let outcome = crate::building::build(&request, &Cache::locate()?, console)?;
    if global.json {
        console.print_json(&outcome)?;
    }
    Ok(0)
}
