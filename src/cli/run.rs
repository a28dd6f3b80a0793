//! `dubseal run`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions, SpeedOptions};
use super::{Console, Global};
use crate::building::Request;
use crate::building::run::Debugger;
use crate::cache::Cache;
use crate::diagnostic::Result;
use std::ffi::OsString;

/// Build the project's program and run it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal run -- --help
  dubseal run script.d")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    speed: SpeedOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// The program's arguments
    #[arg(last = true)]
    arguments: Vec<OsString>,
}

impl Args {
    pub fn request(self, global: &Global) -> Result<Request> {
        let mut request = self.options.request_with(self.output, self.speed, global)?;
        if request.package.is_some() && request.recipe.is_none() {
            global.require_project_for_tool()?;
        }
        request.run_arguments = Some(self.arguments);
        Ok(request)
    }
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    start(args.request(global)?, None, global, console)
}

/// Returns the program's status.
pub fn start(
    request: Request,
    debugger: Option<&Debugger>,
    global: &Global,
    console: &Console,
) -> Result<u8> {
    let built = |outcome: &_| if global.json { console.print_json(outcome) } else { Ok(()) };
    let status = crate::building::run::run(&request, debugger, &Cache::locate()?, console, &built)?;
    Ok(u8::try_from(status).unwrap_or(1))
}
