//! `dubseal outdated`.

use super::selecting::RegistryArgs;
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::ui::Ui;
use crate::vendoring::{self, Options, Outdated};

/// Show which dependencies could move, and what holds them back
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal outdated         list each package's locked, newest fitting and newest version
  dubseal outdated --json  the same, as data")]
pub struct Args {
    /// Count pre-releases too
    #[arg(long)]
    prerelease: bool,
    #[command(flatten)]
    registries: RegistryArgs,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let options = Options { prereleases: args.prerelease, ..args.registries.options() };
    let packages = vendoring::outdated(&root, options, &Cache::locate()?, console)?;
    if global.json {
        console.print_json(&serde_json::json!({ "packages": packages }))?;
    } else if packages.is_empty() {
        console.status("Finished", "every package is up to date");
    } else {
        console.print(table(&packages))?;
    }
    Ok(0)
}

fn table(packages: &[Outdated]) -> String {
    let heading = ["Package", "Locked", "Fitting", "Latest", "Held back by"].map(String::from);
    let rows: Vec<_> = std::iter::once(heading).chain(packages.iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let widths = [0, 1, 2, 3, 4].map(width);
    let mut text = String::new();
    for row in &rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        text += cells.collect::<String>().trim_end();
        text.push('\n');
    }
    text
}

fn row(outdated: &Outdated) -> [String; 5] {
    let mut package = outdated.package.clone();
    if let Some(tool) = &outdated.tool {
        package += &format!(" (tool {tool})");
    }
    if outdated.patched {
        package += " (patched)";
    }
    let held_by = Vec::from_iter(outdated.held_by.iter().cloned()).join("; ");
    [package, outdated.locked.clone(), outdated.fitting.clone(), outdated.latest.clone(), held_by]
}
