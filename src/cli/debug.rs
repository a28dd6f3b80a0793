//! `dubseal debug`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions};
use super::{Console, Global};
use crate::building::run::Debugger;
use crate::diagnostic::Result;
use std::ffi::OsString;

/// Build the project's program and start it in a debugger, with its sources mapped
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal debug -- input.txt
  dubseal debug --tests --debugger 'gdb -ex run'")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// The debugger, with any options of its own [default: gdb, else lldb]
    #[arg(long, value_name = "COMMAND")]
    debugger: Option<String>,
    /// Debug the unit tests
    #[arg(long)]
    tests: bool,
    /// The program's arguments
    #[arg(last = true)]
    arguments: Vec<OsString>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let debugger = Debugger::find(args.debugger.as_deref())?;
    let mut request = args.options.request(global)?;
    request.output = args.output.place()?;
    request.choice.tests = args.tests;
    request.run_arguments = Some(args.arguments);
    super::run::start(request, Some(&debugger), global, console)
}
