use super::build_options::{BuildOptions, DubHabits};
use super::{Console, Global};
use crate::diagnostic::Result;

/// Build the project's unit tests and run them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal test
  dubseal test :core --coverage")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// Measure which lines run; the same as `-b unittest-cov`
    #[arg(long, conflicts_with = "build_type")]
    coverage: bool,
    /// The test program's arguments
    #[arg(last = true)]
    arguments: Vec<String>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut request = args.options.request(global)?;
    request.choice.tests = true;
    if args.coverage {
        request.choice.build_type = Some("unittest-cov".to_owned());
    }
    Ok(super::run::start(request, args.arguments, global, console)?.min(1))
}
