//! The arguments and the output of `dubseal migrate`.

use super::{Console, Global};
use crate::diagnostic::Result;
use crate::dsss;
use crate::migrate::{self, Detail};
use crate::recipe::Format;
use crate::ui::Ui;
use std::path::PathBuf;

/// Write a DUB recipe for a DSSS project, and report what is left to do
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal migrate                    write dub.sdl beside dsss.conf
  dubseal migrate old/ --dry-run     only print the recipe
  dubseal migrate --dry-run --check  also see what the compiler says to the sources
  dubseal migrate -v                 say what every line became")]
pub struct Args {
    /// A dsss.conf, or its folder [default: the project]
    conf: Option<PathBuf>,
    /// The format of the recipe
    #[arg(long, value_enum, default_value_t = Format::Sdl)]
    format: Format,
    /// Print the recipe and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Replace an existing recipe
    #[arg(long)]
    force: bool,
    /// Run the compiler over the result, and group its errors; exit 1 if there are any
    #[arg(long)]
    check: bool,
    /// The compiler for --check [default: $DC, else the first of ldc2, dmd and gdc]
    #[arg(long, requires = "check", value_name = "NAME")]
    compiler: Option<String>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let conf = migrate::conf_at(&global.root()?.join(args.conf.unwrap_or_default()))?;
    let migration = dsss::migrate(&conf, console)?;
    let text = migration.recipe.write(args.format, true)?;
    let destination = migration.dir.join(args.format.file_name());
    let check = if args.check {
        Some(migrate::check(&migration, args.compiler.as_deref(), console)?)
    } else {
        None
    };
    let has_errors = check.as_ref().is_some_and(|check| !check.passed);
    let status = u8::from(has_errors);
    if !args.dry_run {
        migrate::write(&destination, &text, args.force, console)?;
    }
    if global.json {
        console.print_json(&serde_json::json!({
            "recipe": destination.to_string_lossy(),
            "format": args.format,
            "written": !args.dry_run,
            "text": text,
            "lines": migration.report.lines,
            "imports": migration.report.imports,
            "check": check,
        }))?;
        return Ok(status);
    }
    let detail = match (global.quiet, global.verbose) {
        (true, _) => Detail::Brief,
        (_, true) => Detail::Full,
        _ => Detail::Normal,
    };
    let mut report = migrate::summary(&migration.report, &migration.dir, detail);
    if let Some(check) = check {
        report += &check.summary(&migration.dir, detail);
    }
    if args.dry_run {
        console.print(text)?;
        console.relay(&report);
    } else {
        console.print(report)?;
    }
    Ok(status)
}
