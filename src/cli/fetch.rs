//! `dubseal fetch`.

use super::selecting::{self, RegistryArgs};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::vendoring::{self, PackageRequest};

/// Lock and vendor a tool, so that `run NAME` works offline
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal fetch dfmt         then: dubseal run dfmt -- source/app.d
  dubseal fetch dfmt@0.15.1  take this version")]
pub struct Args {
    /// The tools; with none, this only vendors the project's dependencies
    #[arg(value_name = "NAME[@RANGE]")]
    packages: Vec<PackageRequest>,
    #[command(flatten)]
    registries: RegistryArgs,
    /// dub's older spelling of `NAME@RANGE`.
    #[arg(long, hide = true, value_name = "RANGE")]
    version: Option<String>,
    /// dub's option. A tool's dependencies are always fetched too.
    #[arg(short, long, hide = true)]
    recursive: bool,
}

pub fn run(mut args: Args, global: &Global, console: &Console) -> Result<u8> {
    for package in args.packages.iter_mut().filter(|package| package.range.is_none()) {
        package.range.clone_from(&args.version);
    }
    global.require_project_for_tool()?;
    let root = global.package(console)?;
    let options = args.registries.options();
    let outcome = vendoring::fetch(&root, &args.packages, options, &Cache::locate()?, console)?;
    selecting::report(&outcome, global, console)?;
    Ok(0)
}
