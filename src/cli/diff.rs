//! The arguments and the output of `dubseal diff`.

use super::{Console, Global};
use crate::diagnostic::Result;
use crate::project::Package;
use std::path::PathBuf;

/// Show what two recipes mean differently; exit 1 if anything
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal diff dub.sdl.orig dub.json  check a conversion
  dubseal diff dsss.conf dub.sdl      see what was edited after a migration
  dubseal diff ../v1 . --json         compare two checkouts")]
pub struct Args {
    /// A recipe in any format, or its folder
    a: PathBuf,
    /// The recipe to compare it with
    b: PathBuf,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.root()?;
    let a = Package::open(&root.join(args.a), console)?;
    let b = Package::open(&root.join(args.b), console)?;
    let differences = a.manifest.differences(&b.manifest);
    let equal = differences.is_empty();
    if global.json {
        console.print_json(&serde_json::json!({ "equal": equal, "differences": differences }))?;
    } else {
        console.print(differences.iter().map(ToString::to_string).collect::<String>())?;
    }
    Ok(u8::from(!equal))
}
