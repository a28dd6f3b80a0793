//! `dubseal add`.

use super::selecting::{self, RegistryArgs};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::vendoring::{self, PackageRequest};

/// Add dependencies to the recipe, and vendor them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal add mir-core           require the newest release, and its later patch releases
  dubseal add 'mir-core@~>1.7'   require this range
  dubseal add vibe-d:http        require only a sub-package")]
pub struct Args {
    /// The packages to require
    #[arg(value_name = "NAME[@RANGE]", required = true)]
    packages: Vec<PackageRequest>,
    #[command(flatten)]
    registries: RegistryArgs,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let options = args.registries.options();
    let outcome = vendoring::add(&root, &args.packages, options, &Cache::locate()?, console)?;
    selecting::report(&outcome, global, console)?;
    Ok(0)
}
