//! The arguments and the output of `dubseal normalize`.

use super::{Console, Global};
use crate::diagnostic::Result;
use crate::hash;
use crate::project::Package;
use std::path::PathBuf;

/// Print a recipe's normal form: equal bytes for equal meaning
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal normalize                 the project's recipe, as sorted JSON
  dubseal normalize dub.sdl --hash  a hash that only a change of meaning changes")]
pub struct Args {
    /// A recipe in any format, or its folder [default: the project]
    recipe: Option<PathBuf>,
    /// Print the SHA-256 of the normal form instead
    #[arg(long)]
    hash: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let path = match args.recipe {
        Some(recipe) => global.root()?.join(recipe),
        None => global.project_root()?,
    };
    let text = Package::open(&path, console)?.manifest.normal_text();
    match (args.hash, global.json) {
        (false, _) => console.print(text)?,
        (true, false) => console.print(hash::of_bytes(text) + "\n")?,
        (true, true) => {
            console.print_json(&serde_json::json!({ "sha256": hash::of_bytes(text) }))?
        }
    }
    Ok(0)
}
