//! `dubseal upgrade`, which is `vendor --update` with the options that dub's command has.

use super::selecting::{self, RegistryArgs};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::resolve::Update;
use crate::ui::Ui;
use crate::vendoring::{self, Options};

/// Move dependencies to their newest fitting versions, and vendor them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal upgrade            move every package that the recipes allow to move
  dubseal upgrade mir-core   move only that one
  dubseal upgrade --dry-run  print what would move")]
pub struct Args {
    /// The packages that may move [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Choose a pre-release over an older release
    #[arg(long)]
    prerelease: bool,
    /// Keep every locked version, and select only what the lock lacks
    #[arg(long, conflicts_with = "names")]
    missing_only: bool,
    /// Print the changes, but write nothing to the project
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    registries: RegistryArgs,
    /// dub's option. One lock always serves the sub-packages too.
    #[arg(short, long, hide = true)]
    sub_packages: bool,
    /// dub's option. Every package is always checked.
    #[arg(long, hide = true)]
    verify: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let options = Options {
        update: if args.missing_only { Update::Nothing } else { Update::of_names(args.names) },
        prereleases: args.prerelease,
        dry_run: args.dry_run,
        ..args.registries.options()
    };
    let outcome =
        vendoring::update(&global.package(console)?, options, &Cache::locate()?, console)?;
    selecting::report(&outcome, global, console)?;
    if args.dry_run {
        console.status("Finished", "a dry run, which wrote nothing");
    }
    Ok(0)
}
