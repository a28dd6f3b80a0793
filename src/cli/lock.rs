use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::Result;
use crate::resolve::Update;
use crate::ui::Ui;
use crate::vendoring::{self, Options, Outcome};

/// Select versions, and write dubseal.lock and dub.selections.json
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal lock                          keep what is selected, and select what is new
  dubseal lock --update                 move every package to its newest fitting version
  dubseal lock --update mir-core        move only that one
  dubseal lock --registry file:///zips  use a folder of NAME-VERSION.zip files")]
pub struct Args {
    #[command(flatten)]
    selecting: Selecting,
}

#[derive(clap::Args)]
pub struct Selecting {
    /// Let these packages move to their newest fitting versions; with no name, all
    #[arg(long, value_name = "PKG", num_args = 0..)]
    update: Option<Vec<String>>,
    #[command(flatten)]
    registries: RegistryArgs,
}

// The option of every command that may choose versions. A doc comment would become their help.
#[derive(clap::Args)]
pub struct RegistryArgs {
    /// A registry to ask first and in place of the public one; may be repeated
    #[arg(long = "registry", value_name = "URL")]
    pub urls: Vec<String>,
}

impl Selecting {
    /// Does the work of `lock` or of `vendor`, and prints what moved.
    pub fn run(
        self,
        vendor: bool,
        locked: bool,
        global: &Global,
        console: &Console,
    ) -> Result<Outcome> {
        let update = match self.update {
            None => Update::Nothing,
            Some(names) if names.is_empty() => Update::All,
            Some(names) => Update::Named(names),
        };
        let registries = self.registries.urls;
        let options = Options { update, registries, locked, vendor, ..Options::default() };
        let outcome =
            vendoring::update(&global.package(console)?, &options, &Cache::locate()?, console)?;
        if global.json {
            console.print_json(&outcome)?;
        } else {
            console.print(
                outcome.changes.iter().map(|change| format!("{change}\n")).collect::<String>(),
            )?;
        }
        Ok(outcome)
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let outcome = args.selecting.run(false, false, global, console)?;
    console.status("Locked", &counted(outcome.packages, "package"));
    Ok(0)
}
