use super::{Console, Global};
use crate::convert::{self, Conversion, Request};
use crate::diagnostic::{Result, shown};
use serde_json::json;
use std::path::PathBuf;

/// Convert a recipe between dub.json and dub.sdl, losing nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal convert json sdl                  replace dub.json with dub.sdl
  dubseal convert sdl json --keep-comments  carry the comments along
  dubseal convert json sdl --diff           only show the change
  dubseal convert old/dub.json new.sdl      write a copy; the source stays")]
pub struct Args {
    /// `json` or `sdl` for the project's recipe, or the path of a recipe or a .d file
    from: PathBuf,
    /// `json` or `sdl`, or a path that ends in .json or .sdl
    to: PathBuf,
    /// Print the result and write nothing
    #[arg(long, conflicts_with = "diff")]
    stdout: bool,
    /// Print the change as a unified diff and write nothing
    #[arg(long)]
    diff: bool,
    /// Carry comments into JSON as "// …" keys, which dub warns about
    #[arg(long)]
    keep_comments: bool,
    /// Also convert the sub-packages that the recipe names by path
    #[arg(long)]
    recursive: bool,
    /// Overwrite existing files
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let Args { from, to, keep_comments, recursive, .. } = &args;
    let root = &global.root()?;
    let request = Request { root, from, to, keep_comments: *keep_comments, recursive: *recursive };
    let conversions = convert::plan(&request, console)?;
    let writes = !args.stdout && !args.diff;
    if writes {
        convert::apply(&conversions, args.force, console)?;
    } else {
        conversions.iter().for_each(|conversion| conversion.warn_of_dropped_comments(console));
    }
    if global.json {
        let recipes: Vec<_> = conversions.iter().map(|each| describe(each, &args)).collect();
        console.print_json(&json!({ "written": writes, "recipes": recipes }))?;
        return Ok(0);
    }
    for conversion in conversions.iter().filter(|_| !writes) {
        if args.stdout && conversions.len() > 1 {
            console.print(format!("==> {} <==\n", shown(&conversion.destination)))?;
        }
        console.print(if args.diff { conversion.diff() } else { conversion.text.clone() })?;
    }
    Ok(0)
}

fn describe(conversion: &Conversion, args: &Args) -> serde_json::Value {
    json!({
        "from": conversion.source().to_string_lossy(),
        "to": conversion.destination.to_string_lossy(),
        "format": conversion.format,
        "replaces": conversion.replaces,
        "original": conversion.original().map(|path| path.to_string_lossy().into_owned()),
        "text": args.stdout.then_some(&conversion.text),
        "diff": args.diff.then(|| conversion.diff()),
    })
}
