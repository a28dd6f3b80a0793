//! `dubseal man`.

use super::{Cli, Console, Global};
use crate::diagnostic::{IoContext, Result, shown};
use crate::files;
use crate::ui::Ui;
use clap_mangen::Man;
use std::path::PathBuf;

/// Print the manual page, or write one for each command
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal man | man -l -
  dubseal man -o ~/.local/share/man/man1")]
pub struct Args {
    /// Write all pages into this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let mut top = Cli::definition().disable_help_subcommand(true);
    top.build();
    let Some(dir) = args.output else {
        let (_, text) = page(&top)?;
        if global.json {
            console.print_json(&serde_json::json!({ "text": text }))?;
        } else {
            console.print(text)?;
        }
        return Ok(0);
    };
    let mut written = Vec::new();
    let commands = top.get_subcommands().filter(|command| !command.is_hide_set());
    for command in std::iter::once(&top).chain(commands) {
        let (name, text) = page(command)?;
        files::write(&dir.join(&name), text)?;
        console.status("Wrote", &shown(&dir.join(&name)));
        written.push(dir.join(name).to_string_lossy().into_owned());
    }
    if global.json {
        console.print_json(&serde_json::json!({ "files": written }))?;
    }
    Ok(0)
}

/// A command's page, and the name of its file.
fn page(command: &clap::Command) -> Result<(String, String)> {
    let man = Man::new(command.clone());
    let mut text = Vec::new();
    man.render(&mut text).writing("the manual page".as_ref())?;
    Ok((man.get_filename(), String::from_utf8_lossy(&text).into_owned()))
}
