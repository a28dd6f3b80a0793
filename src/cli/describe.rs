use super::build_options::{BuildOptions, DubHabits};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::plan::describe;

/// Print the resolved targets and their settings as JSON
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal describe -b release
  dubseal describe --data import-paths,versions")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// Print only these settings of the main target, as the compiler's flags
    #[arg(long, value_name = "SETTING", value_delimiter = ',', conflicts_with = "json")]
    data: Vec<String>,
    /// Print those settings as plain values, one a line
    #[arg(long, requires = "data")]
    data_list: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let description =
        crate::building::describe(&args.options.request(global)?, &Cache::locate()?, console)?;
    console.print(describe::print(&description, &args.data, args.data_list)?)?;
    Ok(0)
}
