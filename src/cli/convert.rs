//! The arguments and the output of `dubseal convert`.

use super::build_options::UnusedRegistries;
use super::{Console, Global};
use crate::convert::{self, Conversion, Request};
use crate::diagnostic::{Result, shown};
use serde_json::json;
use std::path::{Path, PathBuf};

/// Convert a recipe between dub.json and dub.sdl, losing nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal convert sdl                       replace dub.json with dub.sdl
  dubseal convert json --keep-comments      carry the comments along
  dubseal convert sdl --diff                only show the change
  dubseal convert old/dub.json new.sdl      write a copy; the source stays")]
pub struct Args {
    /// Alone, the format to convert the project's recipe to: `json` or `sdl`. Before TO, the
    /// format to convert from, or the path of a recipe or a .d file
    #[arg(value_name = "FORMAT|FROM", required_unless_present = "format")]
    first: Option<PathBuf>,
    /// `json` or `sdl`, or a path that ends in .json or .sdl
    to: Option<PathBuf>,
    /// The format to convert to, as dub takes it
    #[arg(short, long, conflicts_with = "to", value_parser = ["json", "sdl"])]
    format: Option<String>,
    /// Print the result and write nothing
    #[arg(short, long, conflicts_with = "diff")]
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
    #[command(flatten)]
    _registries: UnusedRegistries,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let first = args.first.as_deref();
    let last = args.to.as_deref().or(args.format.as_deref().map(Path::new));
    let (from, to) = match last {
        Some(to) => (first, to),
        // clap has made sure that there is an argument.
        None => (None, first.unwrap_or(Path::new(""))),
    };
    // Paths start from the working directory, and a format alone is about the project.
    let is_about_project = from.is_none() && to.extension().is_none();
    let root = if is_about_project { global.project_root()? } else { global.root()? };
    let request = Request {
        root: &root,
        from,
        to,
        keep_comments: args.keep_comments,
        recursive: args.recursive,
        is_printed: args.stdout,
    };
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
    if writes {
        return Ok(0);
    }
    for conversion in &conversions {
        if args.stdout && conversions.len() > 1 {
            console.print(format!("==> {} <==\n", shown(&conversion.destination)))?;
        }
        console.print(if args.diff { conversion.diff() } else { conversion.text.clone() })?;
    }
    Ok(0)
}

/// One entry of `recipes` in the output of `--json`.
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
