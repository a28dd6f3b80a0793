//! `dubseal vendor`.

use super::selecting::{self, UpdateArgs};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::vendoring::{self, Options};

/// Lock if needed, then put every dependency into vendor/ as a hashed archive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal vendor                    after this, the project needs no network
  dubseal vendor --locked           in CI: restore the archives, but never change the lock
  dubseal vendor --update mir-core  move one package, and replace its archive")]
pub struct Args {
    #[command(flatten)]
    selection: UpdateArgs,
    /// Fail if the lock is missing or would have to change
    #[arg(long, conflicts_with = "update")]
    locked: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let options = Options { locked: args.locked, ..args.selection.options() };
    let outcome =
        vendoring::update(&global.package(console)?, options, &Cache::locate()?, console)?;
    selecting::report(&outcome, global, console)?;
    Ok(0)
}
