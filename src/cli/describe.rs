//! `dubseal describe`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::plan::describe::{self, Style};

/// Print the resolved targets and their settings as JSON
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal describe -b release
  dubseal describe --data import-paths,versions")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// Print only these settings of the main target, as the compiler's flags
    #[arg(long, value_name = "SETTING", value_delimiter = ',', conflicts_with = "json")]
    data: Vec<String>,
    /// Print those settings as plain values, one a line
    #[arg(long, requires = "data")]
    data_list: bool,
    /// Separate those values with zero bytes, and do not quote them
    #[arg(long, conflicts_with = "json")]
    data_0: bool,
    /// The same as `--data import-paths --data-list`
    #[arg(long, conflicts_with_all = ["data", "json", "string_import_paths"])]
    import_paths: bool,
    /// The same as `--data string-import-paths --data-list`
    #[arg(long, conflicts_with_all = ["data", "json"])]
    string_import_paths: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut request = args.options.request(global)?;
    request.output = args.output.place()?;
    let (names, as_list) = if args.import_paths {
        (vec!["import-paths".to_owned()], true)
    } else if args.string_import_paths {
        (vec!["string-import-paths".to_owned()], true)
    } else {
        (args.data, args.data_list)
    };
    let style = Style { as_list, with_zero_bytes: args.data_0 };
    let description = crate::building::describe(&request, &Cache::locate()?, console)?;
    console.print(describe::print(&description, &names, style)?)?;
    Ok(0)
}
