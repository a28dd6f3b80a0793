//! `dubseal init`.

use super::selecting::{self, RegistryArgs};
use super::{Console, Global};
use crate::cache::Cache;
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::init::{self, NewProject};
use crate::project::Package;
use crate::recipe::Format;
use crate::ui::Ui;
use crate::vendoring::{self, PackageRequest};
use clap::ValueEnum;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

/// Start a new project
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal init                        in this folder, asking a few questions
  dubseal init hello -n --format sdl  in a new folder, asking nothing
  dubseal init hello mir-core         with a dependency")]
pub struct Args {
    /// The project's folder, which is created if need be [default: the working directory]
    dir: Option<PathBuf>,
    /// Dependencies to add
    #[arg(value_name = "NAME[@RANGE]")]
    dependencies: Vec<PackageRequest>,
    /// Ask nothing, as when the input is not a terminal
    #[arg(short, long)]
    non_interactive: bool,
    /// The recipe's format [default: json]
    #[arg(short, long)]
    format: Option<Format>,
    #[command(flatten)]
    registries: RegistryArgs,
    /// dub's option, of whose templates only the plain one exists here.
    #[arg(short = 't', long = "type", hide = true, value_parser = plain_template)]
    template: Option<String>,
}

fn plain_template(name: &str) -> Result<String, &'static str> {
    let advice = "there are no templates; name the dependencies, as in `dubseal init DIR vibe-d`";
    if name == "minimal" { Ok(name.to_owned()) } else { Err(advice) }
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let base = global.root.clone().unwrap_or_else(|| ".".into());
    let dir = match &args.dir {
        Some(dir) if global.root.is_none() => dir.clone(),
        Some(dir) => base.join(dir),
        None => base,
    };
    init::check_folder(&dir)?;
    let mut project = NewProject {
        name: init::default_name(&dir)?,
        description: String::new(),
        author: String::new(),
        license: String::new(),
        format: args.format.unwrap_or(Format::Json),
    };
    if !args.non_interactive && io::stdin().is_terminal() {
        interview(&mut project, args.format.is_none(), console)?;
    }
    let created = init::create(&dir, &project)?;
    let mut outcome = None;
    if !args.dependencies.is_empty() {
        let root = Package::load(&dir, console)?;
        let options = args.registries.options();
        outcome =
            Some(vendoring::add(&root, &args.dependencies, options, &Cache::locate()?, console)?);
    }
    let written = created.keep();
    console.status("Created", &format!("the package {} in {}", project.name, shown(&dir)));

    if let Some(outcome) = outcome.filter(|_| !global.json) {
        selecting::report(&outcome, global, console)?;
    }
    if global.json {
        let files: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
        console.print_json(&serde_json::json!({ "name": project.name, "files": files }))?;
    }
    Ok(0)
}

fn interview(project: &mut NewProject, asks_format: bool, console: &Console) -> Result<()> {
    project.name = ask_until_valid("Name", &project.name, console, |name| {
        init::check_name(name).map(|()| name.to_owned())
    })?;
    project.description = ask("Description", "")?;
    project.author = ask("Author", "")?;
    project.license = ask("License, such as BSL-1.0 or MIT", "")?;
    if asks_format {
        project.format = ask_until_valid("Recipe format, json or sdl", "json", console, |text| {
            Format::from_str(text, true).map_err(|_| Error::input("answer `json` or `sdl`"))
        })?;
    }
    Ok(())
}

fn ask_until_valid<T>(
    question: &str,
    default: &str,
    console: &Console,
    parse: impl Fn(&str) -> Result<T>,
) -> Result<T> {
    loop {
        match parse(&ask(question, default)?) {
            Ok(answer) => return Ok(answer),
            Err(error) => console.error(&error),
        }
    }
}

/// An empty answer, or the end of the input, takes the default.
fn ask(question: &str, default: &str) -> Result<String> {
    if default.is_empty() {
        eprint!("{question}: ");
    } else {
        eprint!("{question} [{default}]: ");
    }
    let mut line = String::new();
    io::stdin().read_line(&mut line).reading("standard input".as_ref())?;
    let answer = line.trim();
    Ok(if answer.is_empty() { default } else { answer }.to_owned())
}
