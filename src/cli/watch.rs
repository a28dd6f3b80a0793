//! `dubseal watch`.

use super::{Console, Global, build, run, test};
use crate::building::{self, Outcome, Request};
use crate::cache::Cache;
use crate::diagnostic::Result;

/// Build, run or test again on every change
#[derive(clap::Args)]
// The group that clap would make has the same name as that of `build`.
#[group(skip)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
#[command(after_help = "Without a command, it builds. Every build is --incremental.

Examples:
  dubseal watch
  dubseal watch test :core
  dubseal watch run -- --port 8080")]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    build: build::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    Build(build::Args),
    Run(run::Args),
    Test(test::Args),
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut request = match args.command.unwrap_or(Command::Build(args.build)) {
        Command::Build(args) => args.request(global)?,
        Command::Run(args) => args.request(global)?,
        Command::Test(args) => args.request(global)?,
    };
    request.incremental = true;
    let status = building::watch::watch(request, console, &|request, built| {
        // A console prints each warning once, and every round should print its own.
        let console = Console::new(global);
        round(request, built, global, &console).inspect_err(|error| console.error(error))
    });
    Ok(u8::try_from(status).unwrap_or(1))
}

fn round(request: &Request, built: &dyn Fn(), global: &Global, console: &Console) -> Result<i32> {
    let cache = Cache::locate()?;
    let report = |outcome: &Outcome| {
        built();
        if global.json { console.print_json(outcome) } else { Ok(()) }
    };
    if request.run_arguments.is_some() {
        return building::run::run(request, None, &cache, console, &report);
    }
    report(&building::build(request, &cache, console)?)?;
    Ok(0)
}
