//! `dubseal run`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions};
use super::{Console, Global};
use crate::building::Request;
use crate::building::run::Debugger;
use crate::cache::Cache;
use crate::diagnostic::Result;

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
    _habits: DubHabits,
    /// The program's arguments
    #[arg(last = true)]
    arguments: Vec<String>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut request = args.options.request(global)?;
    if request.package.is_some() && request.recipe.is_none() {
        global.require_project_for_tool()?;
    }
    request.output = args.output.place()?;
    start(request, args.arguments, None, global, console)
}

/// Returns the program's status.
pub fn start(
    request: Request,
    arguments: Vec<String>,
    debugger: Option<&Debugger>,
    global: &Global,
    console: &Console,
) -> Result<u8> {
    let request = Request { run_arguments: Some(arguments), ..request };
    let built = |outcome: &_| if global.json { console.print_json(outcome) } else { Ok(()) };
    let status = crate::building::run::run(&request, debugger, &Cache::locate()?, console, &built)?;
    Ok(u8::try_from(status).unwrap_or(1))
}
