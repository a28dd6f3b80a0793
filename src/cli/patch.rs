//! `dubseal patch`.

use super::selecting::{self, RegistryArgs, counted};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::{Result, shown};
use crate::ui::Ui;
use crate::vendoring::{PatchOutcome, Patcher};

/// Mend a vendored package without forking it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal patch mir-core           print the folder of an editable copy
  dubseal patch mir-core --save    write the edits to patches/, and hash that patch in the lock
  dubseal patch mir-core --remove  go back to the package as it was published")]
pub struct Args {
    /// The package; add @VERSION if the lock holds several versions of it
    #[arg(value_name = "NAME")]
    package: String,
    /// Lock the edits in the copy or, if there are none, the patch file as it is
    #[arg(long)]
    save: bool,
    /// Take the patch out of the lock, and delete it
    #[arg(long, conflicts_with = "save")]
    remove: bool,
    #[command(flatten)]
    registries: RegistryArgs,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let cache = Cache::locate()?;
    let patcher = Patcher::open(&root, &args.package, args.registries.options(), &cache, console)?;
    if args.save {
        report(&patcher.save()?, &args.package, global, console)?;
    } else if args.remove {
        report(&patcher.remove()?, &args.package, global, console)?;
    } else {
        let folder = patcher.edit()?.display().to_string();
        if global.json {
            console.print_json(&serde_json::json!({ "folder": folder }))?;
        } else {
            console.print(folder + "\n")?;
        }
        console
            .status("Next", &format!("edit it, then run `dubseal patch {} --save`", args.package));
    }
    Ok(0)
}

fn report(outcome: &PatchOutcome, name: &str, global: &Global, console: &Console) -> Result<()> {
    if global.json {
        console.print_json(outcome)?;
    } else {
        for (path, change) in &outcome.files {
            console.print(format!("{change} {}\n", path.escape_debug()))?;
        }
        selecting::print_changes(&outcome.update, console)?;
    }
    match &outcome.patch {
        Some(path) => {
            let files = counted(outcome.files.len(), "file");
            console.status("Saved", &format!("{} ({files})", shown(path)));
        }
        None => console.status("Restored", &format!("{name} to its published files")),
    }
    Ok(())
}
