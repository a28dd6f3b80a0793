//! The command line: its arguments, and all that is printed.
//!
//! `arguments` first puts dub's forms of a command line into the one form that clap parses. Each
//! command then has a file with its `Args` and a `run`, which calls a lower layer and prints the
//! result through the `Console`. An error is printed once, in `main`.

mod add;
mod advice;
mod arguments;
mod build;
mod build_options;
mod bundle;
mod clean;
mod completions;
mod console;
mod convert;
mod debug;
mod describe;
mod diff;
mod export;
mod fetch;
mod help;
mod highlight;
mod init;
mod install;
mod lock;
mod man;
mod migrate;
mod normalize;
mod outdated;
mod patch;
mod port;
mod remove;
mod reproduce;
mod run;
mod selecting;
mod test;
mod tree;
mod upgrade;
mod vendor;
mod verify;
mod watch;

use crate::diagnostic::{IoContext, Result};
use crate::os;
use crate::project::{self, Package};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ColorChoice, CommandFactory, FromArgMatches, Parser, Subcommand};
use console::Console;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

/// Migrate, convert, vendor and reproducibly build D projects
#[derive(Parser)]
#[command(name = "dubseal", version, max_term_width = 100, args_override_self = true)]
#[command(
    after_help = "Without a command, dubseal runs the project. `dubseal FILE.d ARGS` runs a \
    script, and `dubseal -` runs one from standard input."
)]
struct Cli {
    #[command(flatten)]
    global: Global,
    #[command(subcommand)]
    command: Command,
}

impl Cli {
    /// The description of all commands, from which come the parser, the help and the manual.
    fn definition() -> clap::Command {
        help::arrange(Self::command())
    }

    /// Parses the arguments. Where clap has a message or the help to print, the process ends here.
    fn read(mut words: Vec<OsString>) -> Result<Self> {
        if let Some(parsed) = Self::read_everyday(&words) {
            return Ok(parsed);
        }
        let definition = Self::definition();
        if words.is_empty() && project::around(&Global::default().root()?).is_none() {
            // The help is all that is left to give.
            words.push("--help".into());
        }
        let words = arguments::arrange(&definition, words)?;
        let command = words.first().and_then(|name| definition.find_subcommand(name));
        let is_dry_run = |option: &clap::Arg| option.get_long() == Some("dry-run");
        let has_dry_run = command.is_some_and(|command| command.get_arguments().any(is_dry_run));
        let program = std::env::args_os().next().unwrap_or_default();
        let matches = definition.try_get_matches_from(std::iter::once(program).chain(words));
        let parsed = matches.and_then(|matches| Self::from_arg_matches(&matches));
        parsed.map_err(|error| {
            advice::instead_of(&error, has_dry_run).unwrap_or_else(|| error.exit())
        })
    }

    /// Parses a valid line that starts with `build`, `run` or `test`, from the description of that
    /// command alone. Describing all commands takes a large share of a build that has nothing to do.
    fn read_everyday(words: &[OsString]) -> Option<Self> {
        let command = match words.first()?.to_str()? {
            "build" => build::Args::augment_args(clap::Command::new("build")),
            "run" => run::Args::augment_args(clap::Command::new("run")),
            "test" => test::Args::augment_args(clap::Command::new("test")),
            _ => return None,
        };
        let top = clap::Command::new("dubseal").no_binary_name(true).args_override_self(true);
        let definition = Global::augment_args(top).subcommand(command);
        let words = arguments::arrange(&definition, words.to_vec()).ok()?;
        Self::from_arg_matches(&definition.try_get_matches_from(words).ok()?).ok()
    }
}

// The options of every command. clap would take a doc comment here for the help.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Options of every command")]
struct Global {
    /// The project's folder [default: the working directory, or the project around it]
    #[arg(long, global = true, value_name = "DIR")]
    root: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Print only warnings, errors and results
    #[arg(short, long, global = true, overrides_with = "verbose", aliases = ["verror", "vquiet"])]
    quiet: bool,
    /// Also print each command and request
    #[arg(short, long, global = true, alias = "vverbose")]
    verbose: bool,
    /// When to colour messages; `auto` honours NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", value_parser = color_choices())]
    color: ColorChoice,
}

/// dub also takes `automatic`, `on` and `off`.
fn color_choices() -> impl TypedValueParser<Value = ColorChoice> {
    let names = [("auto", "automatic"), ("always", "on"), ("never", "off")];
    let values = names.map(|(name, alias)| PossibleValue::new(name).alias(alias));
    PossibleValuesParser::new(values).map(|name| match name.as_str() {
        "always" | "on" => ColorChoice::Always,
        "never" | "off" => ColorChoice::Never,
        _ => ColorChoice::Auto,
    })
}

impl Global {
    /// The folder that `--root` names, or else the working directory, with links resolved.
    fn root(&self) -> Result<PathBuf> {
        let root = self.root.as_deref().unwrap_or(".".as_ref());
        os::canonical(root).reading(root)
    }

    /// The same, or without `--root` the folder of the project around the working directory.
    fn project_root(&self) -> Result<PathBuf> {
        let root = self.root()?;
        if self.root.is_some() {
            return Ok(root);
        }
        Ok(project::around(&root).unwrap_or(&root).to_owned())
    }

    /// dub keeps the tools that it fetches for the user, so people ask for them outside a project.
    fn require_project_for_tool(&self) -> Result<()> {
        let root = self.project_root()?;
        let help = "dubseal locks a tool with a project; run `dubseal init` in an empty folder, then \
                    `dubseal fetch NAME` and `dubseal run NAME` there";
        if root.is_dir() {
            project::recipe_in(&root).map_err(|error| error.help(help))?;
        }
        Ok(())
    }

    /// The project with its sub-packages. `--root` may also name a `.d` file that holds a recipe.
    fn package(&self, console: &Console) -> Result<Package> {
        let root = self.project_root()?;
        if root.is_dir() {
            Package::load(&root, console)
        } else {
            Package::load_file(&root, console)
        }
    }
}

#[derive(Subcommand)]
enum Command {
    Convert(convert::Args),
    Normalize(normalize::Args),
    Diff(diff::Args),
    Migrate(migrate::Args),
    Port(port::Args),
    Init(init::Args),
    Add(add::Args),
    Remove(remove::Args),
    Upgrade(upgrade::Args),
    Outdated(outdated::Args),
    Fetch(fetch::Args),
    Lock(lock::Args),
    Vendor(vendor::Args),
    Verify(verify::Args),
    Patch(patch::Args),
    Tree(tree::Args),
    Export(export::Args),
    Build(build::Args),
    Run(run::Args),
    Test(test::Args),
    Watch(Box<watch::Args>),
    Debug(debug::Args),
    Describe(describe::Args),
    Install(install::Args),
    Clean(clean::Args),
    Reproduce(reproduce::Args),
    Bundle(bundle::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    /// Returns the exit status.
    fn run(self, global: &Global, console: &Console) -> Result<u8> {
        match self {
            Self::Convert(args) => convert::run(args, global, console),
            Self::Normalize(args) => normalize::run(args, global, console),
            Self::Diff(args) => diff::run(args, global, console),
            Self::Migrate(args) => migrate::run(args, global, console),
            Self::Port(args) => port::run(args, global, console),
            Self::Init(args) => init::run(args, global, console),
            Self::Add(args) => add::run(args, global, console),
            Self::Remove(args) => remove::run(args, global, console),
            Self::Upgrade(args) => upgrade::run(args, global, console),
            Self::Outdated(args) => outdated::run(args, global, console),
            Self::Fetch(args) => fetch::run(args, global, console),
            Self::Lock(args) => lock::run(args, global, console),
            Self::Vendor(args) => vendor::run(args, global, console),
            Self::Verify(args) => verify::run(args, global, console),
            Self::Patch(args) => patch::run(args, global, console),
            Self::Tree(args) => tree::run(args, global, console),
            Self::Export(args) => export::run(args, global, console),
            Self::Build(args) => build::run(args, global, console),
            Self::Run(args) => run::run(args, global, console),
            Self::Test(args) => test::run(args, global, console),
            Self::Watch(args) => watch::run(*args, global, console),
            Self::Debug(args) => debug::run(args, global, console),
            Self::Describe(args) => describe::run(args, global, console),
            Self::Install(args) => install::run(args, global, console),
            Self::Clean(args) => clean::run(args, global, console),
            Self::Reproduce(args) => reproduce::run(args, global, console),
            Self::Bundle(args) => bundle::run(args, global, console),
            Self::Completions(args) => completions::run(args, global, console),
            Self::Man(args) => man::run(args, global, console),
        }
    }
}

/// Runs the `dubseal` command with this process's arguments.
pub fn main() -> ExitCode {
    os::process::trace::act_as_starter_if_asked();
    os::signals::run_main(run_command)
}

fn run_command() -> ExitCode {
    if let Some(ended) = crate::building::act_as_stand_in() {
        let status = ended.inspect_err(|error| Console::new(&Global::default()).error(error));
        return ExitCode::from(status.map_or(1, |status| u8::try_from(status).unwrap_or(1)));
    }
    let (console, status) = match Cli::read(std::env::args_os().skip(1).collect()) {
        Ok(Cli { global, command }) => {
            let console = Console::new(&global);
            let status = command.run(&global, &console);
            (console, status)
        }
        Err(error) => (Console::new(&Global::default()), Err(error)),
    };
    ExitCode::from(status.unwrap_or_else(|error| {
        console.error(&error);
        error.kind.exit_status()
    }))
}
