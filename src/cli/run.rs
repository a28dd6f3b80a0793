use super::build_options::{BuildOptions, DubHabits};
use super::{Console, Global};
use crate::building::Request;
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
    _habits: DubHabits,
    /// The program's arguments
    #[arg(last = true)]
    arguments: Vec<String>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    start(args.options.request(global)?, args.arguments, global, console)
}

/// Returns the program's status.
pub fn start(
    request: Request,
    arguments: Vec<String>,
    global: &Global,
    console: &Console,
) -> Result<u8> {
    let request = Request { run_arguments: Some(arguments), ..request };
    let built = |outcome: &_| if global.json { console.print_json(outcome) } else { Ok(()) };
    let status = crate::building::run::run(&request, &Cache::locate()?, console, &built)?;
    Ok(u8::try_from(status).unwrap_or(1))
}
