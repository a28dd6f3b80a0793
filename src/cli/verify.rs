//! `dubseal verify`.

use super::selecting::counted;
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::{Error, ErrorKind, Result};
use crate::ui::Ui;
use crate::vendoring;

/// Check the recipes against the lock, and the lock against vendor/, offline
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal verify         exit 1 for a missing, extra or altered archive, or a stale lock
  dubseal verify --json  the same, with each problem as data")]
pub struct Args {}

pub fn run(_: Args, global: &Global, console: &Console) -> Result<u8> {
    let report =
        vendoring::verify(&global.package(console)?, Cache::locate().ok().as_ref(), console)?;
    for problem in &report.problems {
        console.error(&Error { kind: ErrorKind::Failed, diagnostic: problem.diagnostic.clone() });
    }
    if report.ok {
        console.status("Verified", &counted(report.archives, "archive"));
    }
    if global.json {
        console.print_json(&report)?;
    }
    Ok(u8::from(!report.ok))
}
