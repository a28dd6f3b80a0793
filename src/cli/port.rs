//! `dubseal port`.

use super::selecting::counted;
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::os;
use crate::port::{self, Dialect, Options};
use crate::ui::Ui;

/// Rewrite D1 and early D2 sources for today's compilers, and list what is left
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal port         after `dubseal migrate` and `dubseal vendor`
  dubseal port --diff  print the changes, and write nothing
  dubseal port -v      list every change with its line
  dubseal port --undo  put the originals back")]
pub struct Args {
    /// Print the changes as a diff, and write nothing
    #[arg(long)]
    diff: bool,
    /// The language of the sources [default: told from their words]
    #[arg(long, value_enum, value_name = "DIALECT")]
    from: Option<Dialect>,
    /// The compiler's name or path [default: $DC, else ldc2, dmd or gdc]
    #[arg(long, value_name = "PROGRAM")]
    compiler: Option<String>,
    /// The configuration to compile, in each package that has it
    #[arg(short = 'c', long = "config", value_name = "NAME")]
    configuration: Option<String>,
    /// Take back the latest port
    #[arg(long, conflicts_with_all = ["diff", "from", "compiler", "configuration"])]
    undo: bool,
    /// Run the compiler and the project's hooks without bubblewrap
    #[arg(long)]
    no_sandbox: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.root()?;
    if args.undo {
        let restored = port::undo(&root)?;
        if global.json {
            console.print_json(&serde_json::json!({ "restored": restored }))?;
        }
        console.status("Restored", &counted(restored.len(), "file"));
        return Ok(0);
    }
    let options = Options {
        writes: !args.diff,
        dialect: args.from,
        compiler: args.compiler,
        configuration: args.configuration,
        sandboxed: os::process::HAS_SANDBOX && !args.no_sandbox,
    };
    let report = port::port(&root, &options, &Cache::locate()?, console)?;
    if global.json {
        console.print_json(&report)?;
    } else if args.diff {
        console.print(&report.diff_bytes)?;
        console.relay(&report.summary(&root, global.verbose));
    } else {
        console.print(report.summary(&root, global.verbose))?;
    }
    Ok(u8::from(!report.builds))
}
