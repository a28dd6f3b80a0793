//! What the commands that choose versions have in common: their options, and their report.

use super::{Console, Global};
use crate::diagnostic::Result;
use crate::lock::Selections;
use crate::resolve::Update;
use crate::sources::SkipRegistry;
use crate::ui::Ui;
use crate::vendoring::{Options, Outcome};

// Where to look for packages. clap would take a doc comment here for the help of each command.
#[derive(clap::Args)]
pub struct RegistryArgs {
    /// A registry or a folder of zips to ask first, in place of the public one; may be repeated
    #[arg(long = "registry", value_name = "URL")]
    urls: Vec<String>,
    /// Registries not to ask, in place of `skipRegistry` in dub's settings
    #[arg(long, value_name = "WHICH")]
    skip_registry: Option<SkipRegistry>,
    /// dub's option. Packages always go into the project's vendor folder.
    #[arg(long, hide = true)]
    cache: Option<String>,
    /// dub's option, which has no effect there either.
    #[arg(long, hide = true)]
    force_remove: bool,
}

impl RegistryArgs {
    /// The options of an update that keeps the locked versions and fills the vendor folder.
    pub fn options(self) -> Options {
        let Self { urls, skip_registry, .. } = self;
        Options { registries: urls, skip_registry, vendor: true, ..Options::default() }
    }
}

// The options that `lock` and `vendor` share.
#[derive(clap::Args)]
pub struct UpdateArgs {
    /// Let these packages move to their newest fitting versions; with no name, all
    #[arg(long, value_name = "PKG", num_args = 0..)]
    update: Option<Vec<String>>,
    #[command(flatten)]
    registries: RegistryArgs,
}

impl UpdateArgs {
    pub fn options(self) -> Options {
        let update = self.update.map(Update::of_names).unwrap_or_default();
        Options { update, ..self.registries.options() }
    }
}

/// Prints what an update changed, and what it did in the vendor folder.
pub fn report(outcome: &Outcome, global: &Global, console: &Console) -> Result<()> {
    if global.json {
        console.print_json(outcome)?;
    } else {
        print_changes(outcome, console)?;
    }
    if let Some(done) = &outcome.archives {
        let archives = counted(done.archives, "archive");
        let written = done.written.len();
        let removed = done.removed.len();
        console.status("Vendored", &format!("{archives} ({written} written, {removed} removed)"));
    }
    Ok(())
}

pub fn print_changes(outcome: &Outcome, console: &Console) -> Result<()> {
    let mut text = String::new();
    for change in &outcome.changes {
        text += &format!("{change}\n");
    }
    for change in &outcome.selections {
        text += &format!("{}: {change}\n", Selections::FILE_NAME);
    }
    console.print(text)
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
