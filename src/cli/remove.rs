//! `dubseal remove`.

use super::selecting::{self, RegistryArgs};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::vendoring;

/// Remove dependencies from the recipe, or tools that were fetched
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal remove mir-core  take it out of the recipe, the lock and vendor/")]
pub struct Args {
    /// The packages to remove
    #[arg(value_name = "NAME", required = true)]
    packages: Vec<String>,
    #[command(flatten)]
    registries: RegistryArgs,
    /// dub's option. Nothing is ever asked.
    #[arg(short, long, hide = true)]
    non_interactive: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let options = args.registries.options();
    let outcome = vendoring::remove(&root, &args.packages, options, &Cache::locate()?, console)?;
    selecting::report(&outcome, global, console)?;
    Ok(0)
}
