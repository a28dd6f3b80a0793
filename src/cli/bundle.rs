//! `dubseal bundle`.

use super::build_options::BuildOptions;
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::release::bundle;
use std::path::PathBuf;

/// Make the release build, and write one archive that rebuilds it
#[derive(clap::Args)]
#[command(
    mut_arg("build_type", |arg| arg.help("The build type [default: release]")),
    mut_arg("no_sandbox", |arg| arg.hide(true)),
    after_help = "Examples:
  dubseal bundle -o app-1.0.tar.gz
  dubseal bundle -o app-1.0-x86_64.tar.gz --with-toolchain"
)]
pub struct Args {
    /// The archive to write, a .tar.gz
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Also carry the compiler, the linker and every system file that the build uses
    #[arg(long)]
    with_toolchain: bool,
    #[command(flatten)]
    options: BuildOptions,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let request = args.options.request(global)?;
    let cache = Cache::locate()?;
    let bundled = bundle::make(request, &args.output, args.with_toolchain, &cache, console)?;
    if global.json {
        console.print_json(&bundled)?;
    } else {
        console.print(bundled.to_string())?;
    }
    Ok(0)
}
