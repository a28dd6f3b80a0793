//! `dubseal test`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions};
use super::{Console, Global};
use crate::diagnostic::{IoContext, Result};
use crate::files;
use crate::os;
use std::path::PathBuf;

/// Build the project's unit tests and run them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal test
  dubseal test :core --coverage")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// Measure which lines run; this makes `unittest-cov` the default build type
    #[arg(long)]
    coverage: bool,
    /// Also count the lines that run at compile time
    #[arg(long)]
    coverage_ctfe: bool,
    /// Take `main` from this file, in place of the generated one
    #[arg(long, value_name = "FILE")]
    main_file: Option<PathBuf>,
    /// The test program's arguments
    #[arg(last = true)]
    arguments: Vec<String>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut request = args.options.request(global)?;
    request.output = args.output.place()?;
    request.choice.tests = true;
    if let Some(file) = &args.main_file {
        let path = os::canonical(file).reading(file)?;
        request.choice.main_file = Some(files::relative(request.project_folder(), &path));
    }
    if args.coverage_ctfe {
        request.choice.build_type.get_or_insert_with(|| "unittest-cov-ctfe".to_owned());
    } else if args.coverage {
        request.choice.build_type.get_or_insert_with(|| "unittest-cov".to_owned());
    }
    Ok(super::run::start(request, args.arguments, None, global, console)?.min(1))
}
