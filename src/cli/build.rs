//! `dubseal build`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions, SpeedOptions};
use super::{Console, Global};
use crate::building::Request;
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
    speed: SpeedOptions,
    #[command(flatten)]
    _habits: DubHabits,
}

impl Args {
    pub fn request(self, global: &Global) -> Result<Request> {
        self.options.request_with(self.output, self.speed, global)
    }
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let request = args.request(global)?;
    let outcome = crate::building::build(&request, &Cache::locate()?, console)?;
    if global.json {
        console.print_json(&outcome)?;
    }
    Ok(0)
}
