use super::lock::{Selecting, counted};
use super::{Console, Global};
use crate::diagnostic::Result;
use crate::ui::Ui;

/// Lock if needed, then put every dependency into vendor/ as a hashed archive
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal vendor                    after this, the project needs no network
  dubseal vendor --locked           in CI: restore the archives, but never change the lock
  dubseal vendor --update mir-core  move one package, and replace its archive")]
pub struct Args {
    #[command(flatten)]
    selecting: Selecting,
    /// Fail if the lock is missing or would have to change
    #[arg(long, conflicts_with = "update")]
    locked: bool,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    if let Some(done) = args.selecting.run(true, args.locked, global, console)?.archives {
        let (all, written, removed) =
            (counted(done.archives, "archive"), done.written.len(), done.removed.len());
        console.status("Vendored", &format!("{all} ({written} written, {removed} removed)"));
    }
    Ok(0)
}
