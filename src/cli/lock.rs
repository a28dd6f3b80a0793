//! `dubseal lock`.

use super::selecting::{self, UpdateArgs, counted};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::ui::Ui;
use crate::vendoring::{self, Options};

/// Select versions, and write dubseal.lock and dub.selections.json
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal lock                     keep what is selected, and select what is new
  dubseal lock --update            move every package to its newest fitting version
  dubseal lock --update mir-core   move only that one
  dubseal lock --registry ../zips  use a folder of NAME-VERSION.zip files")]
pub struct Args {
    #[command(flatten)]
    update: UpdateArgs,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let options = Options { vendor: false, ..args.update.options() };
    let outcome =
        vendoring::update(&global.package(console)?, options, &Cache::locate()?, console)?;
    selecting::report(&outcome, global, console)?;
    console.status("Locked", &counted(outcome.packages, "package"));
    Ok(0)
}
