//! `dubseal completions`.

use super::{Cli, Console, Global};
use crate::diagnostic::Result;

/// Print the script with which a shell completes dubseal's arguments
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal completions bash >~/.local/share/bash-completion/completions/dubseal")]
pub struct Args {
    /// The shell to write it for
    shell: clap_complete::Shell,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::definition(), "dubseal", &mut script);
    if global.json {
        console.print_json(&serde_json::json!({ "text": String::from_utf8_lossy(&script) }))?;
    } else {
        console.print(script)?;
    }
    Ok(0)
}
